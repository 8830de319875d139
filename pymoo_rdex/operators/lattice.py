"""The size of a Das–Dennis lattice of directions."""

import math


def most_partitions(n_obj: int, n_points: float) -> int:
    """The partitions of the finest lattice with at most `n_points`; 0 if none is so small."""
    fitting = (p for p in range(1, int(n_points)) if math.comb(p + n_obj - 1, p) <= n_points)
    return max(fitting, default=0)
