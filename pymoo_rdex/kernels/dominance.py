"""Dominance between points.

Kernels take points as `columns`, one row per objective, so that their inner loops vectorise.
"""

import numpy as np

from pymoo_rdex.kernels.density import squared_distances
from pymoo_rdex.kernels.jit import Bools, Floats, Ints, kernel


@kernel
def gather_columns(F: Floats, members: Ints) -> Floats:
    """`F[members].T`, contiguous."""
    columns = np.empty((F.shape[1], len(members)))
    for m in range(F.shape[1]):
        for i in range(len(members)):
            columns[m, i] = F[members[i], m]
    return columns


@kernel
def raw_fitness(columns: Floats, violation: Floats) -> Floats:
    """The summed strength of each point's dominators (RDEx-CMOP, eq. 8); 0 if it has none.

    A smaller violation dominates; equal violations fall back on Pareto dominance.
    """
    n_obj, n = columns.shape
    raw = np.zeros(n, np.int64)
    # Bit 0: point i is better somewhere. Bit 1: it is worse somewhere.
    relation = np.empty(n, np.int64)
    first, last = columns[0], columns[n_obj - 1]
    for i in range(n):
        for j in range(n):
            relation[j] = 0
        for m in range(1, n_obj - 1):
            values, own = columns[m], columns[m, i]
            for j in range(n):
                relation[j] |= (own < values[j]) | ((own > values[j]) << 1)
        strength = 0
        own_first, own_last, own_violation = first[i], last[i], violation[i]
        for j in range(n):
            better = (own_first < first[j]) | (own_last < last[j]) | (relation[j] == 1)
            worse = (own_first > first[j]) | (own_last > last[j]) | (relation[j] > 1)
            tied = own_violation == violation[j]
            dominates = (own_violation < violation[j]) | (tied & better & (not worse))
            relation[j] = dominates
            strength += dominates
        for j in range(n):
            raw[j] += -relation[j] & strength
    return raw.astype(np.float64)


@kernel
def uncovered(F: Floats, violation: Floats, known: Floats) -> Bools:
    """Which points are feasible and better somewhere than each row of `known`."""
    columns = gather_columns(known, np.arange(len(known)))
    covers = np.empty(len(known), np.int64)
    result = np.zeros(len(F), np.bool_)
    for i in range(len(F)):
        if violation[i] > 0:
            continue
        for j in range(len(known)):
            covers[j] = 1
        n_covering = 0
        for m in range(F.shape[1]):
            values, own = columns[m], F[i, m]
            n_covering = 0
            for j in range(len(known)):
                covers[j] &= values[j] <= own
                n_covering += covers[j]
        result[i] = n_covering == 0
    return result


@kernel
def local_dominators(F: Floats, violation: Floats, X: Floats, radius: float) -> Floats:
    """How many points within `radius` in decision space dominate each point."""
    n = len(F)
    variables = gather_columns(X, np.arange(n))
    squares, counts = np.empty(n), np.zeros(n)
    for i in range(n):
        squared_distances(variables, variables, i, squares)
        for j in range(n):
            if squares[j] > radius**2:
                continue
            better, worse = False, False
            for m in range(F.shape[1]):
                better |= F[i, m] < F[j, m]
                worse |= F[i, m] > F[j, m]
            tied = violation[i] == violation[j]
            counts[j] += (violation[i] < violation[j]) | (tied & better & (not worse))
    return counts
