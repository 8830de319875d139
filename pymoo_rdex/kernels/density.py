"""Distances between points, and the density term of SPEA2."""

import math

import numpy as np

from pymoo_rdex.kernels.bits import bits_of, float_of
from pymoo_rdex.kernels.jit import Floats, Ints, lean_kernel

_INFINITY = bits_of(math.inf)
_MAX_GUESSES = 12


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
    n, result = columns.shape[1], np.empty(len(wanted))
    _density(columns, wanted, math.isqrt(n), np.empty(n), result)
    return result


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
