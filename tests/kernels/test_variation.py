"""Variation, by hand and against literal twins."""

import numpy as np
import pytest
from hypothesis import given

from pymoo_rdex.kernels import variation
from tests import twins
from tests.kernels.clouds import seeds


@given(seeds)
def test_current_to_pbest(seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(3, 9)
    X, fitness, elite = rng.random((n, 5)), rng.integers(3, size=n) / 2, rng.permutation(n)[:2]
    (f, cr), choices, draws = rng.random((2, 12)), rng.random((3, 12)), rng.random((12, 5))
    expected = twins.current_to_pbest(X, fitness, elite, choices, f, cr, draws)
    pbest, trials = variation.pick(elite, choices[0]), draws.copy()
    mutants = variation.current_to_pbest(X, fitness, pbest, f, choices[1:])
    variation.cross_binomially(X[np.arange(12) % n], mutants, cr, trials)
    np.testing.assert_array_equal(trials, expected)


def test_clipping_sends_nan_to_the_lower_bound():
    X = np.array([[-np.inf, 0.5], [np.nan, 7]])
    variation.clip_in_place(X, np.array([-1.0, 0]), np.array([1.0, 2]))
    assert X.tolist() == [[-1, 0.5], [-1, 2]]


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


@given(seeds)
def test_differential_trials(seed):
    rng = np.random.default_rng(seed)
    X, parents, draws = rng.random((6, 5)), rng.integers(6, size=(4, 9)), rng.random((9, 5))
    (pull, push, rate), (x, b, y, z) = rng.random((3, 9)), X[parents]
    mutants = x + pull[:, None] * (b - x) + push[:, None] * (y - z)
    trials = variation.differential_trials(X, parents, pull, push, rate, draws)
    np.testing.assert_array_equal(trials, np.where(draws < rate[:, None], mutants, x))
