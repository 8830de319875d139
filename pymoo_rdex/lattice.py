"""The size of a Das–Dennis lattice of directions."""

import math
from bisect import bisect_right


def most_partitions(n_obj: int, n_points: float) -> int:
    """The partitions of the finest lattice with at most `n_points`; 0 if none is so small."""
    candidates = range(1, int(n_points))
    return bisect_right(candidates, n_points, key=lambda p: math.comb(p + n_obj - 1, p))
