import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pymoo_rdex.pareto import hypervolume, is_non_dominated


@given(st.integers(0, 2**32 - 1), st.integers(0, 12), st.integers(1, 4))
def test_non_dominated_rows_follow_the_definition(seed, n, n_obj):
    F = np.random.default_rng(seed).integers(3, size=(n, n_obj)).astype(float)
    expected = [not ((F <= f).all(axis=1) & (F < f).any(axis=1)).any() for f in F]
    assert is_non_dominated(F, keep_repeats=True).tolist() == expected
    assert sorted(F[is_non_dominated(F)].tolist()) == np.unique(F[expected], axis=0).tolist()


def test_many_objectives_get_a_close_estimate_that_repeats():
    def sphere(n, n_obj):
        points = np.abs(np.random.default_rng(1).normal(size=(n, n_obj)))
        return points / np.linalg.norm(points, axis=1, keepdims=True)

    points = sphere(60, 7)
    exact = moocore.hypervolume(points, [1.1] * 7)
    assert hypervolume(points, 1.1) == pytest.approx(exact, rel=0.01)
    points = sphere(300, 15)  # the exact value is out of reach
    assert 0 < hypervolume(points, 1.1) == hypervolume(points, 1.1) < 1.1**15
    assert np.isnan(hypervolume(np.eye(40), 1.1))
