"""The operators of RDEx-CMOP on their own."""

import math

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.population import Population

from pymoo_rdex import (
    BudgetTermination,
    EpsilonSchedule,
    EpsilonSurvival,
    RDExMating,
)
from tests.helpers import Toy, assert_sound, solve


def evaluated(problem, X):
    F, G = problem.evaluate(X)
    return Population.new(X=X, F=F, G=G)


def test_our_operators_work_inside_nsga2():
    problem = Toy(G=lambda X: X[:, 2:] - 0.05)
    algorithm = NSGA2(20, survival=EpsilonSurvival(), mating=RDExMating())
    result = solve(problem, algorithm, BudgetTermination(1013))
    assert len(problem.seen) == 1013
    assert_sound(result)
    assert np.median(result.X[:, 1]) < 0.05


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
