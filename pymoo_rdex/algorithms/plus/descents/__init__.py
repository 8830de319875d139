"""Local searches in the real variables, with slopes by finite differences."""

from pymoo_rdex.algorithms.plus.descents.starts import Starts
from pymoo_rdex.algorithms.plus.descents.team import Descents

__all__ = ["Descents", "Starts"]
