"""Dominance between points.

Kernels take points as `columns`, one row per objective, so that their inner loops vectorise.
"""

import numpy as np

from pymoo_rdex.kernels.bits import bits_of
from pymoo_rdex.kernels.jit import Bools, Floats, Ints, lean_kernel


def gather_columns(F: Floats, members: Ints) -> Floats:
    """`F[members].T`, contiguous."""
    return F.T.take(members, 1)


def raw_fitness(columns: Floats, violation: Floats) -> Floats:
    """The summed strength of each point's dominators (RDEx-CMOP, eq. 8); 0 if it has none.

    A smaller violation dominates; equal violations fall back on Pareto dominance. Objectives must
    be finite.
    """
    raw = np.zeros(len(violation))
    _add_strengths(columns, violation, np.empty(len(raw), np.int64), raw)
    return raw


@lean_kernel
def _add_strengths(columns: Floats, violation: Floats, relation: Ints, raw: Floats) -> None:
    """Add each point's strength, the number of points that it dominates, to their raw fitness.

    To avoid branches, i is compared with j by the OR of the bit patterns of the differences
    f(j) − f(i). As an integer, that is negative if i is worse in some objective, 0 if the points
    are equal, and positive if i dominates. The first and last objectives are handled in the
    counting loop, so two objectives take one pass. `relation` is scratch space.
    """

    def advantage(own: float, other: float) -> int:
        return bits_of(0.0 - own + other)  # in this order, it is never −0

    last, n = len(columns) - 1, len(raw)
    for i in range(n):
        for m in range(1, last):
            own = columns[m, i]
            for j in range(n):
                relation[j] = advantage(own, columns[m, j]) | (relation[j] if m > 1 else 0)
        own_first, own_last, own_violation = columns[0, i], columns[last, i], violation[i]
        strength, middle = 0, -1 if last > 1 else 0  # a mask: are there middle objectives?
        for j in range(n):
            bits = advantage(own_first, columns[0, j]) | advantage(own_last, columns[last, j])
            bits, other = bits | (relation[j] & middle), violation[j]
            bits = bits if other == own_violation else advantage(own_violation, other)
            relation[j] = bits
            strength += bits > 0
        for j in range(n if strength else 0):
            raw[j] += strength if relation[j] > 0 else 0.0


def uncovered(F: Floats, violation: Floats, known: Floats) -> Bools:
    """Which points are feasible, and neither dominated nor equalled by any row of `known`."""
    result = violation <= 0
    _clear_if_covered(F, known.T.copy(), np.empty(len(known), np.int64), result)
    return result


@lean_kernel
def _clear_if_covered(F: Floats, columns: Floats, covers: Ints, result: Bools) -> None:
    """Set `result[i]` to False if some known point is no worse than i in every objective."""
    for i in range(len(F)):
        for m in range(len(columns) if result[i] else 0):
            own, n_covering = F[i, m], 0
            for j in range(len(covers)):
                covers[j] = still = (covers[j] if m else 1) & (columns[m, j] <= own)
                n_covering += still
            result[i] = n_covering == 0
