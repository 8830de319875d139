"""Output transforms: shifted logarithms that straighten a response (Box and Cox, 1964).

A limit such as a/(x y²) − c is linear in log x and log y once log(value + c) is taken. The unknown
−c is the transform's pole, which lies below all values or above them. NaN means none.
Values have one row for each output, and one column for each point.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from pymoo_rdex.kernels.jit import Bools, Floats

_USUAL_POLES = np.array([0.0, -1.0, 1.0])  # of a product, and of a limit written as a ratio
_DISTANCES = 10.0 ** np.array([-1.5, -0.75, 0, 0.75])  # from an end, in units of end to median
_STEPS = np.array([0, -1, 1, -0.5, 0.5])  # powers of the factor in `poles_near`
_REACH = 3.0  # a prediction stays within e³ times the farthest value's distance from the pole


class Prediction(NamedTuple):
    """Normal distributions of transformed values, as they appear in the outputs' own units.

    A score is a distance from the middle, in standard deviations of the normal distribution.
    """

    medians: Floats
    deviations: Floats  # the change of the value for each unit of the score, at the median
    skews: Floats  # the standard deviation of the logarithm, with the pole's sign; 0 without one

    def at(self, scores: Floats | float) -> Floats:
        return self.medians + self.deviations * scores * exprel(self.skews * scores)

    def scores(self, values: Floats | float) -> Floats:
        """The inverse of `at`. It is infinite beyond the pole."""
        plain = (values - self.medians) / self.deviations
        bent = np.log1p(np.maximum(self.skews * plain, -1))
        return np.divide(bent, self.skews, out=plain, where=self.skews != 0)


class OutputTransforms:
    """`transformed` holds the values after their transforms, less their mean."""

    def __init__(self, values: Floats, poles: Floats) -> None:
        self._with_pole = np.flatnonzero(~np.isnan(poles))
        self._poles = poles[self._with_pole, None]
        # The side of its pole keeps each transform rising.
        self._sides = np.sign(np.fmax.reduce(values[self._with_pole], 1)[:, None] - self._poles)
        logs, transformed = np.log(abs(values[self._with_pole] - self._poles)), values.copy()
        transformed[self._with_pole] = self._sides * logs
        self.log_slopes = np.zeros(len(values))  # of the transforms, as a mean over the values
        self.log_slopes[self._with_pole] = -logs.mean(axis=1)
        self._most = np.fmax.reduce(logs, axis=1, keepdims=True) + _REACH
        self._means = transformed.mean(axis=1, keepdims=True, where=~np.isnan(values))
        self.transformed = transformed - self._means

    def inverse(self, transformed: Floats) -> Floats:
        values = transformed + self._means
        if len(self._with_pole):
            logs = np.minimum(values[self._with_pole] * self._sides, self._most)
            values[self._with_pole] = self._poles + self._sides * np.exp(logs)
        return values

    def prediction(self, means: Floats, deviations: Floats) -> Prediction:
        """From the means and the standard deviations of transformed values."""
        found = Prediction(self.inverse(means), deviations.copy(), np.zeros_like(means))
        found.deviations[self._with_pole] *= abs(found.medians[self._with_pole] - self._poles)
        found.skews[self._with_pole] = self._sides * deviations[self._with_pole]
        return found


def are_usable(poles: Floats, values: Floats) -> Bools:
    """Which poles lie outside the range of the values. Each output has a row of poles."""
    low, high = np.nanmin(values, axis=1)[:, None], np.nanmax(values, axis=1)[:, None]
    return ~((low <= poles) & (poles <= high))


def first_poles(values: Floats) -> Floats:
    """A coarse choice for each output, which starts with no transform."""
    low, middle, high = np.nanquantile(values, [0, 0.5, 1], axis=1)[:, :, None]
    below, above = low - (middle - low) * _DISTANCES, high + (high - middle) * _DISTANCES
    poles = np.hstack((np.tile([np.nan, *_USUAL_POLES], (len(values), 1)), below, above))
    return np.where(are_usable(poles, values), poles, np.nan)


def poles_near(poles: Floats, values: Floats, factor: float) -> Floats:
    """Each pole, and others up to `factor` times as near to the values or as far from them."""
    ends = np.clip(poles, values.min(axis=1), values.max(axis=1))
    near = poles[:, None] + (poles - ends)[:, None] * (factor**_STEPS - 1)
    return np.where(are_usable(near, values), near, np.nan)
