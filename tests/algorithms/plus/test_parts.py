"""The parts of RDExPlus on their own."""

import numpy as np
import pytest

from pymoo_rdex.algorithms.plus import front
from pymoo_rdex.algorithms.plus.allocation import BatchLayout, Credit
from pymoo_rdex.algorithms.plus.auxiliary import ReferenceDirections
from pymoo_rdex.algorithms.plus.cube import UnitCube
from pymoo_rdex.algorithms.plus.jacobians import JacobianCache
from pymoo_rdex.algorithms.plus.linear import LinearConstraints
from pymoo_rdex.algorithms.plus.local_search.search import LocalSearch, values_of
from pymoo_rdex.core.space import space_of
from pymoo_rdex.points import Points
from tests.helpers import Toy


def evaluated(problem, X):
    values = problem.evaluate(X, return_values_of=list("FGH"))
    return Points.from_values(X, *values, np.zeros(len(X), np.int64))


def set_up(problem):
    cube = UnitCube.of(space_of(problem, True, False))
    sample = evaluated(problem, np.random.default_rng(1).random((30, problem.n_var)))
    return cube, sample, JacobianCache.of(sample, cube)


@pytest.mark.parametrize("n_obj", [1, 2, 3, 5, 8, 30])
@pytest.mark.parametrize("pop_size", [4, 20, 100, 5000])
def test_every_ray_has_members(n_obj, pop_size):
    directions = ReferenceDirections.for_population(n_obj, pop_size).vectors
    assert 1 <= len(directions) <= max(pop_size / 3, 1)
    np.testing.assert_allclose(np.linalg.norm(directions, axis=1), 1)


def test_the_survey_tells_linear_constraints_and_bands_from_the_others():
    problem = Toy(
        G=lambda X: np.c_[X[:, 0] * X[:, 1], X.sum(axis=1) - 2, abs(X[:, 0] - X[:, 1]) - 0.1],
        H=lambda X: np.c_[X[:, 2] ** 2, X[:, 2] - 0.3],
    )
    cube, sample, jacobians = set_up(problem)
    linear = LinearConstraints.of(sample, cube, np.inf)
    while linear.test:
        linear.learn(evaluated(problem, linear.next_probes(2, cube)), slice(2), jacobians, cube)
    assert linear.model.constraints.tolist() == [1, 2, 4]
    assert linear.model.least == pytest.approx([-np.inf, -0.2, -0.95e-4])


@pytest.mark.parametrize("noise", [0, 1e-8])
def test_a_descent_reaches_the_front_on_a_curved_equality(noise):
    """The front is the unit circle, and the goal lies on its diagonal."""
    problem = Toy(
        F=lambda X: X[:, :2] + (X[:, 2:] - X[:, :1]) ** 2 + noise * np.sin(1e9 * X[:, :2]),
        G=None,
        H=lambda X: (X[:, :2] ** 2).sum(axis=1, keepdims=True) - 1,
    )
    cube, sample, jacobians = set_up(problem)
    later = LocalSearch.at(sample.X[0], values_of(sample)[0], np.ones(2), np.ones(2), 0.1, cube)
    n_eval = 0
    while search := later:
        points = evaluated(problem, search.wanted(9, cube))
        with np.errstate(all="ignore"):
            later, last = search.after(values_of(points), jacobians, cube), search
        n_eval += len(points)
    assert last.x == pytest.approx([0.5**0.5] * 3, abs=0.01)
    assert n_eval < 200


def test_filling_a_gap_is_a_gain_and_shuffling_the_front_is_none():
    def gain(old, new):
        before, child = (evaluated(Toy(), np.outer(x, [1.0, 0, 0])) for x in (old, [new]))
        _, entered, measure = front.updated(front.select_front(before, 4), child)
        return measure(np.ones(2)).sum() if len(entered) else 0.0

    assert gain([0, 0.01, 0.99, 1], 0.5) > 0.4
    assert abs(gain([0, 0.3, 0.66, 1], 0.33)) < 0.01


def test_shares_follow_gains_only_once_the_search_is_open():
    _, sample, _ = set_up(Toy())
    credit, best = Credit.of(sample, True), front.select_front(sample, 30)
    credit.note(BatchLayout(0, 10, 10, np.full(10, -1)), np.array([0]), np.array([1.0]), 1.0)
    early, late = (credit.allocation(best, False, progress, 1000) for progress in (0.1, 0.62))
    assert early.local_search == 0 < late.local_search
    assert early.front < 0.1 < 0.5 < late.front


@pytest.mark.parametrize(("second", "is_tight"), [(1, True), (0, False)])
def test_inequalities_that_rise_and_fall_together_are_no_equalities_in_disguise(second, is_tight):
    X = np.random.default_rng(0).random((30, 2))
    G = np.c_[abs(X[:, 0] - 0.5), (X[:, second] - 0.5) ** 2]
    sample = Points.from_values(X, X, G, X[:, :0], np.zeros(30, np.int64))
    allocation = Credit.of(sample, True).allocation(
        front.select_front(sample, 30), False, 0.1, 1000
    )
    assert (allocation.local_search > 0) == is_tight
