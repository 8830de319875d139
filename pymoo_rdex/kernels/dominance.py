"""Dominance between points.

Kernels take points as `columns`, one row per objective, so that their inner loops vectorise.
"""

import numpy as np

from pymoo_rdex.kernels.jit import Bools, Floats, Ints, kernel


def gather_columns(F: Floats, members: Ints) -> Floats:
    """`F[members].T`, contiguous."""
    return F.T.take(members, 1)


def raw_fitness(columns: Floats, violation: Floats) -> Floats:
    """The summed strength of each point's dominators (RDEx-CMOP, eq. 8); 0 if it has none.

    A smaller violation dominates; equal violations fall back on Pareto dominance.
    """
    raw = np.zeros(len(violation))
    _add_strengths(columns, violation, np.empty(len(raw), np.int64), raw)
    return raw


@kernel
def _add_strengths(columns: Floats, violation: Floats, relation: Ints, raw: Floats) -> None:
    n_obj, n = columns.shape
    for i in range(n):
        strength = 0
        for m in range(n_obj):
            own = columns[m, i]
            for j in range(n):
                other = columns[m, j]
                relation[j] = (relation[j] if m else 0) | (own < other) | (2 if own > other else 0)
        own = violation[i]
        for j in range(n):
            other = violation[j]
            relation[j] = dominates = (own < other) | ((own == other) & (relation[j] == 1))
            strength += dominates
        for j in range(n if strength else 0):
            raw[j] += strength if relation[j] else 0.0


def uncovered(F: Floats, violation: Floats, known: Floats) -> Bools:
    """Which points are feasible and better somewhere than each row of `known`."""
    result = violation <= 0
    _strike_covered(F, known.T.copy(), np.empty(len(known), np.int64), result)
    return result


@kernel
def _strike_covered(F: Floats, columns: Floats, covers: Ints, news: Bools) -> None:
    for i in range(len(F)):
        for m in range(len(columns) if news[i] else 0):
            own, n_covering = F[i, m], 0
            for j in range(len(covers)):
                covers[j] = still = (covers[j] if m else 1) & (columns[m, j] <= own)
                n_covering += still
            news[i] = n_covering == 0
