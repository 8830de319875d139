"""Scales for objectives that outliers and failed evaluations cannot wreck."""

import numpy as np

from pymoo_rdex.kernels.jit import Floats, Ints, kernel
from pymoo_rdex.kernels.sorting import ascending

FAILED = float(np.finfo(np.float64).max)  # what kernels see as each objective of a failed point


@kernel
def robust_range(values: Floats, members: Ints) -> float:
    """The range of `values[members]` without failed points and those past Tukey's far fences."""
    usable, n = np.empty(len(members)), 0
    for i in members:
        usable[n] = values[i]
        n += values[i] < FAILED
    if n < 2:
        return 0.0
    order = ascending(usable[:n])
    low, high = usable[order[n // 4]], usable[order[n - 1 - n // 4]]
    reach = 3 * (high - low) if high > low else np.inf
    first, last = 0, n - 1
    while usable[order[first]] < low - reach:
        first += 1
    while usable[order[last]] > high + reach:
        last -= 1
    return min(usable[order[last]] - usable[order[first]], FAILED)


@kernel
def normalise(columns: Floats, front: Ints) -> None:
    """Divide each objective by its robust range on `front`, or else among all the points."""
    for m in range(len(columns)):
        values = columns[m]
        span = robust_range(values, front)
        if span == 0:
            span = robust_range(values, np.arange(len(values)))
        for i in range(len(values) if span > 0 else 0):
            values[i] = max(min(values[i] / span, FAILED), -FAILED)
