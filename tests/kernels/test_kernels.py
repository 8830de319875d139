"""Each kernel against its literal twin, on points full of ties and duplicates."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pymoo_rdex.kernels import igd, scaling, sorting, variation
from pymoo_rdex.kernels.density import density
from pymoo_rdex.kernels.dominance import local_dominators, raw_fitness, uncovered
from pymoo_rdex.kernels.truncation import truncate
from pymoo_rdex.kernels.violation import total_violation
from pymoo_rdex.operators.selection import epsilon_select
from tests import twins

seeds = st.integers(0, 2**32 - 1)


@st.composite
def clouds(draw):
    """Objectives and violations; a coarse grid makes ties, and a short pool duplicates."""
    rng = np.random.default_rng(draw(seeds))
    n, n_obj = draw(st.integers(1, 40)), draw(st.integers(1, 5))
    levels = draw(st.sampled_from([2, 4, 16, 2**40]))
    pool = rng.integers(levels, size=(draw(st.integers(1, 60)), n_obj)) / levels
    return pool[rng.integers(len(pool), size=n)], rng.choice([0, 0, 0.25, 1.0], n)


def columns(F):
    return np.ascontiguousarray(F.T)


@given(clouds())
def test_raw_fitness(cloud):
    F, CV = cloud
    np.testing.assert_array_equal(raw_fitness(columns(F), CV), twins.raw_fitness(F, CV))


@given(clouds())
def test_density(cloud):
    F, _ = cloud
    np.testing.assert_array_equal(density(columns(F), np.arange(len(F))), twins.density(F))


@given(clouds(), st.integers(1, 40))
def test_truncation_is_the_lexicographic_rule(cloud, n_keep):
    F, _ = cloud
    assert truncate(columns(F), n_keep).tolist() == twins.truncate(F, n_keep)


def test_truncation_of_an_even_line_where_every_list_ties_deeply():
    F = np.column_stack((np.arange(64.0), -np.arange(64.0)))
    assert truncate(columns(F), 20).tolist() == twins.truncate(F, 20)


@given(clouds(), st.integers(1, 40), st.sampled_from([0.0, 0.5, 2.0]))
def test_epsilon_selection(cloud, n_keep, epsilon):
    ours, literal = (f(*cloud, n_keep, epsilon) for f in (epsilon_select, twins.epsilon_select))
    np.testing.assert_array_equal(ours[0], literal[0])
    np.testing.assert_allclose(ours[1], literal[1], rtol=1e-14)


@given(clouds())
def test_uncovered(cloud):
    F, CV = cloud
    known = F[::2].copy()
    expected = (CV == 0) & ~(known <= F[:, None]).all(axis=2).any(axis=1)
    np.testing.assert_array_equal(uncovered(F, CV, known), expected)


def test_only_points_within_the_radius_dominate():
    F, X = np.array([[0.0, 0], [1, 1], [2, 2]]), np.array([[0.0], [1], [3]])
    assert local_dominators(F, np.zeros(3), X, 1.5).tolist() == [0, 1, 0]
    assert local_dominators(F, np.zeros(3), X, 3.0).tolist() == [0, 1, 2]


@given(clouds(), st.integers(1, 700), seeds)
def test_igd(cloud, n_reference, seed):
    F, _ = cloud
    front = np.random.default_rng(seed).random((n_reference, F.shape[1]))
    assert igd.igd(F, igd.block_front(front)) == pytest.approx(twins.igd(F, front), rel=1e-12)


@given(st.lists(st.floats(allow_nan=False), max_size=50))
def test_sorting_is_stable(values):
    values = np.array(values, dtype=float)
    np.testing.assert_array_equal(sorting.ascending(values), values.argsort(kind="stable"))


def test_robust_range_ignores_outliers_and_failures():
    values = np.array([*np.linspace(2, 3, 20), 1e12, scaling.FAILED])
    assert scaling.robust_range(values, np.arange(len(values))) == 1


def test_violation_is_pymoos_and_infinite_after_a_failure():
    F = np.array([[0.0], [0], [np.nan], [0]])
    G = np.array([[-1.0, 2], [-np.inf, 0], [0, 0], [np.nan, 0]])
    H = np.array([[-1.0], [5e-5], [0], [0]])
    violation, n_failed = total_violation(F, G, H)
    assert violation.tolist() == [2 + (1 - 1e-4), 0, np.inf, np.inf]
    assert n_failed == 2


def test_distinct_indices_are_distinct_and_uniform():
    taken = np.full((1, 12_000), 2)
    picks = variation.distinct_indices(taken, np.random.default_rng(1).random((2, 12_000)), 5)
    pairs, counts = np.unique(picks, axis=1, return_counts=True)
    assert pairs.T.tolist() == [[a, b] for a in (0, 1, 3, 4) for b in (0, 1, 3, 4) if a != b]
    assert counts == pytest.approx(1000, rel=0.12)


@given(seeds)
def test_angular_neighbours(seed):
    rng = np.random.default_rng(seed)
    directions, ranks = rng.random((15, 3)), rng.integers(10, size=(2, 15))
    units = directions / np.linalg.norm(directions, axis=1, keepdims=True)
    order = np.argsort(-(units @ units.T - 9 * np.eye(15)), axis=1)
    expected = order[np.arange(15), ranks]
    np.testing.assert_array_equal(variation.angular_neighbours(directions, ranks), expected)


def test_polynomial_mutation_by_hand():
    X, draws = np.full((1, 3), 1.0), np.array([[0.0, 0.25, 0.9]])
    variation.mutate_polynomially(X, np.zeros(3), np.full(3, 4.0), 0.5, 20.0, draws)
    assert X[0] == pytest.approx([0, 1, 1])  # r = 0 reaches the bound, r = ½ stays, 0.9 is spared
