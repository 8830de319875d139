"""The parts of RDExPlus on their own."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pymoo_rdex.algorithms.plus import front
from pymoo_rdex.algorithms.plus.allocation import Allocator, Sizes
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

LONG_RUN = Sizes.of(Limits(200_000), 30, None)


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
    search = LocalSearch.at(sample.X[0], values_of(sample)[0], np.ones(2), np.ones(2), 0.1, cube)
    n_eval, goes_on = 0, True
    while goes_on:
        points = evaluated(problem, search.wanted(9, cube))
        with np.errstate(all="ignore"):
            goes_on = search.take_in(points.X, values_of(points), jacobians, cube)
        n_eval += len(points)
    assert search.x == pytest.approx([0.5**0.5] * 3, abs=0.01)
    assert n_eval < 200


def test_a_local_search_goes_on_from_where_a_repair_has_moved_its_trials():
    problem = Toy(F=lambda X: X[:, :2] + X[:, 2:], G=None)
    cube, _, jacobians = set_up(problem)
    start = evaluated(problem, np.full((1, 3), 0.6))
    search = LocalSearch.at(start.X[0], values_of(start)[0], np.zeros(2), np.ones(2), 0.1, cube)
    goes_on = True
    while goes_on:
        points = evaluated(problem, search.wanted(2, cube).clip(0.25))
        with np.errstate(all="ignore"):
            goes_on = search.take_in(points.X, values_of(points), jacobians, cube)
    assert search.x == pytest.approx([0.25] * 3)


def test_a_repair_aims_just_inside_and_no_deeper_than_a_thin_band():
    problem = Toy(G=lambda X: X[:, :2] - [0.5, 0.001], H=lambda X: X[:, 2:] - 0.5)
    cube, _, jacobians = set_up(problem)
    jacobians.least_g[1], point = -0.001, evaluated(problem, np.full((1, 3), 0.7))
    (repaired,) = jacobians.repaired(point.X, np.c_[point.G, point.H], cube)
    assert repaired == pytest.approx([0.49, 0, 0.5], abs=1e-6)


def test_a_point_leads_by_what_it_adds_to_the_front():
    def lead(x):
        before, child = (evaluated(Toy(), np.outer(at, [1.0, 0, 0])) for at in ([0, 0.2, 1], [x]))
        return front.lead(child, front.select_front(before, 3), np.ones(2))

    assert lead(0.6) == pytest.approx(0.4)
    assert lead(0.2) == 0


def test_failed_points_rank_by_the_checks_that_they_passed_and_then_by_known_violation():
    inf = np.inf
    G = np.array([[inf, inf], [2, inf], [-1, inf], [1, inf], [-1, 5], [-1, 9]])
    F = np.where(np.arange(6)[:, None] < 5, inf, np.ones((6, 2)))
    points = Points.from_values(np.arange(6.0)[:, None], F, G, G[:, :0], np.zeros(6, np.int64))
    assert front.select_front(points, 4).X.ravel().tolist() == [5, 4, 3, 1]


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
    sizes = Sizes.of(limits, 100, n_offsprings)
    assert (sizes.parents, sizes.batch) == (parents, batch)


def test_an_operator_earns_its_odds_by_long_steps_that_survive():
    credit, prior = OperatorCredit(), np.full(7, 1 / 7)
    assert credit.odds(prior) == pytest.approx(prior)
    used, squares = np.repeat([0, 1, 2], 100), np.repeat([0.1, 1e-10, 0.1], 100)
    credit.note(BatchLayout(operators=used, squared_steps=squares), np.r_[-5:20, 100:150, 300])
    odds = credit.odds(prior)
    assert odds[0] > prior[0] > odds[1] > odds[2] > 0.1 * prior[2]


@given(st.lists(st.tuples(st.integers(0, 6), st.floats(0, 100), st.booleans()), min_size=1))
def test_odds_add_up_and_no_operator_dies_out(children):
    used, squares, is_kept = map(np.array, zip(*children, strict=True))
    credit, prior = OperatorCredit(), np.arange(7) / 21
    credit.note(BatchLayout(operators=used, squared_steps=squares), is_kept.nonzero()[0])
    assert credit.odds(prior).sum() == pytest.approx(1)
    assert (credit.odds(prior) >= 0.4 * prior).all()


def test_a_long_run_leaves_the_front_and_local_search_until_late():
    _, sample, _ = set_up(Toy())
    allocator, best = Allocator.of(sample), front.select_front(sample, 30)
    early, late = (allocator.allocation(best, LONG_RUN, 3, 0, time, 1000) for time in (0.1, 0.85))
    assert early.local_search == 0 < late.local_search
    assert early.front < 0.1 < 0.5 < late.front


def infeasible_sample(second):
    X = np.random.default_rng(0).random((30, 2))
    G = np.c_[abs(X[:, 0] - 0.5), (X[:, second] - 0.5) ** 2]
    return front.select_front(Points.from_values(X, X, G, X[:, :0], np.zeros(30, np.int64)), 30)


@pytest.mark.parametrize(("second", "is_tight"), [(1, True), (0, False)])
def test_inequalities_that_rise_and_fall_together_do_not_act_as_equalities(second, is_tight):
    best = infeasible_sample(second)
    allocation = Allocator.of(best).allocation(best, LONG_RUN, 2, 0, 0.1, 1000)
    assert (allocation.local_search > 0) == is_tight


def test_local_search_loses_its_share_while_it_gains_nothing_and_nothing_is_feasible():
    def share_after(n_searched, gain):
        allocator.note_search(n_searched, gain)
        return allocator.allocation(best, LONG_RUN, 2, 0, 0.1, 1000).local_search

    best = infeasible_sample(1)
    allocator = Allocator.of(best)
    assert share_after(500, 0.0) < 0.05
    assert share_after(10, 0.5) == 0.5
