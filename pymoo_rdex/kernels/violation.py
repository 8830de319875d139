"""Constraint violation, as pymoo defines it by default."""

import math

import numpy as np

from pymoo_rdex.kernels.jit import Floats, lean_kernel

EQUALITY_TOLERANCE = 1e-4


def total_violation(F: Floats, G: Floats, H: Floats) -> tuple[Floats, int]:
    """The violation Σ max(0, g) + Σ max(0, |h| − 1e-4) of each point, and the number of failures.

    An evaluation has failed if an objective or the sum is not finite. Its violation is infinite.
    """
    violation = np.zeros(len(F))
    if H.shape[1]:
        _add_excess(F, np.abs(H) - EQUALITY_TOLERANCE, violation)
    return violation, _add_excess(F, G, violation)


@lean_kernel
def _add_excess(F: Floats, G: Floats, violation: Floats) -> int:
    n_failed = 0
    for i in range(len(F)):
        total = 0.0
        for j in range(G.shape[1]):
            g = G[i, j]
            total += 0.0 if g <= 0 else g  # NaN passes through
        total += violation[i]
        for m in range(F.shape[1]):
            if not math.isfinite(F[i, m]):
                total = math.inf
                break
        failed = not total < math.inf
        violation[i] = math.inf if failed else total
        n_failed += failed
    return n_failed


def each_violation(G: Floats, H: Floats) -> Floats:
    """The terms of that sum, one column a constraint; 0 where a value is not finite."""
    excess = np.concatenate((G, np.abs(H) - EQUALITY_TOLERANCE), axis=1) if H.shape[1] else G
    return np.where((excess > 0) & (excess < math.inf), excess, 0.0)
