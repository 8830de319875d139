"""RDExPlus, this project's own algorithm. docs/rdex-plus.md gives the reasons and the evidence."""

from pymoo_rdex.algorithms.plus.algorithm import RDExPlus

__all__ = ["RDExPlus"]
