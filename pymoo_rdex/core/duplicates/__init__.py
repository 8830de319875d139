"""No point is evaluated twice."""

from pymoo_rdex.core.duplicates.elimination import DuplicateFilter, DuplicateState

__all__ = ["DuplicateFilter", "DuplicateState"]
