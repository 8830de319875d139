"""The terms from which every SDC problem is put together, for a batch of points.

Each distance function is a kernel of its own, so that a problem compiles only the one it uses.
Squares are written as products, since Numba compiles a routine for `**`.
"""

from math import atan2, cos, e, exp, floor, pi, sin, sqrt

import numpy as np

from pymoo_rdex.kernels.jit import Floats, lean_kernel

ELLIPSE, RING, BALL = range(3)  # the shapes of the constraints on the position variables
LINEAR, COSINE = range(2)  # the two kinds of transformation, and of linkage


@lean_kernel
def split_variables(
    X: Floats, transform: int, lower: Floats, upper: Floats, linkage: Floats, Y: Floats, Z: Floats
) -> None:
    """Write the inner problem's variables to `Y`, and the distance function's to `Z`.

    A row of `X` holds the position variables, the constraint variables and the distance variables,
    in this order. Each inner variable is the sum of a group of variables, modulo 0.5, transformed
    to the inner problem's bounds. The later half of the distance variables is linked to x₁.
    """
    q, n_last, n_linked = len(lower), Z.shape[1], len(linkage)
    n_obj, n_free = X.shape[1] - n_last - q, n_last - n_linked
    for row in range(len(X)):
        for j in range(q):
            t, low = X[row, n_obj + j], lower[j]
            if j < n_linked:
                for member in range(j + q, q + n_linked, q):
                    t += X[row, n_obj + member]
                t -= np.floor(2 * t) / 2  # t mod 0.5, exactly
                t = 1 - 2 * t if transform == LINEAR else cos(pi * t)
            Y[row, j] = low + t * (upper[j] - low)
        for j in range(n_last):
            z = X[row, n_obj + q + j]
            Z[row, j] = 10 * (z if j < n_free else linkage[j - n_free] * z - X[row, 0])


@lean_kernel
def sphere(Z: Floats, d: Floats) -> None:
    for row in range(len(Z)):
        squares = 0.0
        for z in Z[row]:
            squares += z * z
        d[row] = squares


@lean_kernel
def largest_coordinate(Z: Floats, d: Floats) -> None:
    for row in range(len(Z)):
        largest = 0.0
        for z in Z[row]:
            largest = max(largest, abs(z))
        d[row] = largest


@lean_kernel
def _squares_and_cosines(point: Floats) -> tuple[float, float]:
    squares, cosines = 0.0, 0.0
    for z in point:
        squares += z * z
        cosines += cos(2 * pi * (z - floor(z + 0.5)))  # small angles are the quickest
    return squares, cosines


@lean_kernel
def rastrigin(Z: Floats, d: Floats) -> None:
    for row in range(len(Z)):
        squares, cosines = _squares_and_cosines(Z[row])
        d[row] = squares + 10 * (Z.shape[1] - cosines)


@lean_kernel
def griewank(Z: Floats, d: Floats) -> None:
    for row in range(len(Z)):
        squares, product = 0.0, 1.0
        for i in range(Z.shape[1]):
            z = Z[row, i]
            squares += z * z
            product *= cos(z / sqrt(i + 1))
        d[row] = squares / 4000 - product + 1


@lean_kernel
def ackley(Z: Floats, d: Floats) -> None:
    n = Z.shape[1]
    for row in range(len(Z)):
        squares, cosines = _squares_and_cosines(Z[row])
        d[row] = 20 - 20 * exp(-0.2 * sqrt(squares / n)) - exp(cosines / n) + e


@lean_kernel
def _angle(opposite: float, adjacent: float) -> float:
    return 1.0 if opposite == 0 and adjacent == 0 else atan2(opposite, adjacent)


@lean_kernel
def shape_constraints(p1: float, p2: float, shape: int, b: float) -> tuple[float, float]:
    """The first two constraints of a two-objective problem at the position (p1, p2)."""
    if shape == ELLIPSE:
        c = b / 10
        return c * c * (p1 * p1) + p2 * p2 - c * c, c * (1 - p1) - p2
    c, rho, sigma8 = b / 100, p1 * p1 + p2 * p2, sin(4 * _angle(p2, p1))
    for _ in range(3):
        sigma8 *= sigma8
    outer, inner = c + 0.05 + 0.4 * (sigma8 * sigma8), c - 0.2 * sigma8
    return rho - outer * outer, inner * inner - rho


@lean_kernel
def assemble(
    X: Floats, gap: Floats, violation: Floats, d: Floats, shape: int, b: float, F: Floats, G: Floats
) -> None:
    """Write `F` and `G`, from the inner problem's f − f* and violation and from the distance d."""
    stretch = 2.0 if shape == RING else 4.0
    for row in range(len(X)):
        p1, p2 = stretch * X[row, 0], stretch * X[row, 1]
        p3 = stretch * X[row, 2] if shape == BALL else 0.0
        rho, h, g = p1 * p1 + p2 * p2 + p3 * p3, gap[row], d[row]
        h, g = 0.0 if abs(h) <= 1e-3 else h, 0.0 if g < 1e-8 else g
        radius = 1 + (1 - rho) * (1 - rho) + h + g
        alpha = _angle(sqrt(p2 * p2 + p3 * p3), p1)
        f1, f2 = radius * cos(alpha), radius * sin(alpha)
        if shape == BALL:
            beta = _angle(p3, p2)
            f2, F[row, 2] = f2 * cos(beta), f2 * sin(beta)
            g1, g2 = 0.5 - rho, -2 - rho
        else:
            g1, g2 = shape_constraints(p1, p2, shape, b)
        F[row, 0], F[row, 1] = f1, f2
        G[row, 0], G[row, 1], G[row, 2] = g1, g2, violation[row]
