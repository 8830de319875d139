"""Projection of a point onto linear constraints, within the bounds.

`jacobian` has a row for each variable, in units of its range, and a column for each constraint.
`least` and `most` limit the change of each constraint's value.
"""

import numpy as np

from pymoo_rdex.algorithms.plus.kernels.elimination import add_outer, solve
from pymoo_rdex.kernels.jit import Bools, Floats, Ints, kernel, lean_kernel

_PASSES = 6  # over the integer variables: three that keep the child's move, and three that need not

# Limits on the cost, and numerical guards
_WORK_PER_BATCH = 1e9  # multiplications, which take about a second
_ROUNDS = 24
_MOST_HELD = 400  # active constraints at a time; the solve costs their cube
_RIDGE = 1e-9
_NEAR = 1e-11  # a distance that counts as none


def work_allowance() -> Floats:
    """The multiplications that the projections of one batch may use. `project` counts them down."""
    return np.array([_WORK_PER_BATCH])


def project(
    x: Floats,
    jacobian: Floats,
    least: Floats,
    most: Floats,
    bounds: Floats,
    movable: Bools,
    allowance: Floats,
) -> bool:
    """Move `x` by the shortest step, and shift the limits along. Returns whether they are met.

    This is an active set method that only adds: each round makes active the bounds and limits that
    the last one broke. A variable on a bound stays there, unless the others cannot meet the limits.
    """
    n, m = jacobian.shape
    size = min(m, 2 * n + 2, _MOST_HELD)
    scratch = np.empty((size, size + 1)), np.zeros((5, max(n, m))), np.empty(size, np.int64)
    return _project(x, jacobian, least, most, bounds, movable, allowance, *scratch)


@lean_kernel
def _project(
    x: Floats,
    jacobian: Floats,
    least: Floats,
    most: Floats,
    bounds: Floats,
    movable: Bools,
    allowance: Floats,
    system: Floats,
    work: Floats,
    rows: Ints,
) -> bool:
    (n, m), size = jacobian.shape, len(rows)
    squares, slack, free, held, column = work[0], work[1], work[2], work[3], work[4]
    for j in range(n):
        for c in range(m):
            squares[c] += jacobian[j, c] * jacobian[j, c]
    for c in range(m):
        slack[c] = _NEAR * np.sqrt(squares[c]) + 10 * _RIDGE * max(least[c], -most[c], 0.0)

    for attempt in range(2):
        for j in range(n):
            free[j] = movable[j] and (attempt > 0 or bounds[0, j] < x[j] < bounds[1, j])
        for c in range(m):
            held[c] = least[c] == most[c]
        idle = 0  # rounds that ran into nothing new
        for _ in range(_ROUNDS):
            k, met = np.int64(0), True
            for c in range(m):
                inset = min(slack[c], (most[c] - least[c]) / 2)
                missed = max(least[c], -most[c]) > slack[c] - inset and 0 < squares[c] < np.inf
                if missed:
                    idle = idle if held[c] else 0
                    met, held[c] = False, 1
                if held[c] and k < size and 0 < squares[c] < np.inf:
                    rows[k], column[k] = c, min(max(0.0, least[c] + inset), most[c] - inset)
                    k += 1
            if met:
                return True
            if idle > 1 or allowance[0] < 0:
                break
            for a in range(k):
                for b in range(k):
                    system[a, b] = 0.0
                system[a, a], system[a, k] = _RIDGE * squares[rows[a]], column[a]
            n_entries = 0
            for j in range(n):
                if free[j]:
                    for a in range(k):
                        column[a] = jacobian[j, rows[a]]
                        n_entries += column[a] != 0
                    add_outer(system, column[:k], 1.0)
            solve(system, k, k + 1)
            allowance[0] -= n_entries * k / 2 + k * k * k / 6 + 4 * n * m
            idle += 1
            for j in range(n):
                if free[j]:
                    step, width = 0.0, bounds[1, j] - bounds[0, j]
                    for a in range(k):
                        step += jacobian[j, rows[a]] * system[a, k]
                    wanted = x[j] + step * width if abs(step) < np.inf else x[j]
                    reached = min(max(wanted, bounds[0, j]), bounds[1, j])
                    if reached != wanted:
                        free[j], idle = 0.0, 0
                    step, x[j] = (reached - x[j]) / width, reached
                    for c in range(m):
                        least[c] -= step * jacobian[j, c]
                        most[c] -= step * jacobian[j, c]
    return False


@kernel
def step_towards(
    x: Floats,
    parent: Floats,
    jacobian: Floats,
    least: Floats,
    most: Floats,
    bounds: Floats,
    order: Ints,
    allowance: Floats,
) -> None:
    """As `project`, by whole steps of the variables in `order`, each taken if it brings `x` nearer.

    The first passes spare the variables in which `x` differs from `parent`, to keep the move.
    """
    n, m = jacobian.shape
    weights = np.empty(m)
    for c in range(m):
        weights[c] = 1e-300
        for j in range(n):
            weights[c] += jacobian[j, c] * jacobian[j, c]
        weights[c] = 1 / weights[c]
    for turn in range(_PASSES):
        allowance[0] -= 8 * n * m
        for j in order:
            if turn < _PASSES // 2 and x[j] != parent[j]:
                continue
            width, before, pull, stiffness = bounds[1, j] - bounds[0, j], 0.0, 0.0, 0.0
            for c in range(m):
                miss, slope = min(max(0.0, least[c]), most[c]), jacobian[j, c] / width
                before += weights[c] * miss * miss
                pull += weights[c] * miss * slope
                stiffness += weights[c] * slope * slope * (miss != 0)
            if before < _NEAR * _NEAR:
                return
            if pull == 0:
                continue
            step = max(np.rint(abs(pull) / stiffness), 1.0) * (1.0 if pull > 0 else -1.0)
            step, after = min(max(step, bounds[0, j] - x[j]), bounds[1, j] - x[j]), 0.0
            for c in range(m):
                change = step / width * jacobian[j, c]
                miss = min(max(0.0, least[c] - change), most[c] - change)
                after += weights[c] * miss * miss
            if after < before * (1 + 1e-9 * (turn % 3)):  # a level step may lead on
                x[j] += step
                for c in range(m):
                    least[c] -= step / width * jacobian[j, c]
                    most[c] -= step / width * jacobian[j, c]
