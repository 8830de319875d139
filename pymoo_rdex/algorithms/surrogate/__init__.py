"""RDExSurrogate. `proposal.py` is the method, and `algorithm.py` its interface to pymoo."""

from pymoo_rdex.algorithms.surrogate.algorithm import RDExSurrogate

__all__ = ["RDExSurrogate"]
