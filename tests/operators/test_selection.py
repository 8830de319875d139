"""The selection of RDEx-CMOP against its literal twin."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from pymoo_rdex.operators.selection import epsilon_select
from tests import twins
from tests.kernels.clouds import clouds


@settings(max_examples=300)
@given(clouds(), st.integers(1, 40), st.sampled_from([0.0, 0.5, 2.0]))
def test_epsilon_selection(cloud, n_keep, epsilon):
    ours, literal = (f(*cloud, n_keep, epsilon) for f in (epsilon_select, twins.epsilon_select))
    np.testing.assert_array_equal(ours[0], literal[0])
    np.testing.assert_allclose(ours[1], literal[1], rtol=1e-14)
