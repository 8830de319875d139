"""Points that are hard on a kernel."""

import numpy as np
from hypothesis import strategies as st

from pymoo_rdex.kernels.scaling import FAILED

seeds = st.integers(0, 2**32 - 1)


@st.composite
def clouds(draw):
    """Objectives and violations.

    A coarse grid makes ties, and a short pool duplicates. Distances may span many magnitudes,
    underflow or overflow, and some points may have failed.
    """
    rng = np.random.default_rng(draw(seeds))
    n, n_obj, n_pool = rng.integers(1, (70, 6, 100))
    levels = rng.choice([2, 4, 16, 2**40])
    pool = rng.integers(-levels, levels, size=(n_pool, n_obj)) / levels
    scales = draw(st.sampled_from([[1], [1, 1e-9, 1e9], [1e-161], [1, 1e-170], [1, 1e308]]))
    pool *= rng.choice(scales, pool.shape) * rng.choice([-1, 1], pool.shape)  # −0 too
    F, CV = pool[rng.integers(n_pool, size=n)], rng.choice([0, 0, 0.25, 1.0], n)
    failed = rng.random(n) < draw(st.sampled_from([0, 0, 0.2, 0.9]))
    F[failed], CV[failed] = FAILED, np.inf
    return F, CV


def columns(F):
    return F.T.copy()
