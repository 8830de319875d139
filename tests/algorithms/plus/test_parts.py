"""The parts of RDExPlus on their own."""

import numpy as np
import pytest

from pymoo_rdex.algorithms.plus import front
from pymoo_rdex.algorithms.plus.allocation import Sizes, SourceCredit
from pymoo_rdex.algorithms.plus.auxiliary import ReferenceDirections
from pymoo_rdex.algorithms.plus.batch import BatchLayout
from pymoo_rdex.algorithms.plus.cube import UnitCube
from pymoo_rdex.algorithms.plus.jacobians import JacobianCache
from pymoo_rdex.algorithms.plus.linear import LinearConstraints
from pymoo_rdex.algorithms.plus.local_search.search import LocalSearch, values_of
from pymoo_rdex.algorithms.plus.variation import OperatorCredit
from pymoo_rdex.core.space import space_of
from pymoo_rdex.operators.termination import Limits
from pymoo_rdex.points import Points
from tests.helpers import Toy

LONG_RUN = Sizes.of(Limits(200_000), 30, None, 0.0)


def evaluated(problem, X):
    values = problem.evaluate(X, return_values_of=list("FGH"))
    return Points.from_values(X, *values, np.zeros(len(X), np.int64))


def set_up(problem):
    cube = UnitCube.of(space_of(problem, True, False))
    sample = evaluated(problem, np.random.default_rng(1).random((30, problem.n_var)))
    return cube, sample, JacobianCache.of(sample, cube)


@pytest.mark.parametrize("n_obj", [1, 2, 3, 5, 8, 30])
@pytest.mark.parametrize("pop_size", [4, 20, 100, 5000])
def test_every_direction_has_members(n_obj, pop_size):
    directions = ReferenceDirections.for_population(n_obj, pop_size).vectors
    assert 1 <= len(directions) <= max(pop_size / 3, 1)
    np.testing.assert_allclose(np.linalg.norm(directions, axis=1), 1)


def test_the_linearity_test_tells_linear_constraints_and_bands_from_the_others():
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
def test_a_local_search_reaches_the_front_on_a_curved_equality(noise):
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
        _, entered, _, measure = front.updated(front.select_front(before, 4), child, 4)
        return measure(np.ones(2)).sum() if len(entered) else 0.0

    assert gain([0, 0.01, 0.99, 1], 0.5) > 0.4
    assert abs(gain([0, 0.3, 0.66, 1], 0.33)) < 0.01


def test_a_failed_probe_of_the_linearity_test_is_tried_once_more():
    problem = Toy(G=lambda X: X @ [[1.0], [2], [3]] - 0.1)
    cube, sample, jacobians = set_up(problem)
    linear = LinearConstraints.of(sample, cube, np.inf)
    probes = evaluated(problem, linear.next_probes(9, cube))
    probes.CV[0] = np.inf
    linear.learn(probes, slice(3), jacobians, cube)
    np.testing.assert_array_equal(again := linear.next_probes(9, cube), probes.X[:1])
    linear.learn(evaluated(problem, again), slice(1), jacobians, cube)
    assert linear.model.jacobian.ravel() == pytest.approx([1, 2, 3])


def test_tied_points_rank_behind_distinct_ones_but_before_infeasible_ones():
    X = np.array([[0.5, 0, 0.1], [0.5, 0, 0.2], [0.5, 0.3, 0], [0, 0, 0.9], [0.5, 0, 0.3]])
    ranked = front.select_front(evaluated(Toy(), X), 4)
    np.testing.assert_array_equal(ranked.X, X[[0, 2, 1, 4]])


@pytest.mark.parametrize(
    ("limits", "n_offsprings", "parents", "batch"),
    [
        (Limits(2000), None, 20, 20),
        (Limits(200_000), None, 100, 100),
        (Limits(2000), 100, 20, 100),
        (Limits(generations=20), None, 20, 100),
        (Limits(seconds=60), None, 100, 100),
    ],
)
def test_sizes_follow_the_budget_but_a_given_batch_size_stays(limits, n_offsprings, parents, batch):
    sizes = Sizes.of(limits, 100, n_offsprings, 0.0)
    assert (sizes.parents, sizes.batch) == (parents, batch)


def test_an_operator_earns_its_odds_by_long_steps_that_survive():
    credit, prior = OperatorCredit(), np.full(8, 1 / 8)
    used, rewards = np.repeat([0, 1, 2], 100), np.repeat([0.5, 1e-3, 0.5], 100)
    batch = BatchLayout(n_repaired=5, n_front=300, operators=used, rewards=rewards)
    credit.note(batch, np.r_[0:25, 105:155], np.r_[205:305])
    of_front, of_auxiliary = credit.odds(prior)
    assert of_front[0] > prior[0] > of_front[1] > of_front[2] > 0.1 * prior[2]
    assert of_auxiliary == pytest.approx(prior)


def test_shares_follow_gains_only_once_constraints_are_no_longer_relaxed():
    _, sample, _ = set_up(Toy())
    credit, best = SourceCredit.of(sample, True), front.select_front(sample, 30)
    batch = BatchLayout(n_front=10, n_searched=10, competitors=np.full(10, -1))
    credit.note(batch, np.array([0]), np.array([1.0]), 1.0)
    early, late = (credit.allocation(best, LONG_RUN, False, time, 1000) for time in (0.1, 0.62))
    assert early.local_search == 0 < late.local_search
    assert early.front < 0.1 < 0.5 < late.front


def infeasible_sample(second):
    X = np.random.default_rng(0).random((30, 2))
    G = np.c_[abs(X[:, 0] - 0.5), (X[:, second] - 0.5) ** 2]
    return front.select_front(Points.from_values(X, X, G, X[:, :0], np.zeros(30, np.int64)), 30)


@pytest.mark.parametrize(("second", "is_tight"), [(1, True), (0, False)])
def test_inequalities_that_rise_and_fall_together_do_not_act_as_equalities(second, is_tight):
    best = infeasible_sample(second)
    allocation = SourceCredit.of(best, True).allocation(best, LONG_RUN, False, 0.1, 1000)
    assert (allocation.local_search > 0) == is_tight


def test_local_search_loses_its_share_while_it_gains_nothing_and_nothing_is_feasible():
    def share_after(n_searched, gain):
        credit.note(BatchLayout(n_searched=n_searched), np.array([0]), np.array([gain]), 1.0)
        return credit.allocation(best, LONG_RUN, False, 0.1, 1000).local_search

    best = infeasible_sample(1)
    credit = SourceCredit.of(best, True)
    assert share_after(500, 0.0) < 0.05
    assert share_after(10, 0.5) == 0.5
