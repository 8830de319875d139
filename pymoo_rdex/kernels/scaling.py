"""Scales for objectives that outliers and failed evaluations cannot wreck."""

import math
from bisect import bisect_left, bisect_right
from typing import Any

import numpy as np

from pymoo_rdex.kernels.jit import Floats, Ints, lean_kernel

FAILED = float(np.finfo(np.float64).max)  # what kernels see as each objective of a failed point


def robust_range(values: Floats) -> float:
    """The range of `values` without failed points and outliers.

    An outlier lies more than three interquartile ranges outside the quartiles (Tukey's far fences).
    """
    return _range_of_sorted(np.sort(values))


def _range_of_sorted(ascending: Floats) -> float:
    values: Any = ascending.data  # its items are Python's floats, which are quicker one by one
    n = bisect_left(values, FAILED)
    if n < 2:
        return 0.0
    low, high = values[n // 4], values[n - 1 - n // 4]
    reach = 3 * (high - low) if high > low else math.inf
    first, end = bisect_left(values, low - reach), bisect_right(values, high + reach, hi=n)
    return float(min(values[end - 1] - values[first], FAILED))


def robust_ranges(columns: Floats) -> list[float]:
    """The `robust_range` of each row. `columns` is sorted in place."""
    columns.sort()
    return [_range_of_sorted(columns[m]) for m in range(len(columns))]


def normalise(columns: Floats, front: Ints) -> None:
    """Divide each objective by its robust range on `front`, or else among all the points."""
    for m, span in enumerate(robust_ranges(columns.take(front, 1))):
        divide(columns, m, span or robust_range(columns[m]) or 1.0)


@lean_kernel
def divide(columns: Floats, m: int, span: float) -> None:
    """Divide row `m` by `span`, and keep it finite."""
    for i in range(columns.shape[1]):
        columns[m, i] = max(min(columns[m, i] / span, FAILED), -FAILED)
