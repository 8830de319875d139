"""The test behind the signs in PlatEMO's tables (Tian et al., IEEE CIM 12(4), 2017)."""

import numpy as np
from scipy import stats

from pymoo_rdex.kernels.jit import Floats

# MATLAB's ranksum is exact with fewer values in all. One sample then has fewer than 10, too.
_APPROXIMATE_FROM = 20


def matlab_rank_sum(first: Floats, second: Floats) -> float:
    """The two-sided p of MATLAB's `ranksum`, for finite samples that are not empty."""
    ranks = stats.rankdata(np.concatenate((first, second)))
    if np.ptp(ranks) == 0:
        return 1.0
    if len(ranks) >= _APPROXIMATE_FROM:
        return float(stats.mannwhitneyu(first, second, method="asymptotic").pvalue)
    # SciPy's exact test ignores ties. Tied ranks may end in a half, so they are doubled.
    doubled = (2 * ranks).astype(int)
    ways = np.zeros((len(first) + 1, doubled.sum() + 1))  # [k, s]: k of the ranks add up to s
    ways[0, 0] = 1
    for rank in doubled:
        ways[1:, rank:] = ways[1:, rank:] + ways[:-1, :-rank]
    observed, counts = doubled[: len(first)].sum(), ways[-1]
    tail = min(counts[: observed + 1].sum(), counts[observed:].sum())
    return min(2 * float(tail / counts.sum()), 1.0)
