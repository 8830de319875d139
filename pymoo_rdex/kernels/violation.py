"""Constraint violation, as pymoo defines it by default."""

import numpy as np

from pymoo_rdex.kernels.jit import Floats, kernel

EQUALITY_TOLERANCE = 1e-4


@kernel
def total_violation(F: Floats, G: Floats, H: Floats) -> tuple[Floats, int]:
    """Σ max(0, g) + Σ max(0, |h| − 1e-4), infinite where an evaluation failed; and how many did."""
    violation, n_failed = np.empty(len(F)), 0
    for i in range(len(F)):
        of_g, of_h, finite = 0.0, 0.0, True
        for j in range(G.shape[1]):
            of_g += 0.0 if G[i, j] <= 0 else G[i, j]  # NaN passes through
        for j in range(H.shape[1]):
            excess = abs(H[i, j]) - EQUALITY_TOLERANCE
            of_h += 0.0 if excess <= 0 else excess
        for j in range(F.shape[1]):
            finite &= abs(F[i, j]) < np.inf
        finite &= of_g + of_h < np.inf
        violation[i] = of_g + of_h if finite else np.inf
        n_failed += not finite
    return violation, n_failed


@kernel
def each_violation(G: Floats, H: Floats) -> Floats:
    """The terms of that sum, one column a constraint; 0 where a value is not finite."""
    terms = np.empty((len(G), G.shape[1] + H.shape[1]))
    for i in range(len(G)):
        for j in range(terms.shape[1]):
            excess = G[i, j] if j < G.shape[1] else abs(H[i, j - G.shape[1]]) - EQUALITY_TOLERANCE
            terms[i, j] = excess if 0 < excess < np.inf else 0.0
    return terms
