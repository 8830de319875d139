"""RDExSurrogate. `proposal.py` is the method, and `algorithm.py` its life cycle in pymoo."""

from pymoo_rdex.algorithms.surrogate.algorithm import RDExSurrogate

__all__ = ["RDExSurrogate"]
