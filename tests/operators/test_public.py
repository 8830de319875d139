"""The operators of RDEx-CMOP on their own."""

import math
from functools import partial

import numpy as np
import pytest
from pymoo.algorithms.moo.ctaea import CTAEA
from pymoo.algorithms.moo.gde3 import GDE3
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.moo.rvea import RVEA
from pymoo.algorithms.moo.unsga3 import UNSGA3
from pymoo.core.population import Population

from pymoo_rdex import (
    BudgetTermination,
    EpsilonSchedule,
    EpsilonSurvival,
    RDExMating,
)
from pymoo_rdex.operators.box import Box
from tests.helpers import Toy, assert_sound, solve

DIRECTIONS = np.linspace((0, 1), (1, 0), 20)


def evaluated(problem, X):
    F, G = problem.evaluate(X)
    return Population.new(X=X, F=F, G=G)


@pytest.mark.parametrize("host", [partial(NSGA2, 20), partial(NSGA3, DIRECTIONS)])
def test_our_operators_work_inside_pymoos_algorithms(host):
    problem = Toy(G=lambda X: X[:, 2:] - 0.05)
    algorithm = host(survival=EpsilonSurvival(), mating=RDExMating())
    result = solve(problem, algorithm, BudgetTermination(1013))
    assert len(problem.seen) == 1013
    assert_sound(result)
    assert np.median(result.X[:, 1]) < 0.05


@pytest.mark.parametrize("host", [RVEA, CTAEA, UNSGA3])
def test_a_host_that_needs_its_own_survival_is_named(host):
    with pytest.raises(TypeError, match=f"does not work in {host.__name__}, which"):
        solve(Toy(), host(DIRECTIONS, survival=EpsilonSurvival()), 200)


def test_a_host_that_hides_its_progress_gets_a_warning():
    with pytest.warns(UserWarning, match="GDE3.*ε is 0"):
        solve(Toy(), GDE3(20, survival=EpsilonSurvival()), 60)


def test_an_unknown_argument_of_the_mating_is_named():
    with pytest.warns(UserWarning, match="'fpool'") as caught:
        RDExMating(fpool=[0.5], n_max_iterations=5)
    assert len(caught) == 1


def test_the_steps_of_the_mating_by_hand():
    mating, rng, box = RDExMating(perturbation_prob=0), np.random.default_rng(1), Box.of(Toy())
    f, cr = mating.choose_parameters(100, 0.0, rng)
    assert (set(f), set(cr)) == ({0.6, 0.8, 1}, {0.1, 0.2, 1})
    for progress, p in (0, 10), (0.5, 5), (1, 2):
        assert set(mating.choose_pbest(-np.arange(10.0), 500, progress, rng)) == {
            *range(10 - p, 10)
        }

    X, fitness = np.array([[0.0] * 3, [1] * 3, [4] * 3]), np.array([3.0, 2, 1])
    mutants = mating.mutate(X, fitness, np.array([2, 2, 2]), 0.5, rng)
    assert mutants[:, 0].tolist() == [0 + 2 + 1.5, 1 + 1.5 + 2, 4 + 0 + 0.5]
    trials = mating.cross(X, mutants, np.array([1.0, 0, 1]), box, rng)
    assert trials[:, 0].tolist() == [3.5, 1, 4.5]
    assert mating.handle_bounds(trials - 1.25, X, box, rng)[:, 0].tolist() == [1, 0, 1]


def test_only_the_released_mating_keeps_the_last_fitness():
    F, CV, last = np.array([[0.0], [1], [2]]), np.array([0.5, 0.1, 0]), np.array([7.0, 8, 9])
    assert RDExMating().assign_fitness(F, CV, 0.2, last) is last
    assert RDExMating("paper").assign_fitness(F, CV, 0.2, last) == pytest.approx(
        np.array([3, 0, 2]) + 1 / 3
    )


def test_the_steps_of_the_survival_by_hand():
    survival, F = EpsilonSurvival(), np.array([[0, 0], [0, 3], [0, 4], [0, 9]])
    assert survival.raw_fitness(F, 0).tolist() == [0, 3, 5, 6]
    assert survival.density(F, [0, 2]).tolist() == [1 / (4 + 2), 1 / (4 + 2)]
    assert survival.truncate(F, 3).tolist() == [0, 2, 3]


@pytest.mark.parametrize(("variant", "n_shifts"), [("released", 1), ("paper", 30)])
def test_the_released_perturbation_is_one_number_for_all(variant, n_shifts):
    X = np.full((10, 3), 0.5)
    mating = RDExMating(variant, cr_pool=[0], perturbation_prob=1, perturbation_scale=1e-6)
    children = mating.do(Toy(), evaluated(Toy(), X), 10, random_state=np.random.default_rng(1))
    assert len(np.unique(children.get("X") - X)) == n_shifts


def test_the_released_survival_counts_violation_as_an_objective():
    F, G = np.array([[0.0, 0], [1, 1], [0.5, 0.5]]), np.array([[0.2], [0], [0.3]])

    def survivors(variant):
        pop = Population.new(X=np.zeros((3, 3)), F=F, G=G)
        return sorted(
            EpsilonSurvival(variant).do(Toy(), pop, n_survive=2, epsilon=1).get("F")[:, 0]
        )

    assert survivors("released") == [0, 1]
    assert survivors("paper") == [0, 0.5]


def test_the_schedule_passes_through_the_papers_points():
    values = [EpsilonSchedule()(50.0, progress) for progress in (0, 0.5, 1)]
    assert values == pytest.approx([50, math.exp(-6), 0])
    assert EpsilonSchedule()(1e-9, 0.5) == pytest.approx(1e-9 / 8, abs=0)
