"""Distances between points, and the density term of SPEA2.

Squared distances are not negative, so they order like their bit patterns. They are searched as
integers, whose minimum vectorises under strict IEEE arithmetic.
"""

import math

import numpy as np

from pymoo_rdex.kernels.jit import Floats, Ints, kernel

_INFINITY = int(np.float64(np.inf).view(np.int64))
_DOUBLING = 1 << 52  # added to a bit pattern, this doubles the number
_ONE = 1023 * _DOUBLING
_BLOCK = 16  # a vectorised loop takes this many numbers at a time, and any rest slowly
_MAX_GUESSES = 12


@kernel
def squared_distances(columns: Floats, others: Floats, j: int, out: Floats) -> None:
    """Write the squared distances from point `j` of `others` to all of `columns` into `out`."""
    for m in range(len(columns)):
        own = others[m, j]
        for i in range(len(out)):
            gap = columns[m, i] - own
            out[i] = gap * gap + (out[i] if m else 0.0)


@kernel
def probe(bits: Ints, limit: np.int64) -> tuple[int, np.int64]:
    """How many bit patterns are at most `limit`, and the least of the others or else infinity's."""
    count, least = 0, _INFINITY
    for j in range(len(bits)):
        value = bits[j]
        count += value <= limit
        value = value if value > limit else _INFINITY
        least = value if value < least else least
    return count, np.int64(least)


def padded(columns: Floats) -> Floats:
    """A copy, filled up to whole blocks with points at infinity."""
    n_obj, n = columns.shape
    result = np.empty((n_obj, n + -n % _BLOCK))
    result[:, :n], result[:, n:] = columns, np.inf
    return result


def density(columns: Floats, wanted: Ints) -> Floats:
    """1 / (d + 2) for the `wanted` points, d being how far the ⌊√n⌋-th neighbour is (eq. 9)."""
    points, k = padded(columns), math.isqrt(columns.shape[1])
    squares, result = np.empty(points.shape[1]), np.empty(len(wanted))
    _density(points, wanted, k, squares, squares.view(np.int64), result)
    return result


@kernel
def _density(
    columns: Floats, wanted: Ints, k: int, squares: Floats, bits: Ints, out: Floats
) -> None:
    """Guess a radius, and correct it by the count, until it holds the point and k − 1 others.

    The first guess is the previous point's answer, so about four passes do.
    """
    low = np.int64(_ONE)
    for i in range(len(wanted)):
        squared_distances(columns, columns, wanted[i], squares)
        guess, low, high, n_guesses = low - 1, np.int64(0), np.int64(_INFINITY), 0
        while low < high:  # the answer is one of them, or between them
            count, above = probe(bits, guess)
            step = 4 * _DOUBLING // (k + count)  # about what one more point takes, in a plane
            if count > k:
                high, guess = guess, guess - (count - k) * step
            else:
                low, guess = above, above + (k - 1 - count) * step
                high = above if count == k else high
            n_guesses += 1
            if guess >= high:
                guess = low + (high - low >> 1)
            if guess < low or n_guesses > _MAX_GUESSES:  # from here, k passes at most
                guess = low
        bits[0] = low
        out[i] = 1 / (math.sqrt(squares[0]) + 2)
