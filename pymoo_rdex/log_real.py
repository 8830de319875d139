"""A real variable that is searched on a logarithmic scale."""

import math
from typing import Any

import numpy as np
from pymoo.core.variable import Real

from pymoo_rdex.kernels.jit import Floats


def bounds_as_floats(bounds: Any, name: Any, kind: str) -> tuple[float, float]:
    """The bounds of the variable `name` of the class `kind`, or NaN if they are no two numbers."""
    try:
        if max(map(np.size, bounds)) <= 1:
            lower, upper = (float(np.asarray(bound).item()) for bound in bounds)
            return lower, upper
    except (TypeError, ValueError, OverflowError):
        return math.nan, math.nan
    raise ValueError(
        f"variable {name!r} has arrays as its bounds, but holds only one number. Give one variable "
        f'for each element: vars={{f"{name}{{i}}": {kind}(bounds=(lower[i], upper[i])) for i in '
        "range(len(lower))}"
    )


class _SameKeyAsReal(type):
    """Makes a class find the entry of `Real` in a dict.

    pymoo's mixed-variable mating looks its operators up with `operators[type(variable)]`, so an
    ordinary subclass of `Real` would have none.
    """

    def __hash__(cls) -> int:
        return hash(Real)

    def __eq__(cls, other: object) -> bool:
        return other is cls or other is Real


class LogReal(Real, metaclass=_SameKeyAsReal):
    """A positive real variable whose range spans decades, such as a width or a resistance.

    The algorithms of this package sample, vary and model its logarithm, so each decade gets the
    same attention. The problem and `res.X` see plain values. It works in any problem with `vars=`.
    pymoo's `MixedVariableGA` draws its first population on the logarithmic scale too, and then
    treats the variable as a `Real`.

    Args:
        value: A default value, as for pymoo's `Real`. The search does not use it.
        bounds: The lowest and the highest value. Both must be positive and finite.
        **kwargs: Passed on to pymoo's `Real`.

    Raises:
        ValueError: If the bounds are not positive, finite and in ascending order.

    Example:
        >>> LogReal(bounds=(1e-6, 5e-4)).bounds
        (1e-06, 0.0005)
    """

    def __init__(self, value: float | None = None, bounds: Any = None, **kwargs: Any) -> None:
        lower, upper = bounds_as_floats(bounds, "x", "LogReal")
        if not 0 < lower <= upper < math.inf:
            raise ValueError(
                "LogReal needs positive, finite bounds, as bounds=(lower, upper), "
                f"got bounds={bounds!r}"
            )
        super().__init__(value=value, bounds=(lower, upper), **kwargs)

    def _sample(self, n: int, random_state: Any = None) -> Floats:
        logarithms = random_state.uniform(*np.log(self.bounds), size=n)
        return np.clip(np.exp(logarithms), *self.bounds)
