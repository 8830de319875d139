"""The matrix work of the models.

These loops stand in for BLAS, whose threads slow small matrices down and change the rounding, and
with it the run that a seed gives.
"""

import math

import numpy as np

from pymoo_rdex.kernels.jit import Floats, kernel


def transposed(matrix: Floats) -> Floats:
    return np.ascontiguousarray(matrix.T)


def product(left: Floats, right: Floats) -> Floats:
    """`left @ right`."""
    out = np.zeros((len(left), right.shape[1]))
    _add_product(np.ascontiguousarray(left), np.ascontiguousarray(right), out)
    return out


@kernel
def _add_product(left: Floats, right: Floats, out: Floats) -> None:
    """It adds four rows of `right` at a time, and skips the zeros of a triangular `left`."""
    n_in_fours = len(right) // 4 * 4
    for i in range(len(left)):
        row = out[i]
        for k in range(0, n_in_fours, 4):
            a, b, c, d = left[i, k], left[i, k + 1], left[i, k + 2], left[i, k + 3]
            if a == 0 and b == 0 and c == 0 and d == 0:
                continue
            first, second, third, fourth = right[k], right[k + 1], right[k + 2], right[k + 3]
            for j in range(len(row)):
                row[j] += (a * first[j] + b * second[j]) + (c * third[j] + d * fourth[j])
        for k in range(n_in_fours, len(right)):
            factor, values = left[i, k], right[k]
            for j in range(len(row)):
                row[j] += factor * values[j]


def squared_distances(rows: Floats, others: Floats) -> Floats:
    """From each of `rows` to each of `others`."""
    out = np.zeros((len(rows), len(others)))
    _add_gaps(np.ascontiguousarray(rows), transposed(others), out)
    return out


@kernel
def _add_gaps(rows: Floats, columns: Floats, out: Floats) -> None:
    for i in range(len(rows)):
        row = out[i]
        for k in range(len(columns)):
            u, values = rows[i, k], columns[k]
            for j in range(len(row)):
                row[j] += (u - values[j]) * (u - values[j])


def covariances(rows: Floats, others: Floats, weights: Floats) -> Floats:
    """k(u, v) for each u of `rows` and each v of `others`, with the weights w:

    k = 1 + u·v + w₀ Σuᵢ²vᵢ² + w₁ (u·v)² + w₂ |u − v|³ + w₃ Σ|uᵢ − vᵢ|³ − w₄ Σ|uᵢ − vᵢ|
        − w₅ |u − v|
    """
    out, scratch = np.zeros((len(rows), len(others))), np.empty((2, len(others)))
    _add_covariances(np.ascontiguousarray(rows), transposed(others), weights, scratch, out)
    return out


@kernel
def _add_covariances(
    rows: Floats, columns: Floats, weights: Floats, scratch: Floats, out: Floats
) -> None:
    squares, products, cubic = weights[0], weights[1], weights[2]
    splines, kinks, cone = weights[3], weights[4], weights[5]
    dots, gaps = scratch[0], scratch[1]
    for i in range(len(rows)):
        row = out[i]
        for j in range(len(row)):
            dots[j] = gaps[j] = 0.0
        for k in range(len(columns)):
            u, values = rows[i, k], columns[k]
            for j in range(len(row)):
                dot, gap = u * values[j], abs(u - values[j])
                dots[j] += dot
                gaps[j] += gap * gap
                row[j] += squares * dot * dot + gap * (splines * gap * gap - kinks)
        for j in range(len(row)):
            row[j] += 1.0 + dots[j] * (1.0 + products * dots[j])
            row[j] += (cubic * gaps[j] - cone) * math.sqrt(gaps[j])


def inverse_root(matrix: Floats, nugget: float) -> Floats:
    """L⁻¹, where L Lᵀ = matrix + nugget·I. The nugget grows until it outweighs the rounding."""
    identity = np.eye(len(matrix))
    while nugget < math.inf:
        work = np.hstack((matrix + nugget * identity, identity))
        if _eliminate(work, nugget / 2):
            return work[:, len(matrix) :].copy()
        nugget *= 100
    raise FloatingPointError("the matrix is not finite")


@kernel
def _eliminate(work: Floats, least_pivot: float) -> bool:
    """Cholesky's method: turn [A | I] into [Lᵀ | L⁻¹]. False if a pivot is too small."""
    n = len(work)
    for i in range(n):
        row = work[i, i : n + i + 1]
        for k in range(i):
            above = work[k, i : n + k + 1]
            factor = above[0]
            for j in range(len(above)):
                row[j] -= factor * above[j]
        if not row[0] > least_pivot:
            return False
        scale = 1.0 / math.sqrt(row[0])
        for j in range(len(row)):
            row[j] *= scale
    return True
