"""Gauss–Newton steps onto constraints, for many points at once.

This is gradient-based repair (Chootinan and Chen, 2006). The axes of `jacobians` are point,
constraint and variable.
"""

import numpy as np

from pymoo_rdex.kernels.jit import Floats

HELD = 1e-6  # the weight of a variable that moves only if no other can
_DAMPING = 1e-10  # for constraints that depend on each other


def shortest_steps(jacobians: Floats, misses: Floats, weights: Floats) -> Floats:
    """For each point, the step s with J s = miss that has the least Σ s² / weight."""
    weighted = jacobians * weights[:, None]
    normal = np.einsum("nik,njk->nij", weighted, jacobians)
    diagonal = np.einsum("nii->ni", normal)
    diagonal += _DAMPING * diagonal + 1e-30
    try:
        multipliers = np.linalg.solve(normal, misses[..., None])[..., 0]
    except np.linalg.LinAlgError:  # a Jacobian has overflowed
        return np.zeros_like(weights)
    return np.nan_to_num(np.einsum("nik,ni->nk", weighted, multipliers)).clip(-1, 1)


def broyden_update(jacobians: Floats, steps: Floats, changes: Floats) -> Floats:
    """Broyden's rule. A step within rounding teaches nothing."""
    surprises = changes - np.einsum("nik,nk->ni", jacobians, steps)
    lengths = (steps**2).sum(axis=1, keepdims=True) + 1e-14
    return jacobians + surprises[..., None] * (steps / lengths)[:, None]
