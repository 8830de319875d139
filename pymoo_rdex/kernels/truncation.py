"""SPEA2's truncation: delete the point whose sorted distances are lexicographically smallest.

A point's key is the start of its list: how many zeros, and the next two distances. That settles
nearly every deletion. Only points whose keys tie have their whole lists sorted, once.
"""

import math

import numpy as np
from numpy.typing import NDArray

from pymoo_rdex.kernels.density import probe, squared_distances
from pymoo_rdex.kernels.jit import Bools, Floats, Ints, lean_kernel


def truncate(columns: Floats, n_keep: int) -> Ints:
    """The positions of the `n_keep` points that are left, ascending. Values must be finite."""
    n, points = columns.shape[1], columns.copy()
    squares, tied = np.empty(n), np.empty(n, np.int64)
    keys, barred = np.zeros((n, 3)), np.zeros(n, np.bool_)
    work = points, keys, barred, tied, squares
    n_over, n_tied = _delete_until_tied(max(n - n_keep, 0), 0, n, *work)
    ties = None
    while n_over:
        ties = ties or _Ties(points, n)
        victim = ties.most_crowded(tied[:n_tied])
        n_over, n_tied = _delete_until_tied(n_over, victim, victim + 1, *work)
    return (points[0] < np.inf).nonzero()[0]


class _Ties:
    """Compares the whole lists of points whose keys are equal."""

    def __init__(self, points: Floats, n: int) -> None:
        self._points, self._squares = points, np.empty(n)
        # Only the rows of tied points are written, so this costs address space and little memory.
        self._orders, self._has_order = np.empty((n, n), np.int32), np.zeros(n, np.bool_)

    def most_crowded(self, candidates: Ints) -> int:
        if len(candidates) == 2:  # all that most runs meet, so they need not compile the rest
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
    n_over: int,
    start: int,
    stop: int,
    points: Floats,
    keys: Floats,
    barred: Bools,
    tied: Ints,
    squares: Floats,
) -> tuple[int, int]:
    """Visit the points from `start` to `stop`, and then always the one with the least key.

    A deletion can only raise the other keys, so they are left stale. A visit refreshes a point's
    key, and deletes the point if that changes nothing. It then moves to infinity and is `barred`.
    So is a point while an earlier one has the same coordinates, since that one wins the tie.

    Returns how many points are still to delete, and how many stand in `tied`.
    """
    n_tied = 0
    while n_over:
        i, n_tied = start, 0
        start += 1
        if i >= stop:
            zeros = first = second = math.inf
            for j in range(len(keys)):
                a, b, c = keys[j, 0], keys[j, 1], keys[j, 2]
                if a > zeros or (a == zeros and b > first) or barred[j]:
                    continue
                if a < zeros or b < first or c < second:
                    zeros, first, second, i, n_tied = a, b, c, j, 0
                tied[n_tied] = j
                n_tied += c == second

        squared_distances(points, points, i, squares)
        n_zeros, nearest = probe(squares, 0.0)
        count, following = probe(squares, nearest)
        a, b = -float(n_zeros), math.sqrt(nearest)
        c = b if count > n_zeros + 1 else math.sqrt(following)
        deleted = a == keys[i, 0] and b == keys[i, 1] and c == keys[i, 2]
        if deleted and n_tied > 1:
            break
        keys[i, 0], keys[i, 1], keys[i, 2] = a, b, c

        for j in range(i + 1, len(keys) if n_zeros > 1 else 0):
            m = 0
            while m < len(points) and points[m, i] == points[m, j]:
                m += 1
            if m == len(points):
                barred[j] = not deleted
                break
        if deleted:
            points[0, i], barred[i] = math.inf, True
            n_over -= 1
    return n_over, n_tied


@lean_kernel
def _first_in_order(points: Floats, candidates: Ints, orders: NDArray[np.int32]) -> int:
    """The first candidate with the least list. Row i of `orders` sorts the distances from i."""
    best: int = candidates[0]
    for position in range(1, len(candidates)):
        rival, at_rival = candidates[position], 0
        for at_best in range(len(orders)):
            if points[0, orders[best, at_best]] == math.inf:
                continue
            while points[0, orders[rival, at_rival]] == math.inf:
                at_rival += 1
            of_best = _distance(points, best, orders[best, at_best])
            of_rival = _distance(points, rival, orders[rival, at_rival])
            if of_rival != of_best:
                best = rival if of_rival < of_best else best
                break
            at_rival += 1
    return best


@lean_kernel
def _distance(points: Floats, i: int, j: int) -> float:
    total = 0.0
    for m in range(len(points)):
        gap = points[m, j] - points[m, i]
        total += gap * gap
    return math.sqrt(total)
