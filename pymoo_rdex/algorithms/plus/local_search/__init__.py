"""Local search in the real variables, by SQP on finite differences."""

from pymoo_rdex.algorithms.plus.local_search.scheduler import Scheduler
from pymoo_rdex.algorithms.plus.local_search.starts import StartingPoints

__all__ = ["Scheduler", "StartingPoints"]
