"""The terms from which every SDC problem is put together, for a batch of points."""

from math import atan2, cos, e, exp, floor, pi, sin, sqrt

import numpy as np

from pymoo_rdex.kernels.jit import Floats, kernel

ELLIPSE, RING, BALL = range(3)
SPHERE, MAX, RASTRIGIN, GRIEWANK, ACKLEY = range(5)
LINEAR, COSINE = range(2)


@kernel
def inner_variables(
    X: Floats, n_obj: int, n_linked: int, fold: int, lower: Floats, upper: Floats
) -> Floats:
    """Deal the variables after the first `n_obj` into groups, and fold each into its bounds."""
    q = len(lower)
    Y = np.empty((len(X), q))
    for row in range(len(X)):
        for j in range(q):
            t = X[row, n_obj + j]
            if j < n_linked:
                for member in range(j + q, q + n_linked, q):
                    t += X[row, n_obj + member]
                t -= np.floor(2 * t) / 2  # t mod 0.5, exactly
                t = 1 - 2 * t if fold == LINEAR else cos(pi * t)
            Y[row, j] = lower[j] + t * (upper[j] - lower[j])
    return Y


@kernel
def _distance(z: Floats, kind: int) -> float:
    squares, largest = 0.0, 0.0
    for i in range(len(z)):
        squares += z[i] ** 2
        largest = max(largest, abs(z[i]))
    if kind == SPHERE:
        return squares
    if kind == MAX:
        return largest
    if kind == GRIEWANK:
        product = 1.0
        for i in range(len(z)):
            product *= cos(z[i] / sqrt(i + 1))
        return squares / 4000 - product + 1
    waves = 0.0
    for i in range(len(z)):
        waves += cos(2 * pi * (z[i] - floor(z[i] + 0.5)))  # small angles are the quickest
    if kind == RASTRIGIN:
        return squares + 10 * (len(z) - waves)
    return 20 - 20 * exp(-0.2 * sqrt(squares / len(z))) - exp(waves / len(z)) + e


@kernel
def distances(X: Floats, n_last: int, link_weights: Floats, kind: int) -> Floats:
    """The distance function of the last `n_last` variables, the linked ones following x₁."""
    d = np.empty(len(X))
    z = np.empty(n_last)
    first, n_free = X.shape[1] - n_last, n_last - len(link_weights)
    for row in range(len(X)):
        for j in range(n_free):
            z[j] = 10 * X[row, first + j]
        for j in range(n_free, n_last):
            z[j] = 10 * (link_weights[j - n_free] * X[row, first + j] - X[row, 0])
        value = _distance(z, kind)
        d[row] = 0.0 if value < 1e-8 else value
    return d


@kernel
def _angle(opposite: float, adjacent: float) -> float:
    return 1.0 if opposite == 0 and adjacent == 0 else atan2(opposite, adjacent)


@kernel
def shape_constraints(p1: float, p2: float, shape: int, b: float) -> tuple[float, float]:
    """The first two constraints of a two-objective problem at the position (p1, p2)."""
    if shape == ELLIPSE:
        c = b / 10
        return c**2 * p1**2 + p2**2 - c**2, c * (1 - p1) - p2
    c, rho, sigma = b / 100, p1**2 + p2**2, sin(4 * _angle(p2, p1))
    return rho - (c + 0.05 + 0.4 * sigma**16) ** 2, (c - 0.2 * sigma**8) ** 2 - rho


@kernel
def assemble(
    X: Floats, gap: Floats, violation: Floats, d: Floats, shape: int, b: float
) -> tuple[Floats, Floats]:
    """Objectives and constraints, from the inner problem's f − f* and violation and from d."""
    F = np.empty((len(X), 3 if shape == BALL else 2))
    G = np.empty((len(X), 3))
    stretch = 2.0 if shape == RING else 4.0
    for row in range(len(X)):
        p1, p2 = stretch * X[row, 0], stretch * X[row, 1]
        p3 = stretch * X[row, 2] if shape == BALL else 0.0
        rho = p1**2 + p2**2 + p3**2
        h = 0.0 if abs(gap[row]) <= 1e-3 else gap[row]
        radius = 1 + (1 - rho) ** 2 + h + d[row]
        alpha = _angle(sqrt(p2**2 + p3**2), p1)
        F[row, 0], F[row, 1] = radius * cos(alpha), radius * sin(alpha)
        if shape == BALL:
            beta = _angle(p3, p2)
            F[row, 1], F[row, 2] = F[row, 1] * cos(beta), F[row, 1] * sin(beta)
            G[row, 0], G[row, 1] = 0.5 - rho, -2 - rho
        else:
            G[row, 0], G[row, 1] = shape_constraints(p1, p2, shape, b)
        G[row, 2] = violation[row]
    return F, G
