"""A stable argsort that compiles in a fraction of the time that Numba's own takes."""

import numpy as np

from pymoo_rdex.kernels.jit import Floats, Ints, kernel


@kernel
def stable_order(keys: Ints) -> Ints:
    """The positions that sort `keys`, by bottom-up merging."""
    n = len(keys)
    order, merged = np.arange(n), np.empty(n, np.int64)
    width = 1
    while width < n:
        for start in range(0, n, 2 * width):
            middle, end = min(start + width, n), min(start + 2 * width, n)
            left, right = start, middle
            for out in range(start, end):
                if right == end or (left < middle and keys[order[left]] <= keys[order[right]]):
                    merged[out] = order[left]
                    left += 1
                else:
                    merged[out] = order[right]
                    right += 1
        order, merged = merged, order
        width *= 2
    return order


@kernel
def ascending(values: Floats) -> Ints:
    """`stable_order` for floats that are not NaN."""
    keys = np.empty(len(values))
    bits = keys.view(np.int64)
    for i in range(len(values)):
        keys[i] = abs(values[i])
    for i in range(len(values)):
        bits[i] = -bits[i] if values[i] < 0 else bits[i]
    return stable_order(bits)
