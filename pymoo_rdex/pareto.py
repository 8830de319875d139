"""Non-dominated points and quality indicators for sets of any size, computed by moocore.

All objectives are minimised. A set is a finite array (points, objectives), and may be empty.
"""

import moocore
import numpy as np

from pymoo_rdex.kernels.jit import Bools, Floats

MAX_HV_OBJECTIVES = 31  # moocore's limit
# Exact hypervolume takes time exponential in the objectives, so past these sizes it is estimated.
ALWAYS_EXACT_OBJECTIVES = 5
_MOST_EXACT_POINTS = {6: 150, 7: 50, 8: 30}


def is_non_dominated(F: Floats, *, keep_repeats: bool = False) -> Bools:
    """Which rows no other dominates. Of equal rows only one counts, unless `keep_repeats`."""
    if F.shape[1] > 1 and len(F):
        return moocore.is_nondominated(F, keep_weakly=keep_repeats)
    is_least = F[:, 0] == F.min(initial=np.inf)
    return is_least if keep_repeats else is_least & (is_least.cumsum() == 1)


def non_dominated(F: Floats) -> Floats:
    """The distinct rows that no other dominates."""
    return F[is_non_dominated(F)]


def hypervolume(F: Floats, reference: float, n_samples: int = 2**15) -> float:
    """The volume that `F` dominates up to `reference` in every objective; NaN past the limit.

    An estimate always uses the same samples, so that it repeats.
    """
    n_obj = F.shape[1]
    if n_obj > MAX_HV_OBJECTIVES:
        return np.nan
    F, corner = F[(F < reference).all(axis=1)], np.full(n_obj, reference)
    if len(F) == 0:
        return 0.0
    if n_obj <= ALWAYS_EXACT_OBJECTIVES or len(F) <= _MOST_EXACT_POINTS.get(n_obj, 12):
        return float(moocore.hypervolume(F, ref=corner))
    return float(moocore.hv_approx(F, ref=corner, nsamples=n_samples, seed=1))


def igd_plus(F: Floats, front: Floats) -> float:
    """IGD+ (Ishibuchi et al., EMO 2015) of a set that is not empty."""
    return float(moocore.igd_plus(F, front))
