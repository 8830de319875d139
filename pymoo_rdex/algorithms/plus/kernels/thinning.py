"""Thin a front by what each point's loss would cost."""

import numpy as np

from pymoo_rdex.kernels.jit import Floats, Ints, lean_kernel

_MOST_LEAK = 10.0  # as a multiple of the true loss, so that a far point with a tiny lead is cheap
_END_BONUS = 16.0  # for the best point in each objective, which has neighbours on one side only

_POSITION = 2**14 - 1  # the low bits of a key
_FAR = np.iinfo(np.int64).max


def thin(columns: Floats, n_keep: int, leak: float) -> Ints:
    """The positions of `n_keep` points, left after dropping the cheapest one again and again.

    The loss when q stands in for p is how much worse q is, as in IGD+ (Ishibuchi et al., 2015),
    plus `leak` times how much better, which evens out the spacing. A point's worth is the product
    of its two least losses.
    """
    n = columns.shape[1]
    losses, work, bonus = np.empty((n, n)), np.empty((2, n)), np.ones(n)
    bonus[columns.argmin(axis=1)] = _END_BONUS
    _squared_losses(columns, leak * leak, work[0], losses)
    _drop_cheapest(losses, losses.view(np.int64), bonus, n - n_keep, work[0], work[1])
    return (work[1] >= 0).nonzero()[0]


@lean_kernel
def _squared_losses(columns: Floats, leak: float, gains: Floats, losses: Floats) -> None:
    for p in range(len(losses)):
        row = losses[p]
        for m in range(len(columns)):
            values, own = columns[m], columns[m, p]
            for q in range(len(row)):
                worse, better = max(values[q] - own, 0.0), min(values[q] - own, 0.0)
                row[q] = (row[q] if m else 0.0) + worse * worse
                gains[q] = (gains[q] if m else 0.0) + min(better * better, 1e100)
        for q in range(len(row)):
            row[q] = min(row[q] + min(leak * gains[q], _MOST_LEAK * _MOST_LEAK * row[q]), 1e100)
        row[p] = np.inf


@lean_kernel
def _drop_cheapest(
    losses: Floats, bits: Ints, bonus: Floats, n_drops: int, worth: Floats, second: Floats
) -> None:
    """Drop the point of least worth `n_drops` times, and update the worth of its neighbours.

    `second` holds each point's second least loss, and ends negative for those dropped. `bits` is
    `losses` viewed as integers, whose minimum vectorises.
    """
    n, victim, loss = len(losses), -1, 0.0
    for _ in range(n_drops):
        cheapest = -1
        for p in range(n):
            if victim >= 0:
                loss, losses[p, victim] = losses[p, victim], np.inf
            if victim < 0 or loss <= second[p]:
                # The position goes in the low bits, so that the minimum names it.
                row, least, following = bits[p], _FAR, _FAR
                for q in range(n):
                    least = min(least, row[q] & ~_POSITION | q)
                for q in range(n):
                    key = row[q] & ~_POSITION | q
                    following = min(following, key if key > least else _FAR)
                second[p] = losses[p, following & _POSITION]
                worth[p] = bonus[p] * losses[p, least & _POSITION] * second[p]
            if second[p] >= 0 and (cheapest < 0 or worth[p] < worth[cheapest]):
                cheapest = p
        victim, second[cheapest] = cheapest, -1.0
