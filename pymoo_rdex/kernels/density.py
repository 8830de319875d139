"""Distances between points, and the density term of SPEA2."""

import math

import numpy as np

from pymoo_rdex.kernels.bits import bits_of, float_of
from pymoo_rdex.kernels.jit import Floats, Ints, lean_kernel

_INFINITY_BITS = bits_of(math.inf)

# These are tuned for speed. They do not change any result.
_MAX_GUESSES = 12
_MIN_POINTS_TO_SWEEP = 900
_BLOCK_SIZE = 128  # the number of points that share one window of the sweep
_MARGIN = 3  # a window extends this many times k points beyond its block, on both sides


@lean_kernel
def squared_distances(columns: Floats, others: Floats, j: int, out: Floats) -> None:
    """Write the squared distances from point `j` of `others` to all of `columns` into `out`."""
    for m in range(len(columns)):
        own = others[m, j]
        for i in range(len(out)):
            gap = columns[m, i] - own
            out[i] = gap * gap + (out[i] if m else 0.0)


@lean_kernel
def count_and_next(squares: Floats, limit: float) -> tuple[int, float]:
    """How many of the `squares` are at most `limit`, and the least of the others, or infinity.

    They are not negative, so they order like their bit patterns. Those are compared, since only a
    minimum of integers vectorises under strict IEEE arithmetic.
    """
    count, least = 0, _INFINITY_BITS
    for j in range(len(squares)):
        square = squares[j]
        bits = bits_of(square) if square > limit else _INFINITY_BITS
        count += square <= limit
        least = bits if bits < least else least
    return count, float_of(least)


def density(columns: Floats, wanted: Ints) -> Floats:
    """The density 1 / (d + 2) of the `wanted` points (RDEx-CMOP, eq. 9).

    d is the distance to the k-th nearest neighbour, with k = ⌊√n⌋.
    """
    n_obj, n = columns.shape
    method = _density_by_sweep if n >= _MIN_POINTS_TO_SWEEP and n_obj <= 3 else _density_among_all
    return method(columns, wanted, math.isqrt(n))


def _density_among_all(columns: Floats, wanted: Ints, k: int) -> Floats:
    result = np.empty(len(wanted))
    _density(columns, wanted, k, np.empty(columns.shape[1]), result)
    return result


@np.errstate(over="ignore")
def _density_by_sweep(columns: Floats, wanted: Ints, k: int) -> Floats:
    """Sort the points along the widest objective, and look for neighbours in a window.

    Only a point whose k-th neighbour is farther than the window's edge is compared with everyone.
    """
    n = columns.shape[1]
    low, high = np.sort(columns)[:, [n // 4, 3 * n // 4]].T
    axis = (high - low).argmax()
    order = columns[axis].argsort()
    columns, places = columns.take(order, 1), order.argsort()[wanted]
    line = np.concatenate(([-np.inf], columns[axis], [np.inf]))

    queries, result, is_unsure = np.sort(places), np.empty(n), np.zeros(n, np.bool_)
    for first in range(0, len(queries), _BLOCK_SIZE):
        block = queries[first : first + _BLOCK_SIZE]
        start, stop = max(block[0] - _MARGIN * k, 0), min(block[-1] + _MARGIN * k, n)
        result[block] = found = _density_among_all(columns[:, start:stop].copy(), block - start, k)
        edge = np.minimum(line[block + 1] - line[start], line[stop + 1] - line[block + 1])
        is_unsure[block] = found < 1 / (np.sqrt(edge * edge) + 2)
    result[is_unsure] = _density_among_all(columns, is_unsure.nonzero()[0], k)
    return result[places]


@lean_kernel
def _density(columns: Floats, wanted: Ints, k: int, squares: Floats, out: Floats) -> None:
    """Find each k-th neighbour without sorting the distances.

    Guess a squared radius that holds the point and k − 1 others, count the points inside it, and
    correct the guess in proportion. The first guess is the previous point's answer, so about four
    counts are enough. `squares` is scratch space.
    """
    low = 1.0
    for i in range(len(wanted)):
        squared_distances(columns, columns, wanted[i], squares)
        guess, low, high, n_guesses = 0.99 * low, 0.0, math.inf, 0
        while low < high:  # the k-th squared distance lies in [low, high]
            count, above = count_and_next(squares, guess)
            if count > k:
                high, guess = guess, guess * k / count
            else:
                low, guess = above, above * k / (count + 1)
                high = above if count == k else high
            n_guesses += 1
            if guess >= high:
                guess = (low + high) / 2
            if n_guesses > _MAX_GUESSES or not low <= guess < high:
                guess = low  # going up one neighbour at a time takes at most k steps
        out[i] = 1 / (math.sqrt(low) + 2)
