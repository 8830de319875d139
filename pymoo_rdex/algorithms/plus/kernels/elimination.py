"""Small symmetric systems. LAPACK would make a run depend on its threads, and costs more here."""

from typing import Any

from pymoo_rdex.kernels.jit import Floats, lean_kernel


@lean_kernel
def solve(system: Floats, n: Any, width: Any) -> None:
    """Solve the first `n` rows in place, for the right-hand sides in columns `n` to `width`.

    Only the upper triangle is read. No leading minor may be singular, as there is no pivoting.
    """
    for j in range(n):
        for i in range(j + 1, n):
            if system[j, i] != 0:
                factor = system[j, i] / system[j, j]
                row, pivot_row = system[i, i:width], system[j, i:width]
                for k in range(len(row)):
                    row[k] -= factor * pivot_row[k]
    for j in range(n - 1, -1, -1):
        for c in range(n, width):
            system[j, c] /= system[j, j]
            for i in range(j):
                system[i, c] -= system[i, j] * system[j, c]


@lean_kernel
def add_outer(system: Floats, column: Floats, weight: float) -> None:
    """Add weight · column · columnᵀ to the upper triangle. Zeros cost nothing."""
    for a in range(len(column)):
        if column[a] != 0:
            factor, row, rest = weight * column[a], system[a, a:], column[a:]
            for b in range(len(rest)):
                row[b] += factor * rest[b]
