"""The infill criterion: what a point adds to a front, times its probability of feasibility.

The measure is the distance of IGD+ (Ishibuchi, Masuda, Tanigaki and Nojima, 2015), on objectives
that are scaled to the range of the front.
"""

import math

import numpy as np

from pymoo_rdex.kernels.jit import Floats, Ints, kernel

# The least gain, for each unit lost, that makes a good parent. Without it, the far ends of a front
# would be held by points that are best in one objective by a hair, and poor in the others.
_TILT = 0.03

# Numerical guards.
_TIE_BREAK = 1e-4  # the weight of the objectives' sum
_FIRST_GAIN = 1e6  # over an empty front


def tilted(F: Floats, by: float = _TILT) -> Floats:
    """A small gain at a great loss is no gain (α-dominance; Ikeda, Kita and Kobayashi, 2001)."""
    return F + by * F.sum(axis=1, keepdims=True)


def ranked(
    F: Floats, violation: Floats, front: Floats, count: int, probability: Floats | None = None
) -> tuple[Ints, Floats]:
    """The best `count` rows and their gains: feasible ones first, then the rest by violation.

    A row's gain is its distance from `front` and the rows before it or, if it is dominated, minus
    how deeply. Each next row has the largest gain, where a positive one counts by `probability`.
    """
    feasible, infeasible = (violation <= 0).nonzero()[0], (violation > 0).nonzero()[0]
    count, n_picks = min(count, len(F)), min(count, len(feasible))
    picks, gains = np.empty(n_picks, np.int64), np.full(count, -np.inf)
    columns, scratch = F[feasible].T.copy(), np.full((3, len(feasible)), _FIRST_GAIN)
    ties = _TIE_BREAK * columns.sum(axis=0)
    weights = np.ones(len(feasible)) if probability is None else probability[feasible]
    _pick_farthest(columns, np.ascontiguousarray(front), weights, ties, scratch, picks, gains)
    rest = infeasible[violation[infeasible].argsort(kind="stable")[: count - n_picks]]
    return np.concatenate((feasible[picks], rest)), gains


@kernel
def _pick_farthest(
    columns: Floats,
    front: Floats,
    weights: Floats,
    ties: Floats,
    scratch: Floats,
    picks: Ints,
    picked: Floats,
) -> None:
    gains, ahead, lead = scratch[0], scratch[1], scratch[2]
    for step in range(-len(front), len(picks)):  # the front first, as if it had been picked
        best, most = 0, -math.inf
        if step >= 0:
            for j in range(len(gains)):
                worth = min(weights[j] * gains[j], gains[j]) - ties[j]
                if worth > most:
                    best, most = j, worth
            picks[step], picked[step], gains[best] = best, gains[best], -math.inf
        for j in range(len(gains)):
            ahead[j], lead[j] = 0.0, -math.inf
        for m in range(len(columns)):
            rival, values = front[step, m] if step < 0 else columns[m, best], columns[m]
            for j in range(len(gains)):
                better = max(rival - values[j], 0.0)
                ahead[j] += better * better
                lead[j] = max(lead[j], rival - values[j])
        for j in range(len(gains)):
            gains[j] = min(gains[j], math.sqrt(ahead[j]) + min(lead[j], 0.0))


def best_cover(F: Floats, front: Floats, count: int, probability: Floats) -> Ints:
    """The rows that are expected to lower the IGD+ of `front` most, one after another.

    `F` itself serves as the reference front.
    """
    gains = _shortfalls(front, F).min(axis=0, initial=math.sqrt(_FIRST_GAIN))
    shortfalls, picks = _shortfalls(F, F), list[int]()
    for _ in range(min(count, len(F))):
        worth = probability * np.maximum(gains - shortfalls, 0).sum(axis=1)
        if worth.max() <= 0:
            break
        picks.append(int(worth.argmax()))
        gains = np.minimum(gains, shortfalls[picks[-1]])
    return np.array(picks, np.int64)


def _shortfalls(front: Floats, F: Floats) -> Floats:
    """The IGD+ distance from each point of `front`, as rows, to each point of `F`."""
    squares = np.zeros((len(front), len(F)))
    for known, values in zip(front.T, F.T, strict=True):
        squares += np.maximum(known[:, None] - values, 0) ** 2
    return np.sqrt(squares)
