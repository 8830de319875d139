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
    """Point i's relation to j is the OR of the bit patterns of its leads over j.

    That is negative if i is worse somewhere, 0 if they are equal, and positive if i dominates.
    """

    def lead(own: float, other: float) -> int:
        return bits_of(0.0 - own + other)  # in this order, it is never −0

    last, n = len(columns) - 1, len(raw)
    for i in range(n):
        for m in range(1, last):
            own = columns[m, i]
            for j in range(n):
                relation[j] = lead(own, columns[m, j]) | (relation[j] if m > 1 else 0)
        own_first, own_last, own_violation = columns[0, i], columns[last, i], violation[i]
        strength, middle = 0, -1 if last > 1 else 0
        for j in range(n):
            leads = lead(own_first, columns[0, j]) | lead(own_last, columns[last, j])
            leads, other = leads | (relation[j] & middle), violation[j]
            relation[j] = leads = leads if other == own_violation else lead(own_violation, other)
            strength += leads > 0
        for j in range(n if strength else 0):
            raw[j] += strength if relation[j] > 0 else 0.0


def uncovered(F: Floats, violation: Floats, known: Floats) -> Bools:
    """Which points are feasible and better somewhere than each row of `known`."""
    result = violation <= 0
    _strike_covered(F, known.T.copy(), np.empty(len(known), np.int64), result)
    return result


@lean_kernel
def _strike_covered(F: Floats, columns: Floats, covers: Ints, news: Bools) -> None:
    for i in range(len(F)):
        for m in range(len(columns) if news[i] else 0):
            own, n_covering = F[i, m], 0
            for j in range(len(covers)):
                covers[j] = still = (covers[j] if m else 1) & (columns[m, j] <= own)
                n_covering += still
            news[i] = n_covering == 0
