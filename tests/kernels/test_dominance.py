"""Dominance against its literal twins."""

import numpy as np
from hypothesis import given, settings

from pymoo_rdex.kernels.dominance import gather_columns, raw_fitness, uncovered
from tests import twins
from tests.kernels.clouds import clouds, columns


def test_gathered_columns_are_a_contiguous_copy():
    F = np.arange(6.0).reshape(3, 2)
    gathered = gather_columns(F, np.array([2, 0]))
    assert gathered.tolist() == [[4, 0], [5, 1]]
    assert gathered.flags.c_contiguous
    assert gathered.flags.owndata


@settings(max_examples=400)
@given(clouds())
def test_raw_fitness(cloud):
    F, CV = cloud
    np.testing.assert_array_equal(raw_fitness(columns(F), CV), twins.raw_fitness(F, CV))


@given(clouds())
def test_uncovered(cloud):
    F, CV = cloud
    known = F[1::2].copy()
    expected = (CV == 0) & ~(known <= F[:, None]).all(axis=2).any(axis=1)
    np.testing.assert_array_equal(uncovered(F, CV, known), expected)
