"""Distances between points, and the density term of SPEA2."""

import numpy as np

from pymoo_rdex.kernels.jit import Floats, Ints, kernel

_LANES = 8  # doubles in the widest vector register


@kernel
def squared_distances(columns: Floats, others: Floats, j: int, out: Floats) -> None:
    """Write the squared distances from point `j` of `others` to all of `columns` into `out`."""
    values, own = columns[0], others[0, j]
    for i in range(len(out)):
        out[i] = (values[i] - own) ** 2
    for m in range(1, len(columns)):
        values, own = columns[m], others[m, j]
        for i in range(len(out)):
            out[i] += (values[i] - own) ** 2


@kernel
def _ordered(a: float, b: float) -> tuple[float, float]:
    return (a if a < b else b), (a if a > b else b)


@kernel
def density(columns: Floats, wanted: Ints) -> Floats:
    """1 / (d + 2) for the `wanted` points, d being the distance to the ⌊√n⌋-th neighbour (eq. 9).

    All of them keep their nearest distances in one insertion network, which has no branches.
    """
    n_obj, n = columns.shape
    k = int(np.sqrt(n))
    width = -(-len(wanted) // _LANES) * _LANES
    queries = np.zeros((n_obj, width))
    for m in range(n_obj):
        for i in range(len(wanted)):
            queries[m, i] = columns[m, wanted[i]]

    nearest = np.full((k + 1, width), np.inf)  # level 0 is the point itself
    incoming = np.empty((4, width))
    a, b, c, d = incoming[0], incoming[1], incoming[2], incoming[3]
    for start in range(0, n, 4):
        for slot in range(4):
            if start + slot < n:
                squared_distances(queries, columns, start + slot, incoming[slot])
            else:
                incoming[slot].fill(np.inf)
        for level in range(k + 1):
            kept = nearest[level]
            for i in range(width):
                least, a[i] = _ordered(kept[i], a[i])
                least, b[i] = _ordered(least, b[i])
                least, c[i] = _ordered(least, c[i])
                kept[i], d[i] = _ordered(least, d[i])

    result = np.empty(len(wanted))
    for i in range(len(wanted)):
        result[i] = 1 / (np.sqrt(nearest[k, i]) + 2)
    return result
