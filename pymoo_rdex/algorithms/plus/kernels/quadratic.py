"""The quadratic programme of one SQP step, and its BFGS matrix."""

import numpy as np

from pymoo_rdex.algorithms.plus.kernels.elimination import add_outer, solve
from pymoo_rdex.kernels.jit import Floats, lean_kernel

# The usual settings of an interior point method (Nocedal and Wright, 2006)
_MOST_ITERATIONS = 50
_GAP = 1e-11
_TO_BOUNDARY = 0.995  # the share of the way to a bound that a step may go
_LEAST_CENTRING, _MOST_CENTRING = 0.02, 0.5
_LEAST_CURVATURE = 0.2  # Powell's damping (1978)


@lean_kernel
def bfgs_terms(
    moves: Floats, changes: Floats, sigma: float, added: Floats, removed: Floats
) -> None:
    """Write the damped BFGS matrix of these steps and gradient changes as σI + Σ uuᵀ − Σ vvᵀ.

    The rows of `added` get the u, and those of `removed` the v (Nocedal and Wright, 2006).
    """
    k, n = moves.shape
    for a in range(k):
        s, y, u, v = moves[a], changes[a], added[a], removed[a]
        for j in range(n):
            v[j] = sigma * s[j]
        for b in range(a):
            along_added, along_removed = 0.0, 0.0
            for j in range(n):
                along_added += added[b, j] * s[j]
                along_removed += removed[b, j] * s[j]
            for j in range(n):
                v[j] += along_added * added[b, j] - along_removed * removed[b, j]
        modelled, measured = 0.0, 0.0
        for j in range(n):
            modelled += s[j] * v[j]
            measured += s[j] * y[j]
        share = 1.0
        if measured < _LEAST_CURVATURE * modelled:
            share = (1 - _LEAST_CURVATURE) * modelled / (modelled - measured)
        measured = share * measured + (1 - share) * modelled
        for j in range(n):
            u[j] = (share * y[j] + (1 - share) * v[j]) / np.sqrt(measured) if modelled > 0 else 0.0
            v[j] = v[j] / np.sqrt(modelled) if modelled > 0 else 0.0


def saddle_point(
    jacobian: Floats, diagonal: Floats, linear: Floats, lower: Floats, upper: Floats, z: Floats
) -> None:
    """Find z = (d, y), least in d and greatest in y, of ½ dᵀDd + cᵀd + yᵀ(Aᵀd + r) − ½ yᵀEy.

    `jacobian` is A, `diagonal` is (D, E) and `linear` is (c, r). The first entries of z lie between
    `lower` and `upper`, and the others are free. So a y between 0 and μ is the multiplier of an
    inequality whose violation costs μ, and a free one with E = ±1 adds ± a square. The method is
    the primal–dual interior point one; it starts from z, strictly inside.
    """
    n, m = jacobian.shape
    system, work = np.empty((m, m + 1)), np.empty((7, n + m))
    _follow_path(jacobian, diagonal, linear, lower, upper, z, system, work)


@lean_kernel
def _follow_path(
    jacobian: Floats,
    diagonal: Floats,
    linear: Floats,
    lower: Floats,
    upper: Floats,
    z: Floats,
    system: Floats,
    work: Floats,
) -> None:
    """The iterations of `saddle_point`: damped Newton steps along the central path.

    `below` and `above` are the multipliers of the bounds. Each step eliminates d, and solves a
    system in y alone.
    """
    (n, m), n_bounded = jacobian.shape, len(lower)
    below, above, stiffness, right, step = work[0], work[1], work[2], work[3], work[4]
    step_below, step_above = work[5], work[6]
    for i in range(n_bounded):
        below[i], above[i] = 1 / (z[i] - lower[i]), 1 / (upper[i] - z[i])
    gap, centring, unmet = 1.0, 0.1, 1.0
    for _ in range(_MOST_ITERATIONS):
        for i in range(n + m):
            stiffness[i] = diagonal[i]
            right[i] = (-linear[i] if i < n else linear[i]) - diagonal[i] * z[i]
        target = centring * gap
        for i in range(n_bounded):
            stiffness[i] += below[i] / (z[i] - lower[i]) + above[i] / (upper[i] - z[i])
            right[i] += target / (z[i] - lower[i]) - target / (upper[i] - z[i])
        for a in range(m):
            for b in range(m):
                system[a, b] = 0.0
            system[a, a], system[a, m] = stiffness[n + a], right[n + a]
        for j in range(n):
            for a in range(m):
                right[j] -= jacobian[j, a] * z[n + a]
            reach = z[j] + right[j] / stiffness[j]
            for a in range(m):
                system[a, m] += jacobian[j, a] * reach
            add_outer(system, jacobian[j], 1 / stiffness[j])
        for a in range(m):
            system[a, a] *= 1 + 1e-13  # functions may be multiples of each other
        solve(system, m, m + 1)
        for a in range(m):
            step[n + a] = system[a, m]
        for j in range(n):
            for a in range(m):
                right[j] -= jacobian[j, a] * step[n + a]
            step[j] = right[j] / stiffness[j]

        fastest, total = _TO_BOUNDARY, 0.0  # the largest share of its room that anything would use
        for i in range(n_bounded):
            down, up = -step[i] / (z[i] - lower[i]), step[i] / (upper[i] - z[i])
            step_below[i] = target / (z[i] - lower[i]) + below[i] * (down - 1)
            step_above[i] = target / (upper[i] - z[i]) + above[i] * (up - 1)
            fastest = max(fastest, max(down, up))
            fastest = max(fastest, max(-step_below[i] / below[i], -step_above[i] / above[i]))
            total += step[i] + step_below[i] + step_above[i]
        if not abs(total) < np.inf:
            return
        length, gap = _TO_BOUNDARY / fastest, 0.0
        for i in range(n + m):
            z[i] += length * step[i]
        for i in range(n_bounded):
            below[i] += length * step_below[i]
            above[i] += length * step_above[i]
            gap += (below[i] * (z[i] - lower[i]) + above[i] * (upper[i] - z[i])) / (2 * n_bounded)
        centring = min(max((1 - length) * (1 - length), _LEAST_CENTRING), _MOST_CENTRING)
        unmet *= 1 - length
        if gap < _GAP and unmet < _GAP:
            return
