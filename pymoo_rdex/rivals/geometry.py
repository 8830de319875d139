"""The scales, angles and distances by which BiCo and CMOEA-MS measure crowding.

Their authors compare cosines. We compare distances between unit vectors, which order alike, so the
kernels of SPEA2 serve here too. As there, points come as `columns`, with a row for each objective.
"""

import math

import numpy as np

from pymoo_rdex.kernels.density import count_and_next, squared_distances
from pymoo_rdex.kernels.dominance import gather_columns
from pymoo_rdex.kernels.jit import Bools, Floats, Ints, lean_kernel
from pymoo_rdex.points import Points


def scaled_objectives(points: Points, margin: float = 0.0) -> Floats:
    """(f − min) / (max − min + margin). It is 0 for a constant objective, and 1 after a failure."""
    scaled, known = np.ones(points.F.shape[::-1]), np.flatnonzero(points.CV < np.inf)
    if len(known):
        columns = gather_columns(points.F, known)
        columns -= columns.min(axis=1, keepdims=True)
        spans = columns.max(axis=1, keepdims=True) + margin
        scaled[:, known] = columns / np.where(spans > 0, spans, 1.0)
    return scaled


def unit_vectors(columns: Floats) -> Floats:
    """Each point at length 1. A zero vector stays zero."""
    largest = np.abs(columns).max(axis=0)
    columns = columns / np.where(largest > 0, largest, 1.0)  # so that no square overflows
    return columns / np.sqrt(np.maximum((columns**2).sum(axis=0), 1.0))


def crowding_order(columns: Floats) -> Ints:
    """The points in the lexicographic order of their sorted distances, the most crowded first."""
    n = columns.shape[1]
    squares = np.empty((n, n))
    _all_squared_distances(columns, squares)
    squares.sort()
    # Numbers that are not negative order like their big-endian bytes, so a row sorts as one string.
    return squares.astype(">f8").view(f"S{8 * n}").ravel().argsort(kind="stable")


@lean_kernel
def _all_squared_distances(columns: Floats, squares: Floats) -> None:
    for i in range(len(squares)):
        squared_distances(columns, columns, i, squares[i])


def thin_closest_pairs(columns: Floats, violation: Floats, n_keep: int) -> Ints:
    """The points that are left when the more violating of the closest two is deleted, repeatedly.

    Ties go against the earlier point. A point with NaN coordinates is close to no other.
    """
    n = len(violation)
    is_kept = np.ones(n, np.bool_)
    work = np.arange(n), np.full(n, -1.0), np.empty(n)
    _thin_closest_pairs(columns, violation, n - n_keep, is_kept, *work)
    return is_kept.nonzero()[0]


@lean_kernel
def _thin_closest_pairs(
    columns: Floats,
    violation: Floats,
    n_excess: int,
    is_kept: Bools,
    nearest: Ints,
    gaps: Floats,
    squares: Floats,
) -> None:
    """Deletions only widen `gaps`, so a point's `nearest` is sought only when its gap is least."""
    while n_excess > 0:
        i = -1
        for j in range(len(gaps)):
            if is_kept[j] and (i < 0 or gaps[j] < gaps[i]):
                i = j
        if gaps[i] >= 0 and is_kept[nearest[i]]:
            is_kept[nearest[i] if violation[nearest[i]] > violation[i] else i] = False
            n_excess -= 1
            continue
        squared_distances(columns, columns, i, squares)
        nearest[i], gaps[i] = i, math.inf
        for j in range(len(gaps)):
            if squares[j] < gaps[i] and is_kept[j] and j != i:
                nearest[i], gaps[i] = j, squares[j]


def shifted_density(columns: Floats) -> Floats:
    """The shift-based density 1 / (d + 2) of Li, Yang and Liu (2014).

    The distance from f to f′ is ‖max(f′ − f, 0)‖, and d is the ⌊√n⌋-th smallest of these.
    """
    n = columns.shape[1]
    density = np.empty(n)
    _shifted_density(columns, math.isqrt(n), np.empty(n), density)
    return density


@lean_kernel
def _shifted_density(columns: Floats, k: int, squares: Floats, density: Floats) -> None:
    for i in range(len(density)):
        for m in range(len(columns)):
            own = columns[m, i]
            for j in range(len(squares)):
                gap = max(columns[m, j] - own, 0.0)
                squares[j] = gap * gap + (squares[j] if m else 0.0)
        square = 0.0
        count, following = count_and_next(squares, square)
        while count <= k and square < math.inf:  # the count includes the point itself
            square = following
            count, following = count_and_next(squares, square)
        density[i] = 1 / (math.sqrt(square) + 2)
