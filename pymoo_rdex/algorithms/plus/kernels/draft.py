"""Selection along rays in objective space, as RDExPlus's scouts use it."""

import numpy as np

from pymoo_rdex.kernels.jit import Floats, Ints, kernel

_WORST = 1e200
_LAST = np.iinfo(np.int64).max


@kernel
def ray_scores(
    offsets: Floats, penalties: Floats, rays: Floats, cone: float, pull: float
) -> Floats:
    """(rays, points): distance from the origin, plus `pull` times the way into the ray's cone.

    `offsets` are the points less the origin, as columns. `cone` is the tangent of the half-angle.
    """
    n_obj, n = offsets.shape
    squares, base = np.empty(n), np.empty(n)
    for i in range(n):
        above, below = 0.0, 0.0
        for m in range(n_obj):
            above += max(offsets[m, i], 0.0) ** 2
            below += min(offsets[m, i], 0.0) ** 2
        squares[i] = above + below
        base[i] = np.sqrt(above) - np.sqrt(below) + penalties[i]  # beyond the origin is a gain

    scores = np.zeros((len(rays), n))
    for k in range(len(rays)):
        row = scores[k]
        for m in range(n_obj):
            for i in range(n):
                row[i] += offsets[m, i] * rays[k, m]
        for i in range(n):
            aside = np.sqrt(max(squares[i] - row[i] ** 2, 0.0)) - cone * abs(row[i])
            score = base[i] + pull * max(aside, 0.0)
            row[i] = score if score < _WORST else _WORST  # NaN too
    return scores


@kernel
def draft(scores: Floats, parents: Ints, n_keep: int) -> Ints:
    """The rays take turns to pick the point with their lowest score. `scores` is overwritten.

    A pick sends its equals, its parent and its children to the back. `parents` is −1 for none.
    """
    n_rays, n = scores.shape
    mask = 1
    while mask < n:
        mask = 2 * mask + 1
    # Integers that order like the scores, with the position in the low bits: their minimum
    # vectorises, and names the point.
    keys = scores.view(np.int64)
    identity = np.zeros(n, np.int64)
    for k in range(n_rays):
        for i in range(n):
            bits = keys[k, i]
            identity[i] += bits
            keys[k, i] = ((bits if bits >= 0 else bits ^ _LAST) & ~mask) | i

    floors, picks = np.full(n, -_LAST), np.empty(n_keep, np.int64)
    back = (_LAST - 2 * mask) & ~mask
    for turn in range(n_keep):
        row, least = keys[turn % n_rays], _LAST
        for i in range(n):
            least = min(least, max(row[i], floors[i]))
        pick = picks[turn] = least & mask
        own, parent = identity[pick], parents[pick]
        for i in range(n):
            related = (identity[i] == own) | (parents[i] == pick) | (i == parent)
            floors[i] = max(floors[i], back | i if related else -_LAST)
        floors[pick] = _LAST
    return picks


@kernel
def penalties_of(violations: Floats, CV: Floats, weights: Floats, barriers: Floats) -> Floats:
    """Two rows: the weighted violations, and the same with a steep rise past any barrier."""
    penalties = np.zeros((2, len(CV)))
    for i in range(len(CV)):
        weighted, beyond = (0.0 if CV[i] < np.inf else np.inf), 0.0
        for j in range(len(weights)):
            weighted += weights[j] * violations[i, j]
            beyond += violations[i, j] / barriers[j] if violations[i, j] > barriers[j] else 0.0
        penalties[0, i], penalties[1, i] = weighted, weighted + 1e6 * beyond
    return penalties


@kernel
def best_anchors(F: Floats, scale: Floats, penalties: Floats, middle: Floats) -> Ints:
    """For each objective, the point that is best in it after its penalty.

    A point that beats `middle` in every objective does not count: that is a gain bought with
    violation, and not an end of the front. The result is −1 where no point counts.
    """
    n, n_obj = F.shape
    anchors, least = np.full(n_obj, -1), np.full(n_obj, np.inf)
    for i in range(n):
        counts = False
        for m in range(n_obj):
            counts |= F[i, m] > middle[m]
        for m in range(n_obj if counts else 0):
            if F[i, m] / scale[m] + penalties[i] < least[m]:
                anchors[m], least[m] = i, F[i, m] / scale[m] + penalties[i]
    return anchors
