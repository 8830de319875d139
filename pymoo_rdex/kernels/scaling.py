"""Scales for objectives that outliers and failed evaluations cannot wreck."""

import math
from bisect import bisect_left, bisect_right

import numpy as np

from pymoo_rdex.kernels.jit import Floats, Ints

FAILED = float(np.finfo(np.float64).max)  # what kernels see as each objective of a failed point


def robust_range(values: Floats) -> float:
    """The range of `values` without failed points and those past Tukey's far fences."""
    ordered: list[float] = np.sort(values).tolist()
    n = bisect_left(ordered, FAILED)
    if n < 2:
        return 0.0
    low, high = ordered[n // 4], ordered[n - 1 - n // 4]
    reach = 3 * (high - low) if high > low else math.inf
    first, end = bisect_left(ordered, low - reach), bisect_right(ordered, high + reach, hi=n)
    return min(ordered[end - 1] - ordered[first], FAILED)


def normalise(columns: Floats, front: Ints) -> None:
    """Divide each objective by its robust range on `front`, or else among all the points."""
    with np.errstate(over="ignore"):
        for values in columns:
            values /= robust_range(values[front]) or robust_range(values) or 1.0
    np.maximum(np.minimum(columns, FAILED, out=columns), -FAILED, out=columns)
