"""Thin a front by what each point's loss would cost."""

import numpy as np

from pymoo_rdex.kernels.jit import Floats, Ints, kernel

_LEAK = 0.5  # the weight of the objectives in which the stand-in is better
_MOST_LEAK = 10.0  # relative to the true loss, so that a far point with a tiny edge is cheap
_END_BONUS = 16.0


@kernel
def thin(columns: Floats, n_keep: int) -> Ints:
    """The positions of `n_keep` points, left after dropping the cheapest one again and again.

    The loss when q stands in for p is how much worse q is, as in IGD+ (Ishibuchi et al., 2015),
    plus a part of how much better, which evens out the spacing. A point's worth is the product
    of its two least losses.
    """
    n_obj, n = columns.shape
    losses, gains = np.zeros((n, n)), np.empty(n)  # squared
    for p in range(n):
        row = losses[p]
        gains.fill(0.0)
        for m in range(n_obj):
            values, own = columns[m], columns[m, p]
            for q in range(n):
                row[q] += max(values[q] - own, 0.0) ** 2
                gains[q] += min(values[q] - own, 0.0) ** 2
        for q in range(n):
            row[q] = min(row[q] + min(_LEAK**2 * gains[q], _MOST_LEAK**2 * row[q]), 1e100)
        row[p] = np.inf

    bonus = np.ones(n)
    for m in range(n_obj):
        bonus[_least(columns[m])] = _END_BONUS
    worth, second = np.empty(n), np.empty(n)
    for p in range(n):
        first, second[p] = _two_least(losses[p])
        worth[p] = bonus[p] * first * second[p]
    for _ in range(n - n_keep):
        victim = _least(worth)
        worth[victim], second[victim] = np.inf, -1.0
        for p in range(n):
            loss, losses[p, victim] = losses[p, victim], np.inf
            if loss <= second[p]:
                first, second[p] = _two_least(losses[p])
                worth[p] = bonus[p] * first * second[p]

    kept, n_kept = np.empty(n, np.int64), 0
    for p in range(n):
        kept[n_kept] = p
        n_kept += second[p] >= 0
    return kept[:n_kept]


@kernel
def _least(values: Floats) -> int:
    best = 0
    for i in range(len(values)):
        best = i if values[i] < values[best] else best
    return best


@kernel
def _two_least(values: Floats) -> tuple[float, float]:
    first, second = np.inf, np.inf
    for value in values:
        if value < second:
            first, second = min(first, value), max(first, value)
    return first, second
