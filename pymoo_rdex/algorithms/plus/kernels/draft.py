"""Selection along rays in objective space, as the scouts use it."""

import numpy as np

from pymoo_rdex.kernels.jit import Floats, Ints, lean_kernel
from pymoo_rdex.kernels.violation import EQUALITY_TOLERANCE

_WORST = 1e200
_FARTHEST = 1e99  # failed points lie at the largest float
_LAST = np.iinfo(np.int64).max
_BARRIER_TOLERANCES, _BARRIER_TYPICAL = 10.0, 0.15  # the larger is the barrier
_BARRIER_PRICE, _CEILING_PRICE = 1e6, 1e60
_VIOLATING_SHARE = 0.3  # of the scouts, that each weight aims to have beyond its tolerance
_RISE, _FALL = 0.2, 0.07  # of a weight in a generation, per excess
_RUSH, _RUSH_FROM = 0.1, 0.6  # a further rise, where nearly all picks violate
_LEAST_WEIGHT, _MOST_WEIGHT = 2e-7, 1e30


@lean_kernel
def penalise(
    G: Floats,
    H: Floats,
    CV: Floats,
    weights: Floats,
    typical: Floats,
    tolerances: Floats,
    ceilings: Floats,
    violations: Floats,
    penalties: Floats,
) -> None:
    """Fill each violation, and two rows: their weighted sum, and that with barriers added.

    A barrier keeps scouts from far infeasible regions that a local weight does not outweigh.
    Above a ceiling, nothing but the violation counts.
    """
    for i in range(len(CV)):
        weighted, beyond, above = (0.0 if CV[i] < np.inf else np.inf), 0.0, 0.0
        for j in range(len(weights)):
            value = G[i, j] if j < G.shape[1] else abs(H[i, j - G.shape[1]]) - EQUALITY_TOLERANCE
            violations[i, j] = violation = value if 0 < value < np.inf else 0.0
            barrier = max(_BARRIER_TOLERANCES * tolerances[j], _BARRIER_TYPICAL * typical[j])
            weighted += weights[j] / typical[j] * violation
            beyond += violation / barrier if violation > barrier else 0.0
            above += violation / ceilings[j] if violation > ceilings[j] else 0.0
        penalties[0, i] = np.inf if above else weighted
        penalties[1, i] = weighted + _BARRIER_PRICE * beyond + _CEILING_PRICE * above


@lean_kernel
def find_origin(
    F: Floats, scale: Floats, penalties: Floats, origin: Floats, ideal: Floats, anchors: Ints
) -> None:
    """Lower `origin`, a middling point, to the least of each objective after its penalty.

    `anchors` gets the points that are best in that sense, and `ideal` is lowered to those without
    a penalty. A point that beats `origin` in every objective is no anchor: that is a gain bought
    with violation, and not an end of the front.
    """
    n, n_obj = F.shape
    for i in range(n):
        counts = False
        for m in range(n_obj):
            counts |= F[i, m] > origin[m]
            if penalties[i] == 0:
                ideal[m] = min(ideal[m], F[i, m])
        for m in range(n_obj if counts and penalties[i] < np.inf else 0):
            a = anchors[m]
            if a < 0 or F[i, m] / scale[m] + penalties[i] < F[a, m] / scale[m] + penalties[a]:
                anchors[m] = i
    for m in range(n_obj):
        a = anchors[m]
        penalised = F[a, m] + scale[m] * penalties[a] if a >= 0 else np.inf
        origin[m] = min(min(origin[m], ideal[m]), penalised)


@lean_kernel
def find_bearings(
    F: Floats, origin: Floats, scale: Floats, penalties: Floats, bearings: Floats, lengths: Floats
) -> None:
    """Fill each point's direction from the origin, as columns, and two rows of lengths.

    The first is its distance. The second has its penalty, and what lies beyond the origin counts
    as a gain.
    """
    for i in range(len(F)):
        above, below = 0.0, 0.0
        for m in range(len(origin)):
            bearings[m, i] = offset = min((F[i, m] - origin[m]) / scale[m], _FARTHEST)
            above += offset * offset if offset > 0 else 0.0
            below += offset * offset if offset < 0 else 0.0
        lengths[0, i] = length = np.sqrt(above + below)
        lengths[1, i] = np.sqrt(above) - np.sqrt(below) + penalties[i]
        for m in range(len(origin)):
            bearings[m, i] /= length + 1e-300


@lean_kernel
def score_rays(
    bearings: Floats, lengths: Floats, rays: Floats, cone: float, pull: float, scores: Floats
) -> None:
    """Fill (rays, points): the second length, plus `pull` times the way into the ray's cone.

    `cone` is the tangent of the half-angle.
    """
    distances, bases = lengths[0], lengths[1]
    for k in range(len(rays)):
        row = scores[k]
        for m in range(len(bearings)):
            along, own = bearings[m], rays[k, m]
            for i in range(len(row)):
                row[i] = (row[i] if m else 0.0) + along[i] * own
        for i in range(len(row)):
            aside = np.sqrt(max(1 - row[i] * row[i], 0.0)) - cone * abs(row[i])
            score = bases[i] + pull * distances[i] * max(aside, 0.0)
            row[i] = score if score < _WORST else _WORST  # NaN too


def draft(scores: Floats, parents: Ints, n_keep: int) -> Ints:
    """The rays take turns to pick the point with their lowest score. `scores` is overwritten.

    A pick sends its equals, its parent and its children to the back. `parents` is −1 for none.
    """
    n, picks = len(parents), np.empty(n_keep, np.int64)
    mask, work = 2 ** n.bit_length() - 1, np.zeros((2, n), np.int64)
    _draft(scores.view(np.int64), parents, mask, work, picks)
    return picks


@lean_kernel
def _draft(keys: Ints, parents: Ints, mask: int, work: Ints, picks: Ints) -> None:
    # Integers that order like the scores, with the position in the low bits: their minimum
    # vectorises, and names the point.
    (n_rays, n), identity, floors = keys.shape, work[0], work[1]
    for k in range(n_rays):
        row = keys[k]
        for i in range(n):
            identity[i] += row[i]
            row[i] = ((row[i] if row[i] >= 0 else row[i] ^ _LAST) & ~mask) | i
            floors[i] = -_LAST
    back = (_LAST - 2 * mask) & ~mask
    for turn in range(len(picks)):
        row, least = keys[turn % n_rays], _LAST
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
        growth = (_RISE if excess > 0 else _FALL) * excess + _RUSH * (excess > _RUSH_FROM)
        weights[j] = min(max(weights[j] * np.exp(pace * growth), _LEAST_WEIGHT), _MOST_WEIGHT)
