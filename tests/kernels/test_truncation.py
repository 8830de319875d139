"""Truncation against the lexicographic rule, applied literally."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pymoo_rdex.kernels.truncation import truncate
from tests import twins
from tests.kernels.clouds import clouds, columns


@settings(max_examples=300)
@given(clouds(), st.integers(1, 50))
def test_any_cloud(cloud, n_keep):
    F, _ = cloud
    given = columns(F)
    assert truncate(given, n_keep).tolist() == twins.truncate(F, n_keep)
    np.testing.assert_array_equal(given, F.T)


@pytest.mark.parametrize("copies", [1, 3])
def test_an_even_line_where_every_list_ties_deeply(copies):
    F = np.tile(np.arange(32.0), copies)[:, None] * [1, -1]
    assert truncate(columns(F), 10).tolist() == twins.truncate(F, 10)
