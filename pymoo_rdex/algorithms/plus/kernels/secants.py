"""The Jacobian at a point, from one measured elsewhere and from the values of near points."""

import numpy as np

from pymoo_rdex.algorithms.plus.kernels.elimination import solve
from pymoo_rdex.kernels.jit import Floats, Ints, lean_kernel

_LEAST_RIDGE = 1e-8  # a numerical guard


@lean_kernel
def nearest(known: Floats, u: Floats, floor: float, rows: Ints, squares: Floats) -> int:
    """List the rows of `known` nearest to `u` with their squared distances, if above `floor`."""
    count = 0
    for i in range(len(known)):
        square = 0.0
        for j in range(len(u)):
            square += (known[i, j] - u[j]) * (known[i, j] - u[j])
        if square > floor and (count < len(rows) or square < squares[count - 1]):
            count = min(count + 1, len(rows))
            slot = count - 1
            while slot > 0 and squares[slot - 1] > square:
                rows[slot], squares[slot] = rows[slot - 1], squares[slot - 1]
                slot -= 1
            rows[slot], squares[slot] = i, square
    return count


@lean_kernel
def unfold(
    jacobian: Floats, own: Floats, near: Floats, squares: Floats, least_g: Floats, changes: Floats
) -> None:
    """Undo the absolute value in inequalities of the form |h| − tolerance.

    The least value seen of an inequality is taken for its fold, where h = 0. Rows of `near` that
    lie across the fold are mirrored. The gradient may come from the other side too, so it gets the
    sign that explains the rows better. An ordinary inequality never reaches its fold, and stays as
    it is. `own` and the rows hold variables and then constraint values.
    """
    n = len(jacobian)
    for c in range(len(least_g)):
        fold, misfit_difference = min(least_g[c], 0.0), 0.0
        height = own[n + c] - fold
        for a in range(len(near)):
            change = 0.0
            for j in range(n):
                change += (near[a, j] - own[j]) * jacobian[j, c]
            changes[a], seen = change, near[a, n + c] - fold
            misfits = abs(abs(height - change) - seen) - abs(abs(height + change) - seen)
            misfit_difference += misfits / squares[a]
        sign = -1.0 if misfit_difference < 0 else 1.0
        for j in range(n):
            jacobian[j, c] *= sign
        for a in range(len(near)):
            if height + sign * changes[a] < 0:
                near[a, n + c] = 2 * fold - near[a, n + c]


@lean_kernel
def fit_secants(
    jacobian: Floats, own: Floats, near: Floats, squares: Floats, trust: float, system: Floats
) -> None:
    """Change `jacobian` as little as will explain the secants from `own` to the rows of `near`.

    This is Broyden's update with several secants. Curvature spoils a secant by its length, so its
    squared length times `trust` is its ridge. `near` and `system` are overwritten.
    """
    (n, m), k = jacobian.shape, len(near)
    for a in range(k):
        secant = near[a]
        for j in range(n + m):
            secant[j] = (secant[j] - own[j]) / np.sqrt(squares[a])
        for c in range(m):
            system[a, k + c] = secant[n + c]
            for j in range(n):
                system[a, k + c] -= secant[j] * jacobian[j, c]
        for b in range(a + 1):
            overlap = 0.0
            for j in range(n):
                overlap += secant[j] * near[b, j]
            system[b, a] = overlap
        system[a, a] += _LEAST_RIDGE + trust * squares[a]
    solve(system, k, k + m)
    for a in range(k):
        for j in range(n):
            for c in range(m):
                jacobian[j, c] += near[a, j] * system[a, k + c]
