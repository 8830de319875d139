"""Density against its literal twin."""

from unittest.mock import patch

import numpy as np
from hypothesis import given, settings

from pymoo_rdex.kernels.density import density
from tests import twins
from tests.kernels.clouds import clouds, columns, seeds


@settings(max_examples=400)
@given(clouds(), seeds)
def test_density_of_any_members_in_any_order(cloud, seed):
    F, _ = cloud
    wanted = np.random.default_rng(seed).integers(len(F), size=len(F))
    np.testing.assert_array_equal(density(columns(F), wanted), twins.density(F)[wanted])


@settings(max_examples=200)
@given(clouds(), seeds)
def test_a_sweep_with_narrow_windows(cloud, seed):
    F = cloud[0][:, :3]
    wanted = np.random.default_rng(seed).integers(len(F), size=len(F))
    with patch.multiple(
        "pymoo_rdex.kernels.density", _MIN_POINTS_TO_SWEEP=0, _BLOCK_SIZE=3, _MARGIN=1
    ):
        np.testing.assert_array_equal(density(columns(F), wanted), twins.density(F)[wanted])


def test_density_of_a_large_population():
    F = np.random.default_rng(1).standard_cauchy((1024, 3))
    np.testing.assert_array_equal(density(columns(F), np.arange(1024)), twins.density(F))
