"""How the tolerated violation shrinks over a run."""

import math
from collections.abc import Callable

import numpy as np

from pymoo_rdex.arguments import number
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.operators.settings import Setting

Schedule = Callable[[float, float], float]


class EpsilonSchedule:
    """The tolerated violation ε = ε₀(1 − t)^c of RDEx-CMOP (eq. 7).

    t is the share of the budget that has been used, and ε₀ is the largest violation in the first
    population. Any function `(initial, progress) -> epsilon` can take the place of this class.

    Args:
        halfway: The value of ε at t = ½, which sets c.
        min_exponent: The least value of c, from Takahama and Sakai's ε method. Without one, c is
            negative for ε₀ < `halfway`, and ε grows.
    """

    halfway = Setting(number, 1e-300)
    min_exponent = Setting(number, 0)

    def __init__(self, halfway: float = math.exp(-6), min_exponent: float = 3.0) -> None:
        self.halfway, self.min_exponent = halfway, min_exponent

    def __call__(self, initial: float, progress: float) -> float:
        exponent = (math.log(initial) - math.log(self.halfway)) / math.log(2)
        return float(initial * max(1 - progress, 0.0) ** max(exponent, self.min_exponent))


def initial_epsilon(CV: Floats) -> float:
    """ε₀: the largest violation of an evaluation that did not fail, or else 1 (eq. 6)."""
    return float(CV[np.isfinite(CV)].max(initial=0.0)) or 1.0
