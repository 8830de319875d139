"""The first points of a run."""

from pymoo_rdex.core.start.first_population import (
    Start,
    best_of_many,
    fitted,
    refuse_permutations,
)

__all__ = ["Start", "best_of_many", "fitted", "refuse_permutations"]
