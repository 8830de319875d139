"""What RDExPlus adds to the contract: invariance, equalities, and its own operators."""

import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymoo.problems import get_problem

from pymoo_rdex import SDC, RDExCMOP, RDExPlus
from pymoo_rdex.algorithms.plus.kernels import steps
from pymoo_rdex.algorithms.plus.kernels.draft import draft, ray_scores
from pymoo_rdex.algorithms.plus.kernels.newton import newton_steps
from pymoo_rdex.algorithms.plus.kernels.thinning import thin
from pymoo_rdex.algorithms.plus.scouts import Rays
from tests.helpers import Toy, assert_sound, solve

seeds = st.integers(0, 2**32 - 1)


def converted(problem, x_unit, x_origin, f_unit, f_origin, g_unit=1.0):
    def values(name):
        return lambda X: problem.evaluate(
            np.clip((X - x_origin) / x_unit, problem.xl, problem.xu), return_values_of=[name]
        )

    return Toy(
        F=lambda X: values("F")(X) * f_unit + f_origin,
        G=lambda X: values("G")(X) * g_unit,
        n_var=problem.n_var,
        xl=problem.xl * x_unit + x_origin,
        xu=problem.xu * x_unit + x_origin,
    )


def test_units_that_are_powers_of_two_give_the_very_same_run():
    beam, x_unit = get_problem("welded_beam"), 2.0 ** np.array([-20, 3, 0, 30])
    f_unit = 2.0 ** np.array([40, -30])
    plain = solve(converted(beam, 1, 0, 1, 0), RDExPlus(), 4000)
    other = solve(converted(beam, x_unit, 0, f_unit, 0, 2.0**17), RDExPlus(), 4000)
    np.testing.assert_array_equal(other.X / x_unit, plain.X)


def test_any_units_and_origins_give_as_good_a_front():
    problem, f_unit, f_origin = SDC(8, n_var=8), np.array([1e-6, 3e8]), np.array([5.0, -1e12])
    x_unit, x_origin = np.geomspace(1e-3, 1e5, 8), np.linspace(-1e3, 1e3, 8)

    def median_igd(x_unit, x_origin, f_unit, f_origin):
        posed = converted(problem, x_unit, x_origin, f_unit, f_origin)
        fronts = [
            (solve(posed, RDExPlus(), 40_000, seed).F - f_origin) / f_unit for seed in range(5)
        ]
        return np.median([moocore.igd(F, problem.pareto_front()) for F in fronts])

    assert median_igd(x_unit, x_origin, f_unit, f_origin) < 2 * median_igd(1, 0, 1, 0) < 0.03


def test_it_covers_the_front_where_rdex_collapses():
    front = SDC(12).pareto_front()
    plus, rdex = (
        moocore.igd(solve(SDC(12), a, 200_000).F, front) for a in (RDExPlus(), RDExCMOP())
    )
    assert plus < rdex / 5


def test_curved_equalities_with_three_objectives():
    """The front is the unit sphere's octant, and the other variables follow the first ones."""
    problem = Toy(
        F=lambda X: X[:, :3],
        G=None,
        H=lambda X: np.c_[(X[:, :3] ** 2).sum(axis=1) - 1, X[:, 3:] - np.sin(X[:, :3]) ** 2],
        n_var=6,
    )
    result = solve(problem, RDExPlus(), 10_000)
    assert_sound(result)
    assert moocore.igd(result.F, SDC(15).pareto_front()) < 0.08


@given(seeds)
def test_a_newton_step_is_the_projection_on_linear_equalities(seed):
    rng = np.random.default_rng(seed)
    A, known, x = rng.normal(size=(2, 5)), rng.random((30, 5)), np.full((1, 5), 0.5)
    b = A @ (0.5 + 0.1 * rng.random(5))
    step = newton_steps(x.T.copy(), x @ A.T - b, known.T.copy(), known @ A.T - b, 0)
    np.testing.assert_allclose(step[0], np.linalg.pinv(A) @ (b - A @ x[0]), atol=1e-5)


def test_a_newton_step_holds_bounds_and_leaves_slack_inequalities():
    def constraints(X):
        return np.c_[1.5 - X.sum(axis=1), X[:, 1] - 9]

    known, x = np.random.default_rng(1).random((20, 2)), np.array([[0.9, 0.1]])
    step = newton_steps(x.T.copy(), constraints(x), known.T.copy(), constraints(known), 2)
    assert (x + step)[0] == pytest.approx([1, 0.525])


@given(seeds, st.integers(2, 4), st.integers(2, 20))
def test_thinning_against_its_definition(seed, n_obj, n_keep):
    F = np.random.default_rng(seed).dirichlet(np.ones(n_obj), 25)
    worse, better = (((F - F[:, None]).clip(*side) ** 2).sum(axis=2) for side in ((0,), (None, 0)))
    losses = worse + np.minimum(0.5**2 * better, 10**2 * worse) + np.diag([np.inf] * 25)
    bonus, kept = np.where(np.isin(range(25), F.argmin(axis=0)), 16, 1), list(range(25))
    while len(kept) > n_keep:
        del kept[(bonus[kept] * np.sort(losses[np.ix_(kept, kept)])[:, :2].prod(axis=1)).argmin()]
    assert thin(F.T.copy(), n_keep).tolist() == kept


def test_ray_scores_by_hand():
    offsets, ray = np.array([[3.0, 4], [5, 1], [-2, 0]]).T.copy(), np.array([[1.0, 0]])
    scores = ray_scores(offsets, np.array([0.0, 7, 0]), ray, 0.5, 10.0)
    assert scores[0] == pytest.approx([5 + 10 * (4 - 1.5), 26**0.5 + 7, -2])


def test_rays_draft_in_turn_and_pass_over_copies_and_parents():
    scores = np.array([[-1.0, -1, 2, 3, 4], [9, 9, 8, 1, 2]])
    assert draft(scores.copy(), np.full(5, -1), 5).tolist() == [0, 3, 2, 4, 1]
    assert draft(scores.copy(), np.array([-1, -1, -1, 2, -1]), 3).tolist() == [0, 3, 4]


@pytest.mark.parametrize("n_obj", [1, 2, 3, 5, 8, 30])
@pytest.mark.parametrize("pop_size", [4, 20, 100, 5000])
def test_every_ray_has_members(n_obj, pop_size):
    directions = Rays.for_population(n_obj, pop_size).directions
    assert 1 <= len(directions) <= max(pop_size / 3, 1)
    np.testing.assert_allclose(np.linalg.norm(directions, axis=1), 1)


@given(seeds)
def test_an_exchange_keeps_the_sum_in_the_unit_box(seed):
    rng, upper = np.random.default_rng(seed), np.array([1.0, 10, 1000])
    X, draws = rng.random((4, 3)) * upper, rng.random((4, steps.N_DRAWS + 3))
    arguments = np.zeros((2, 4)), np.zeros((1, 1, 3)), np.arange(4), np.full(4, steps.EXCHANGE)
    children = steps.take_steps(X, *arguments, 2, np.zeros(3), upper, draws)
    assert ((children != X).sum(axis=1) == 2).all()
    np.testing.assert_allclose((children / upper).sum(axis=1), (X / upper).sum(axis=1))
