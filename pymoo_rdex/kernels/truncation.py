"""SPEA2's truncation: delete the point whose sorted distances are lexicographically smallest.

A point's list starts with a run of zeros and its nearest positive distance. Those two figures are
kept up to date in O(n) a deletion. They settle most comparisons, one more distance settles nearly
all others, and only what is still tied has its whole list sorted, once.

Distances are not negative, so they order like their bit patterns. They are compared as integers,
whose minimum vectorises under strict IEEE arithmetic.
"""

from typing import Any

import numpy as np

from pymoo_rdex.kernels.density import squared_distances
from pymoo_rdex.kernels.jit import Floats, Ints, kernel
from pymoo_rdex.kernels.sorting import stable_order

_FAR = np.iinfo(np.int64).max  # beyond every distance, infinity included


@kernel
def _distances(columns: Floats, i: int, gone: Ints, out: Floats) -> Ints:
    """The distances from point `i`, as bit patterns; `_FAR` for deleted points."""
    squared_distances(columns, columns, i, out)
    for j in range(len(out)):
        out[j] = np.sqrt(out[j])
    bits = out.view(np.int64)
    for j in range(len(bits)):
        bits[j] |= gone[j]
    return bits


@kernel
def _next_above(distances: Ints, floor: Any) -> int:
    least = _FAR
    for j in range(len(distances)):
        least = min(least, distances[j] if distances[j] > floor else _FAR)
    return least


@kernel
def _count(distances: Ints, value: int) -> int:
    count = 0
    for j in range(len(distances)):
        count += distances[j] == value
    return count


@kernel
def _following(distances: Ints, nearest: int) -> int:
    """The entry after the nearest positive one in the sorted list."""
    return nearest if _count(distances, nearest) > 1 else _next_above(distances, nearest)


@kernel
def _precedes(a: Ints, order_a: Ints, b: Ints, order_b: Ints) -> bool:
    """Whether the distances `a` come strictly before `b`, walking both in ascending order."""
    at_b = 0
    for at_a in range(len(a)):
        if a[order_a[at_a]] == _FAR:
            continue
        while b[order_b[at_b]] == _FAR:
            at_b += 1
        if a[order_a[at_a]] != b[order_b[at_b]]:
            return bool(a[order_a[at_a]] < b[order_b[at_b]])
        at_b += 1
    return False


@kernel
def _first_twins(columns: Floats, n_zeros: Ints) -> Ints:
    """For each point, the first one with the same coordinates."""
    twin = np.arange(columns.shape[1])
    for i in range(len(twin)):
        for j in range(i if n_zeros[i] > 1 else 0):
            m = 0
            while m < len(columns) and columns[m, i] == columns[m, j]:
                m += 1
            if m == len(columns):
                twin[i] = j
                break
    return twin


@kernel
def truncate(columns: Floats, n_keep: int) -> Ints:
    """The positions of the `n_keep` points that are left, ascending. Values must be finite."""
    n = columns.shape[1]
    gone = np.zeros(n, np.int64)
    scratch = np.empty((2, n))
    n_zeros, nearest = np.zeros(n, np.int64), np.full(n, _FAR)
    for i in range(n):
        squared_distances(columns, columns, i, scratch[0])
        squares = scratch[0].view(np.int64)
        for j in range(n):
            n_zeros[j] += squares[j] == 0
            nearest[j] = min(nearest[j], squares[j] if squares[j] > 0 else _FAR)
    as_floats = nearest.view(np.float64)
    for i in range(n):
        if nearest[i] != _FAR:
            as_floats[i] = np.sqrt(as_floats[i])

    twin, last_compared = _first_twins(columns, n_zeros), np.full(n, -1)
    # Rows are only written on a deep tie, so this costs address space and little memory.
    orders, has_order = np.empty((n, n), np.int32), np.zeros(n, np.bool_)

    for step in range(n - n_keep):
        most_zeros, least = 0, _FAR
        for i in range(n):
            most_zeros = max(most_zeros, n_zeros[i])
        for i in range(n):
            least = min(least, nearest[i] if n_zeros[i] == most_zeros else _FAR)

        victim, victim_row, victim_next, spare = -1, gone, _FAR, 0
        for i in range(n):
            if nearest[i] != least or n_zeros[i] != most_zeros or last_compared[twin[i]] == step:
                continue
            last_compared[twin[i]] = step  # its later twins tie with it in full, and lose
            row = _distances(columns, i, gone, scratch[spare])
            following = _following(row, least)
            wins = victim < 0 or following < victim_next
            if victim >= 0 and following == victim_next:
                for point, distances in ((twin[i], row), (twin[victim], victim_row)):
                    if not has_order[point]:
                        has_order[point] = True
                        order = stable_order(distances)
                        for j in range(n):
                            orders[point, j] = order[j]
                wins = _precedes(row, orders[twin[i]], victim_row, orders[twin[victim]])
            if wins:
                victim, victim_row, victim_next, spare = i, row, following, 1 - spare

        gone[victim] = _FAR
        remains = False  # a twin that stays keeps everyone's nearest distance as it is
        for j in range(n):
            n_zeros[j] -= victim_row[j] == 0
            remains |= (twin[j] == twin[victim]) & (gone[j] == 0)
        n_zeros[victim] = 0
        for j in range(0 if remains else n):
            if victim_row[j] == nearest[j] and gone[j] == 0:
                nearest[j] = _next_above(_distances(columns, j, gone, scratch[spare]), np.int64(0))

    kept, n_kept = np.empty(n, np.int64), 0
    for i in range(n):
        kept[n_kept] = i
        n_kept += gone[i] == 0
    return kept[:n_kept]
