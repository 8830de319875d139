"""Settings and problems as plain data, so that a stored run can tell whether they have changed."""

from pymoo_rdex.core.describe.changes import difference, settings_difference
from pymoo_rdex.core.describe.problems import ORIGIN, ProblemDescription
from pymoo_rdex.core.describe.values import describe, signature

__all__ = [
    "ORIGIN",
    "ProblemDescription",
    "describe",
    "difference",
    "settings_difference",
    "signature",
]
