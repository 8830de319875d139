"""Selection by reference direction, with an adaptive penalty for each constraint.

Scoring a point by its distance and its angle to a direction follows RVEA (Cheng et al., 2016) and
MOEA/D's PBI (Zhang and Li, 2007). The cones, the turns and the penalty's rule are our own.
"""

import numpy as np

from pymoo_rdex.kernels.jit import Floats, Ints, lean_kernel
from pymoo_rdex.kernels.violation import EQUALITY_TOLERANCE

_VIOLATING_SHARE = 0.3  # a weight aims at so many members beyond the tolerance: both sides breed
_RISE, _FALL = 0.4, 0.14  # a generation, per excess over that share; a low weight does more harm
_FAST_RISE, _FAST_RISE_FROM = 0.2, 0.6  # if nearly all violate, a weight may be decades too low

# Numerical guards
_WORST = 1e200
_FARTHEST = 1e99  # failed points lie at the largest float
_LAST = np.iinfo(np.int64).max
_CUTOFF_PRICE = 1e60  # it outweighs all other terms
_LEAST_WEIGHT, _MOST_WEIGHT = 2e-7, 1e30


@lean_kernel
def penalise(
    G: Floats,
    H: Floats,
    CV: Floats,
    weights: Floats,
    typical: Floats,
    cutoffs: Floats,
    violations: Floats,
    penalties: Floats,
) -> None:
    """Fill each violation, and each point's weighted sum. Above a cutoff, nothing else counts."""
    for i in range(len(CV)):
        penalty = 0.0 if CV[i] < np.inf else np.inf
        for j in range(len(weights)):
            value = G[i, j] if j < G.shape[1] else abs(H[i, j - G.shape[1]]) - EQUALITY_TOLERANCE
            violations[i, j] = violation = value if 0 < value < np.inf else 0.0
            penalty += weights[j] / typical[j] * violation
            penalty += _CUTOFF_PRICE * violation / cutoffs[j] if violation > cutoffs[j] else 0.0
        penalties[i] = penalty


@lean_kernel
def find_origin(
    F: Floats, scale: Floats, penalties: Floats, origin: Floats, ideal: Floats, extremes: Ints
) -> None:
    """Lower `origin`, a middling point, to the least of each objective after its penalty.

    `extremes` gets the points that are best in that sense, and `ideal` is lowered to those without
    a penalty. A point that beats `origin` in every objective is not counted: it has gained by its
    violation, and is not an end of the front.
    """
    n, n_obj = F.shape
    for i in range(n):
        is_end = False
        for m in range(n_obj):
            is_end |= F[i, m] > origin[m]
            if penalties[i] == 0:
                ideal[m] = min(ideal[m], F[i, m])
        for m in range(n_obj if is_end and penalties[i] < _CUTOFF_PRICE else 0):
            a = extremes[m]
            if a < 0 or F[i, m] / scale[m] + penalties[i] < F[a, m] / scale[m] + penalties[a]:
                extremes[m] = i
    for m in range(n_obj):
        a = extremes[m]
        penalised = F[a, m] + scale[m] * penalties[a] if a >= 0 else np.inf
        origin[m] = min(min(origin[m], ideal[m]), penalised)


@lean_kernel
def find_cosines(
    F: Floats, origin: Floats, scale: Floats, penalties: Floats, cosines: Floats, lengths: Floats
) -> None:
    """Fill each point's direction cosines from `origin`, as columns, and two rows of lengths.

    The first length is the distance from `origin`. The second adds the penalty, and subtracts the
    part of the distance in which the point is better than `origin`.
    """
    for i in range(len(F)):
        above, below = 0.0, 0.0
        for m in range(len(origin)):
            cosines[m, i] = offset = min((F[i, m] - origin[m]) / scale[m], _FARTHEST)
            above += offset * offset if offset > 0 else 0.0
            below += offset * offset if offset < 0 else 0.0
        lengths[0, i] = length = np.sqrt(above + below)
        lengths[1, i] = np.sqrt(above) - np.sqrt(below) + penalties[i]
        for m in range(len(origin)):
            cosines[m, i] /= length + 1e-300


@lean_kernel
def score_directions(
    cosines: Floats, lengths: Floats, vectors: Floats, cone: float, pull: float, scores: Floats
) -> None:
    """Fill `scores`, of shape (directions, points). A lower score is better.

    A score is the point's penalised length, plus `pull` times its distance from the cone around the
    direction. `cone` is the tangent of the cone's half-angle.
    """
    distances, bases = lengths[0], lengths[1]
    for k in range(len(vectors)):
        row = scores[k]
        for m in range(len(cosines)):
            along, own = cosines[m], vectors[k, m]
            for i in range(len(row)):
                row[i] = (row[i] if m else 0.0) + along[i] * own
        for i in range(len(row)):
            aside = np.sqrt(max(1 - row[i] * row[i], 0.0)) - cone * abs(row[i])
            score = bases[i] + pull * distances[i] * max(aside, 0.0)
            row[i] = score if score < _WORST else _WORST  # NaN too


def select_in_turns(scores: Floats, parents: Ints, n_keep: int) -> Ints:
    """The directions take turns to select the point with their lowest score.

    Once a point is selected, its copies, its parent and its children are selected only if no other
    point is left. `parents` is −1 for a point without one. `scores` is overwritten.
    """
    n, picks = len(parents), np.empty(n_keep, np.int64)
    mask, work = 2 ** n.bit_length() - 1, np.zeros((2, n), np.int64)
    _select_in_turns(scores.view(np.int64), parents, mask, work, picks)
    return picks


@lean_kernel
def _select_in_turns(keys: Ints, parents: Ints, mask: int, work: Ints, picks: Ints) -> None:
    # Integers that order like the scores, with the position in the low bits: their minimum
    # vectorises, and names the point.
    (n_directions, n), identity, floors = keys.shape, work[0], work[1]
    for k in range(n_directions):
        row = keys[k]
        for i in range(n):
            identity[i] += row[i]
            row[i] = ((row[i] if row[i] >= 0 else row[i] ^ _LAST) & ~mask) | i
            floors[i] = -_LAST
    back = (_LAST - 2 * mask) & ~mask
    for turn in range(len(picks)):
        row, least = keys[turn % n_directions], _LAST
        for i in range(n):
            least = min(least, max(row[i], floors[i]))
        pick = picks[turn] = least & mask
        own, parent = identity[pick], parents[pick]
        for i in range(n):
            related = (identity[i] == own) | (parents[i] == pick) | (i == parent)
            floors[i] = max(floors[i], back | i if related else -_LAST)
        floors[pick] = _LAST


@lean_kernel
def adapt_weights(
    violations: Floats, picks: Ints, tolerances: Floats, pace: float, weights: Floats
) -> None:
    """Raise a weight if too many of the picks exceed its tolerance, or else lower it."""
    for j in range(len(weights)):
        excess = -_VIOLATING_SHARE
        for i in picks:
            excess += (violations[i, j] > tolerances[j]) / len(picks)
        growth = (_RISE if excess > 0 else _FALL) * excess + _FAST_RISE * (excess > _FAST_RISE_FROM)
        weights[j] = min(max(weights[j] * np.exp(pace * growth), _LEAST_WEIGHT), _MOST_WEIGHT)
