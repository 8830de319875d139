"""The variables, with each range as the unit of length, so that no step depends on their units."""

from typing import NamedTuple, Self

import numpy as np
from pymoo.core.individual import Individual

from pymoo_rdex.core.space import BINARY, INTEGER, REAL, Space
from pymoo_rdex.kernels.jit import Bools, Floats, Ints
from pymoo_rdex.points import Points

_ROUNDING_STEPS = 1e3  # a probe spans at least so many floats
_USED_TOLERANCE = 0.95
_STEEPEST = 1e150  # its square is still a number


class Cube(NamedTuple):
    bounds: Floats  # two rows
    width: Floats  # 1 for a fixed variable
    kinds: Ints
    is_real: Bools  # and not fixed, as are the next two
    reals: Ints
    counts: Ints  # the integers and bits
    discrete_share: float

    @classmethod
    def of(cls, space: Space) -> Self:
        (lower, upper), kinds = space.box, space.kinds
        varies = upper > lower
        is_real = varies & (kinds == REAL)
        return cls(
            np.array((lower, upper)),
            np.where(varies, upper - lower, 1.0),
            kinds,
            is_real,
            is_real.nonzero()[0],
            (varies & ((kinds == INTEGER) | (kinds == BINARY))).nonzero()[0],
            float(np.mean(kinds != REAL)),
        )

    def unit(self, X: Floats) -> Floats:
        return (X - self.bounds[0]) / self.width

    def probe_steps(self, x: Floats, spacing: float) -> Floats:
        """For each variable, a step from `x` towards the middle; a whole one for a count."""
        lengths = np.maximum(spacing * self.width, _ROUNDING_STEPS * np.spacing(abs(x)))
        lengths = np.minimum(lengths, self.width / 2)
        lengths[self.counts] = np.ceil(lengths[self.counts])
        return (x + np.copysign(lengths, 0.5 - self.unit(x))) - x

    def slopes(self, changes: Floats, steps: Floats, columns: Ints) -> Floats:
        """A row for each variable, from the changes at the probes; 0 where none is known."""
        slopes = np.zeros((len(steps), changes.shape[1]))
        slopes[columns] = changes * (self.width / steps)[columns, None]
        slopes[~(abs(slopes) < _STEEPEST)] = 0
        return slopes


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
