"""The variables as a unit cube, so that no step depends on their units; and finite differences.

A *probe* is a copy of a point with one variable moved, which gives one row of the Jacobian.
"""

from typing import NamedTuple, Self

import numpy as np
from pymoo.core.individual import Individual

from pymoo_rdex.core.space import BINARY, INTEGER, REAL, Space
from pymoo_rdex.kernels.jit import Bools, Floats, Ints
from pymoo_rdex.points import Points

_USED_TOLERANCE = 0.95  # the rest is a margin for curvature and rounding
_WIDE = 100.0  # from this ratio of bounds, uniform points seldom reach the lowest decade

# Numerical guards
_ROUNDING_STEPS = 1e3  # a probe's step spans at least this many floats
_LEAST_POSITIVE = 1e-300  # so that a ratio of bounds is finite
_STEEPEST = 1e150  # its square is still a number


class UnitCube(NamedTuple):
    bounds: Floats  # two rows
    width: Floats  # 1 for a fixed variable
    kinds: Ints
    is_real: Bools  # and not fixed, as are the next three
    reals: Ints
    integers: Ints  # the integers and bits
    wide: Ints  # the real variables whose range spans decades
    discrete_share: float

    @classmethod
    def of(cls, space: Space) -> Self:
        (lower, upper), kinds = space.box, space.kinds
        varies = upper > lower
        is_real = varies & (kinds == REAL)
        is_wide = (lower > _LEAST_POSITIVE * np.maximum(upper, 1)) & (upper / _WIDE >= lower)
        return cls(
            bounds=np.array((lower, upper)),
            width=np.where(varies, upper - lower, 1.0),
            kinds=kinds,
            is_real=is_real,
            reals=is_real.nonzero()[0],
            integers=(varies & ((kinds == INTEGER) | (kinds == BINARY))).nonzero()[0],
            wide=(is_real & is_wide & ~space.logarithmic).nonzero()[0],
            discrete_share=float(np.mean(kinds != REAL)),
        )

    def unit(self, X: Floats) -> Floats:
        return (X - self.bounds[0]) / self.width

    def to_log(self, X: Floats) -> Floats:
        """A copy, with each wide variable as the logarithm of its ratio to the lower bound."""
        X, lower = X.copy(), self.bounds[0, self.wide]
        X[:, self.wide] = np.log(np.maximum(X[:, self.wide] / lower, 1))
        return X

    def from_log(self, X: Floats) -> Floats:
        X, (lower, upper) = X.copy(), self.bounds[:, self.wide]
        X[:, self.wide] = np.minimum(np.exp(X[:, self.wide]) * lower, upper)
        return X

    def probe_steps(self, x: Floats, spacing: float) -> Floats:
        """For each variable, a step from `x` towards the middle; a whole one for an integer."""
        lengths = np.maximum(spacing * self.width, _ROUNDING_STEPS * np.spacing(abs(x)))
        lengths = np.minimum(lengths, self.width / 2)
        lengths[self.integers] = np.ceil(lengths[self.integers])
        return (x + np.copysign(lengths, 0.5 - self.unit(x))) - x

    def jacobian(self, changes: Floats, steps: Floats, columns: Ints) -> Floats:
        """A row for each variable, from the changes at the probes; 0 where none is known."""
        jacobian = np.zeros((len(steps), changes.shape[1]))
        jacobian[columns] = changes * (self.width / steps)[columns, None]
        jacobian[~(abs(jacobian) < _STEEPEST)] = 0
        return jacobian


def probes(x: Floats, steps: Floats, columns: Ints) -> Floats:
    """Copies of `x`, each moved in one of these variables."""
    X = x[None].repeat(len(columns), axis=0)
    X[np.arange(len(columns)), columns] += steps[columns]
    return X


def equality_band() -> float:
    """How far from 0 an equality is aimed at. A front gains by using most of pymoo's tolerance."""
    return _USED_TOLERANCE * float(Individual.default_config()["cv_eq"]["eps"] or 0.0)


def constraints_of(points: Points) -> Floats:
    return np.concatenate((points.G, points.H), axis=1)
