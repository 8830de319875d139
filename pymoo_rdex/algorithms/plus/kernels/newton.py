"""Newton steps towards feasibility, with slopes fitted to nearby points, in the unit box."""

import numpy as np

from pymoo_rdex.kernels.density import squared_distances
from pymoo_rdex.kernels.jit import Floats, kernel

_OVERSHOOT = 1.05  # lands just inside an inequality
_RIDGE = 1e-9


@kernel
def newton_steps(
    points: Floats, values: Floats, known: Floats, known_values: Floats, n_inequalities: int
) -> Floats:
    """For each point, the shortest step that meets its linearised constraints.

    `points` and `known` have one column a point. `values` and `known_values` have one row a point,
    with the inequalities first.
    """
    steps, squares = np.zeros((len(values), len(points))), np.empty(len(known_values))
    for p in range(len(values)):
        squared_distances(known, points, p, squares)
        slopes = _fitted_slopes(points, p, values[p], known, known_values, squares)
        _project(points, p, values[p], slopes, n_inequalities, steps[p])
    return steps


@kernel
def _fitted_slopes(
    points: Floats, p: int, own: Floats, known: Floats, known_values: Floats, squares: Floats
) -> Floats:
    """(variables, constraints), by least squares on the secants to the nearest known points."""
    n_var = len(points)
    gram, slopes, move = np.zeros((n_var, n_var)), np.zeros((n_var, len(own))), np.empty(n_var)
    keys, key = squares.view(np.int64), 0
    for i in range(len(keys)):  # the position goes in the low bits, as the minimum then names it
        keys[i] = (keys[i] & ~1023) | i if squares[i] > 1e-28 else 0
    for _ in range(3 * n_var // 2 + 2):
        floor, key = key, np.iinfo(np.int64).max
        for i in range(len(keys)):
            key = min(key, keys[i] if keys[i] > floor else np.iinfo(np.int64).max)
        if key == np.iinfo(np.int64).max:
            break
        i = key & 1023
        for j in range(n_var):
            move[j] = known[j, i] - points[j, p]
        for j in range(n_var):
            weight = move[j] / squares[i]
            for k in range(n_var):
                gram[j, k] += weight * move[k]
            for c in range(len(own)):
                slopes[j, c] += weight * (known_values[i, c] - own[c])
    _solve(gram, 10 * _RIDGE, slopes)
    return slopes


@kernel
def _project(
    points: Floats, p: int, own: Floats, slopes: Floats, n_inequalities: int, step: Floats
) -> None:
    n_var = len(step)
    active, free, normal = np.zeros(len(own)), np.ones(n_var), np.empty(n_var)
    for _ in range(3):  # each round holds the bounds and inequalities that the last one ran into
        gram, pull = np.zeros((n_var, n_var)), np.zeros((n_var, 1))
        for c in range(len(own)):
            change, square = 0.0, 0.0
            for j in range(n_var):
                normal[j] = free[j] * slopes[j, c]
                change, square = change + step[j] * slopes[j, c], square + normal[j] ** 2
            if c >= n_inequalities or own[c] + change > 0:
                active[c] = 1
            if active[c] == 0 or not 0 < square < np.inf:
                continue
            residual = change + own[c] * (_OVERSHOOT if c < n_inequalities and own[c] > 0 else 1)
            for j in range(n_var):
                weight = normal[j] / square
                pull[j, 0] += weight * residual
                for k in range(n_var):
                    gram[j, k] += weight * normal[k]
        _solve(gram, _RIDGE, pull)
        for j in range(n_var):
            wanted = step[j] - pull[j, 0] if abs(pull[j, 0]) < np.inf else step[j]
            step[j] = min(max(wanted, -points[j, p]), 1 - points[j, p])
            free[j] *= step[j] == wanted


@kernel
def _solve(gram: Floats, ridge: float, right: Floats) -> None:
    """Replace `right` by (gram + ridge·I)⁻¹ right. Elimination needs no pivoting here.

    LAPACK would make the result depend on its threads, and costs more at these sizes.
    """
    n = len(gram)
    for j in range(n):
        gram[j, j] += ridge
        for i in range(j + 1, n):
            factor, row, pivot_row = gram[j, i] / gram[j, j], gram[i, i:], gram[j, i:]
            for k in range(len(row)):
                row[k] -= factor * pivot_row[k]
            for c in range(right.shape[1]):
                right[i, c] -= factor * right[j, c]
    for j in range(n - 1, -1, -1):
        for c in range(right.shape[1]):
            right[j, c] /= gram[j, j]
            for i in range(j):
                right[i, c] -= gram[i, j] * right[j, c]
