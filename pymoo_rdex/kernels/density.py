"""Distances between points, and the density term of SPEA2."""

import math

import numpy as np

from pymoo_rdex.kernels.bits import bits_of, float_of
from pymoo_rdex.kernels.jit import Floats, Ints, lean_kernel

_INFINITY = bits_of(math.inf)
_MAX_GUESSES = 12
_SWEEP_FROM = 900  # points
_BLOCK = 128  # this many points share a window
_REACH = 3  # which goes on for this many times k points on either side


@lean_kernel
def squared_distances(columns: Floats, others: Floats, j: int, out: Floats) -> None:
    """Write the squared distances from point `j` of `others` to all of `columns` into `out`."""
    for m in range(len(columns)):
        own = others[m, j]
        for i in range(len(out)):
            gap = columns[m, i] - own
            out[i] = gap * gap + (out[i] if m else 0.0)


@lean_kernel
def probe(squares: Floats, limit: float) -> tuple[int, float]:
    """How many of the `squares` are at most `limit`, and the least of the others, or infinity.

    They are not negative, so they order like their bit patterns. Those are compared, since only a
    minimum of integers vectorises under strict IEEE arithmetic.
    """
    count, least = 0, _INFINITY
    for j in range(len(squares)):
        square = squares[j]
        bits = bits_of(square) if square > limit else _INFINITY
        count += square <= limit
        least = bits if bits < least else least
    return count, float_of(least)


def density(columns: Floats, wanted: Ints) -> Floats:
    """1 / (d + 2) for the `wanted` points, d being how far the ⌊√n⌋-th neighbour is (eq. 9)."""
    n_obj, n = columns.shape
    sweep_pays = n >= _SWEEP_FROM and n_obj <= 3
    return (_swept if sweep_pays else _among)(columns, wanted, math.isqrt(n))


def _among(columns: Floats, wanted: Ints, k: int) -> Floats:
    result = np.empty(len(wanted))
    _density(columns, wanted, k, np.empty(columns.shape[1]), result)
    return result


@np.errstate(over="ignore")
def _swept(columns: Floats, wanted: Ints, k: int) -> Floats:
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
    for first in range(0, len(queries), _BLOCK):
        block = queries[first : first + _BLOCK]
        start, stop = max(block[0] - _REACH * k, 0), min(block[-1] + _REACH * k, n)
        result[block] = found = _among(columns[:, start:stop].copy(), block - start, k)
        edge = np.minimum(line[block + 1] - line[start], line[stop + 1] - line[block + 1])
        is_unsure[block] = found < 1 / (np.sqrt(edge * edge) + 2)
    result[is_unsure] = _among(columns, is_unsure.nonzero()[0], k)
    return result[places]


@lean_kernel
def _density(columns: Floats, wanted: Ints, k: int, squares: Floats, out: Floats) -> None:
    """Guess a squared radius that holds the point and k − 1 others, and correct it by the count.

    The first guess is the previous point's answer, so about four probes do.
    """
    low = 1.0
    for i in range(len(wanted)):
        squared_distances(columns, columns, wanted[i], squares)
        guess, low, high, n_guesses = 0.99 * low, 0.0, math.inf, 0
        while low < high:  # the answer is one of these, or between them
            count, above = probe(squares, guess)
            if count > k:
                high, guess = guess, guess * k / count
            else:
                low, guess = above, above * k / (count + 1)
                high = above if count == k else high
            n_guesses += 1
            if guess >= high:
                guess = (low + high) / 2
            if n_guesses > _MAX_GUESSES or not low <= guess < high:
                guess = low  # walking up from there takes k probes at most
        out[i] = 1 / (math.sqrt(low) + 2)
