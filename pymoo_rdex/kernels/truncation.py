"""SPEA2's truncation: delete the point whose sorted distances are lexicographically smallest.

The method is that of Zitzler, Laumanns and Thiele (2001). Sorting every list after every deletion
would be slow, so each point has a key of three numbers: minus the count of its zero distances, and
its next two distances. The least key settles nearly every deletion. Only points whose keys tie
have their whole lists sorted, once.
"""

import math

import numpy as np
from numpy.typing import NDArray

from pymoo_rdex.kernels.density import count_and_next, squared_distances
from pymoo_rdex.kernels.jit import Bools, Floats, Ints, lean_kernel


def truncate(columns: Floats, n_keep: int) -> Ints:
    """The positions of the `n_keep` points that are left, ascending. Values must be finite."""
    n, points = columns.shape[1], columns.copy()
    squares, tied = np.empty(n), np.empty(n, np.int64)
    keys, skipped = np.zeros((n, 3)), np.zeros(n, np.bool_)
    work = points, keys, skipped, tied, squares
    n_excess, n_tied = _delete_until_tied(max(n - n_keep, 0), 0, n, *work)
    ties = None
    while n_excess:
        ties = ties or _Ties(points, n)
        loser = ties.most_crowded(tied[:n_tied])
        n_excess, n_tied = _delete_until_tied(n_excess, loser, loser + 1, *work)
    return (points[0] < np.inf).nonzero()[0]


class _Ties:
    """Compares the whole lists of points whose keys are equal."""

    def __init__(self, points: Floats, n: int) -> None:
        self._points, self._squares = points, np.empty(n)
        # Only the rows of tied points are written, so this costs address space and little memory.
        self._orders, self._has_order = np.empty((n, n), np.int32), np.zeros(n, np.bool_)

    def most_crowded(self, candidates: Ints) -> int:
        if len(candidates) == 2:  # the usual case, which saves compiling `_first_in_order`
            return min(candidates.tolist(), key=self._sorted_distances)
        for i in candidates[~self._has_order[candidates]]:
            self._orders[i], self._has_order[i] = self._squares_from(i).argsort(), True
        return _first_in_order(self._points, candidates, self._orders)

    def _squares_from(self, i: int) -> Floats:
        squared_distances(self._points, self._points, i, self._squares)
        return self._squares

    def _sorted_distances(self, i: int) -> list[float]:
        return np.sort(np.sqrt(self._squares_from(i))).tolist()


@lean_kernel
def _delete_until_tied(
    n_excess: int,
    start: int,
    stop: int,
    points: Floats,
    keys: Floats,
    skipped: Bools,
    tied: Ints,
    squares: Floats,
) -> tuple[int, int]:
    """Delete points until `n_excess` are gone, or until several share the least key.

    It visits the points from `start` to `stop`, and after them always the point with the least key.
    A deletion can only raise the keys of the others, so they are updated lazily: a visit computes
    the point's key again, and deletes the point if the key has not changed.

    A deleted point moves to infinity and is marked as `skipped`. A point is also skipped while an
    earlier one has the same coordinates, because the earlier one is deleted first.

    Returns how many points are still to be deleted, and how many positions it wrote to `tied`.
    """
    n_tied = 0
    while n_excess:
        i, n_tied = start, 0
        start += 1
        if i >= stop:  # find the least key, and all points that have it
            zeros = first = second = math.inf
            for j in range(len(keys)):
                a, b, c = keys[j, 0], keys[j, 1], keys[j, 2]
                if a > zeros or (a == zeros and b > first) or skipped[j]:
                    continue
                if a < zeros or b < first or c < second:
                    zeros, first, second, i, n_tied = a, b, c, j, 0
                tied[n_tied] = j
                n_tied += c == second

        squared_distances(points, points, i, squares)
        n_zeros, nearest = count_and_next(squares, 0.0)
        count, following = count_and_next(squares, nearest)
        a, b = -float(n_zeros), math.sqrt(nearest)
        c = b if count > n_zeros + 1 else math.sqrt(following)
        deleted = a == keys[i, 0] and b == keys[i, 1] and c == keys[i, 2]
        if deleted and n_tied > 1:
            break
        keys[i, 0], keys[i, 1], keys[i, 2] = a, b, c

        # Find the next copy of this point, if it has one.
        for j in range(i + 1, len(keys) if n_zeros > 1 else 0):
            m = 0
            while m < len(points) and points[m, i] == points[m, j]:
                m += 1
            if m == len(points):
                skipped[j] = not deleted
                break
        if deleted:
            points[0, i], skipped[i] = math.inf, True
            n_excess -= 1
    return n_excess, n_tied


@lean_kernel
def _first_in_order(points: Floats, candidates: Ints, orders: NDArray[np.int32]) -> int:
    """The first candidate with the least list. Row i of `orders` sorts the distances from i."""
    best: int = candidates[0]
    for position in range(1, len(candidates)):
        other, at_other = candidates[position], 0
        for at_best in range(len(orders)):
            if points[0, orders[best, at_best]] == math.inf:
                continue
            while points[0, orders[other, at_other]] == math.inf:
                at_other += 1
            of_best = _distance(points, best, orders[best, at_best])
            of_other = _distance(points, other, orders[other, at_other])
            if of_other != of_best:
                best = other if of_other < of_best else best
                break
            at_other += 1
    return best


@lean_kernel
def _distance(points: Floats, i: int, j: int) -> float:
    total = 0.0
    for m in range(len(points)):
        gap = points[m, j] - points[m, i]
        total += gap * gap
    return math.sqrt(total)
