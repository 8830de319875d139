"""The first points of a run."""

from pymoo_rdex.core.start.first_population import (
    Start,
    best_of_many,
    fitted,
    refuse_permutations,
)
from pymoo_rdex.core.start.warm_start import checked_start

__all__ = ["Start", "best_of_many", "checked_start", "fitted", "refuse_permutations"]
