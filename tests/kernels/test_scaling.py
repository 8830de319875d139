"""Robust scales."""

import numpy as np
from hypothesis import given

from pymoo_rdex.kernels.scaling import FAILED, normalise, robust_range
from tests.kernels.clouds import clouds, columns


def test_robust_range_ignores_outliers_and_failures():
    assert robust_range(np.array([FAILED, 1e12, *np.linspace(2, 3, 20), -1e12])) == 1


def test_an_objective_that_is_flat_on_the_front_is_scaled_by_everyone():
    values = np.array([[0.0, 2, 4], [1, 1, 5], [7, 7, 7]])
    normalise(values, np.array([0, 1]))
    assert values.tolist() == [[0, 1, 2], [0.25, 0.25, 1.25], [7, 7, 7]]


@given(clouds())
def test_normalised_values_are_finite_and_keep_their_order(cloud):
    F, _ = cloud
    scaled = columns(F)
    normalise(scaled, np.arange(0, len(F), 2))
    ordered = np.take_along_axis(scaled, F.T.argsort(), axis=1)
    assert np.isfinite(scaled).all()
    assert (ordered[:, :-1] <= ordered[:, 1:]).all()
