import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymoo.indicators.igd import IGD

from pymoo_rdex.study.igd import block_front, igd, non_dominated_columns


@given(st.integers(0, 2**32 - 1), st.integers(2, 5), st.integers(1, 60), st.integers(1, 700))
def test_it_is_pymoos_igd_of_the_non_dominated_points(seed, n_obj, n_points, n_reference):
    rng = np.random.default_rng(seed)
    F = rng.random((n_points, n_obj)).round(rng.choice([1, 12]))  # with ties, or without
    front = rng.random((n_reference, n_obj))
    expected = IGD(front)(F[moocore.is_nondominated(F)])
    assert igd(non_dominated_columns(F), block_front(front)) == pytest.approx(expected, rel=1e-12)
