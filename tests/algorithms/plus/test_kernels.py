"""Each kernel of RDExPlus against a readable twin, SciPy, or a case worked by hand."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

from pymoo_rdex.algorithms.plus.kernels import directions, operators, quadratic, secants
from pymoo_rdex.algorithms.plus.kernels.elimination import add_outer, solve
from pymoo_rdex.algorithms.plus.kernels.projection import project, step_towards, work_allowance
from pymoo_rdex.algorithms.plus.kernels.thinning import thin
from pymoo_rdex.core.space import BINARY, CHOICE, INTEGER, REAL

generators = st.integers(0, 2**32 - 1).map(np.random.default_rng)


def unit_box(n):
    return np.array([np.zeros(n), np.ones(n)])


@given(generators)
def test_a_sum_of_outer_products_is_solved(rng):
    A, right = rng.normal(size=(9, 4)) * (rng.random((9, 4)) < 0.7), rng.random((4, 2))
    system = np.c_[np.eye(4), right]
    for row in A:
        add_outer(system, row, 2.0)
    solve(system, 4, 6)
    np.testing.assert_allclose(system[:, 4:], np.linalg.solve(np.eye(4) + 2 * A.T @ A, right))


@given(generators)
def test_a_projection_on_equalities_is_the_shortest_step(rng):
    A, x = rng.normal(size=(2, 5)), np.full(5, 0.5)
    change = A @ (0.1 * rng.random(5))
    assert project(
        x, A.T.copy(), change.copy(), change.copy(), unit_box(5), np.ones(5, bool), work_allowance()
    )
    np.testing.assert_allclose(x - 0.5, np.linalg.pinv(A) @ change, atol=1e-7)


@given(generators)
def test_a_projection_on_a_simplex_against_sorting(rng):
    x = rng.uniform(0.01, 0.99, 40)
    ordered = np.sort(x)[::-1]
    cuts = (ordered.cumsum() - 1) / np.arange(1, 41)
    expected, change = np.maximum(x - cuts[ordered > cuts][-1], 0), np.array([1 - x.sum()])
    assert project(
        x,
        np.ones((40, 1)),
        change,
        change.copy(),
        unit_box(40),
        np.ones(40, bool),
        work_allowance(),
    )
    np.testing.assert_allclose(x, expected, atol=1e-7)


def test_a_projection_holds_bounds_and_leaves_slack_inequalities():
    x, jacobian = np.array([0.9, 0.1, 0.3]), np.array([[-1.0, 0], [-1, 1], [-1, 0]])
    limits, movable = (np.full(2, -np.inf), np.array([-0.5, 9])), np.array([True, True, False])
    assert project(x, jacobian, *limits, unit_box(3), movable, work_allowance())
    assert x == pytest.approx([1, 0.5, 0.3])
    assert not project(
        x, jacobian, limits[0], np.array([-5.0, 9]), unit_box(3), movable, work_allowance()
    )


def test_a_projection_stops_when_its_allowance_is_spent():
    x, change, allowance = np.linspace(0.01, 0.99, 40), np.array([-19.0]), np.ones(1)
    limits = np.ones((40, 1)), change, change.copy(), unit_box(40)
    assert not project(x, *limits, np.ones(40, bool), allowance)
    assert allowance[0] < 0
    assert 1 < x.sum() < 20


def test_whole_steps_keep_the_move_and_make_up_for_it():
    parent, x = np.array([1.0, 1, 0, 0]), np.array([1.0, 1, 1, 0])
    limits = np.array([-1.0]), np.array([-1.0])
    step_towards(
        x, parent, np.ones((4, 1)), *limits, unit_box(4), np.array([2, 3, 1, 0]), work_allowance()
    )
    assert x.tolist() == [1, 0, 1, 0]


@given(generators)
def test_the_nearest_rows_without_the_point_itself(rng):
    known, rows, squares = rng.random((30, 4)), np.empty(5, np.int64), np.empty(5)
    assert secants.nearest(known, known[3, :3].copy(), 0.0, rows, squares) == 5
    assert rows.tolist() == ((known - known[3])[:, :3] ** 2).sum(axis=1).argsort()[1:6].tolist()


@given(generators, st.integers(1, 8))
def test_secants_change_the_jacobian_as_little_as_they_can(rng, k):
    moves, changes, prior = rng.normal(size=(k, 5)), rng.normal(size=(k, 2)), rng.random((5, 2))
    squares, jacobian = (moves**2).sum(axis=1), prior.copy()
    gram = moves @ moves.T + np.diag(squares * (1e-8 + 0.1 * squares))
    expected = prior + moves.T @ np.linalg.solve(gram, changes - moves @ prior)
    near = np.c_[moves, changes]
    secants.fit_secants(jacobian, np.zeros(7), near, squares, 0.1, np.empty((k, k + 2)))
    np.testing.assert_allclose(jacobian, expected, atol=1e-8)


@given(generators, st.sampled_from([1.0, -1.0]))
def test_a_band_is_unfolded_from_either_side(rng, side):
    normal, X = rng.normal(size=3), rng.normal(size=(9, 3))
    h, jacobian = X @ normal, side * normal[:, None]
    rows, sign = np.c_[X, abs(h) - 0.01], np.sign(h[0])
    secants.unfold(jacobian, rows[0], rows[1:], np.ones(8), np.array([-0.01]), np.empty(8))
    np.testing.assert_allclose(jacobian[:, 0], sign * normal)
    np.testing.assert_allclose(rows[:, 3], sign * h - 0.01, atol=1e-12)


@given(generators)
def test_the_terms_add_up_to_damped_bfgs(rng):
    moves, changes = rng.normal(size=(2, 4, 6))
    B = 2 * np.eye(6)
    for s, y in zip(moves, changes, strict=True):
        share = 1 if s @ y >= 0.2 * s @ B @ s else 0.8 * s @ B @ s / (s @ B @ s - s @ y)
        damped = share * y + (1 - share) * B @ s
        B = B + np.outer(damped, damped) / (s @ damped) - np.outer(B @ s, B @ s) / (s @ B @ s)
    gains, losses = np.empty((2, 4, 6))
    quadratic.bfgs_terms(moves, changes, 2.0, gains, losses)
    np.testing.assert_allclose(2 * np.eye(6) + gains.T @ gains - losses.T @ losses, B, atol=1e-7)


@given(generators)
def test_the_saddle_point_solves_the_programme_as_scipy_does(rng):
    A, c, square = rng.normal(size=(2, 4)), rng.normal(size=4), rng.normal(size=4)
    r = -A @ rng.uniform(-0.3, 0.3, 4)
    rules = [
        {"type": "ineq", "fun": lambda d: -(A[0] @ d + r[0])},
        {"type": "eq", "fun": lambda d: A[1] @ d + r[1]},
    ]
    expected = minimize(
        lambda d: c @ d + d @ d / 2 + (square @ d) ** 2 / 2,
        np.zeros(4),
        bounds=[(-1, 1)] * 4,
        constraints=rules,
        tol=1e-12,
    )
    z, lower, upper = np.r_[[0.0] * 4, 1, 0, 0], np.r_[[-1] * 4, 0, -1e3], np.r_[[1] * 4, 1e3, 1e3]
    diagonal = np.r_[[1.0] * 4, 0, 0, 1]
    quadratic.saddle_point(np.c_[A.T, square].copy(), diagonal, np.r_[c, r, 0], lower, upper, z)
    np.testing.assert_allclose(z[:4], expected.x, atol=1e-4)


@given(generators, st.integers(2, 4), st.integers(2, 20), st.sampled_from([0.25, 0.5]))
def test_thinning_against_its_definition(rng, n_obj, n_keep, leak):
    F = rng.dirichlet(np.ones(n_obj), 25)
    worse, better = (((F - F[:, None]).clip(*side) ** 2).sum(axis=2) for side in ((0,), (None, 0)))
    losses = worse + np.minimum(leak**2 * better, 10**2 * worse) + np.diag([np.inf] * 25)
    bonus, kept = np.where(np.isin(range(25), F.argmin(axis=0)), 16, 1), list(range(25))
    while len(kept) > n_keep:
        del kept[(bonus[kept] * np.sort(losses[np.ix_(kept, kept)])[:, :2].prod(axis=1)).argmin()]
    assert thin(F.T.copy(), n_keep, leak).tolist() == kept


def test_direction_scores_by_hand():
    F, cosines, lengths = np.array([[3.0, 4], [5, 1], [-2, 0]]), *np.empty((2, 2, 3))
    directions.find_cosines(F, np.zeros(2), np.ones(2), np.zeros(3), cosines, lengths)
    scores = np.empty((1, 3))
    directions.score_directions(cosines, lengths, np.array([[1.0, 0]]), 0.5, 10.0, scores)
    assert scores[0] == pytest.approx([5 + 10 * (4 - 1.5), 26**0.5, -2])


def test_penalties_by_hand():
    G = np.array([[-1.0], [1], [30], [50], [np.nan]])
    violations, penalties = np.empty((5, 1)), np.empty(5)
    CV, limits = np.array([0, 1, 30, 50, np.inf]), np.array([[3.0], [2], [40]])
    directions.penalise(G, np.empty((5, 0)), CV, *limits, violations, penalties)
    assert violations.ravel().tolist() == [0, 1, 30, 50, 0]
    assert penalties == pytest.approx([0, 1.5, 45, 1.25e60, np.inf])


def test_the_origin_counts_penalties_and_ignores_a_gain_in_everything():
    F, penalties = np.array([[1.0, 6], [6, 2], [0, 7], [-9, -9]]), np.array([0, 0, 0.5, 1])
    origin, ideal, extremes = np.full(2, 5.0), np.full(2, np.inf), np.full(2, -1)
    directions.find_origin(F, np.ones(2), penalties, origin, ideal, extremes)
    assert (origin.tolist(), ideal.tolist(), extremes.tolist()) == ([0.5, 2], [1, 2], [2, 1])


def test_a_weight_rises_only_if_many_violate():
    violations, weights = np.c_[np.arange(10) < 5, np.zeros(10)], np.ones(2)
    directions.adapt_weights(violations, np.arange(10), np.zeros(2), 1.0, weights)
    assert weights == pytest.approx(np.exp([0.4 * 0.2, -0.14 * 0.3]))


def test_directions_select_in_turn_and_pass_over_copies_and_parents():
    scores = np.array([[-1.0, -1, 2, 3, 4], [9, 9, 8, 1, 2]])
    assert directions.select_in_turns(scores.copy(), np.full(5, -1), 5).tolist() == [0, 3, 2, 4, 1]
    assert directions.select_in_turns(scores.copy(), np.array([-1, -1, -1, 2, -1]), 3).tolist() == [
        0,
        3,
        4,
    ]


def children_by(move, X, upper, kinds, rng, n=40):
    """Children, and their roles."""
    draws, bounds = rng.random((n, operators.N_DRAWS + X.shape[1])), np.array([0.0 * upper, upper])
    roles, children = np.empty((operators.N_ROLES, n), np.int64), np.empty((n, X.shape[1]))
    operators.choose_roles(
        rng.random((2, len(X))),
        np.eye(operators.N_OPERATORS)[move],
        1.0,
        2,
        np.arange(2),
        0.1,
        draws,
        roles,
    )
    operators.step_reals(X, roles, bounds, draws, children)
    operators.step_discretes(X, roles, bounds, np.array(kinds), draws, children)
    return children, roles


@given(generators)
def test_an_exchange_keeps_the_sum_in_the_unit_box(rng):
    upper = np.array([1.0, 10, 1000])
    X = rng.random((4, 3)) * upper
    children, roles = children_by(operators.EXCHANGE, X, upper, [REAL] * 3, rng)
    parents = X[roles[operators.OWN]]
    assert ((children != parents).sum(axis=1) == 2).all()
    np.testing.assert_allclose((children / upper).sum(axis=1), (parents / upper).sum(axis=1))


@given(generators)
def test_a_reset_changes_one_variable_and_a_wrap_keeps_the_sum_but_for_whole_ranges(rng):
    upper = np.array([1.0, 10, 1000])
    X = rng.random((4, 3)) * upper
    children, roles = children_by(operators.RESET, X, upper, [REAL] * 3, rng)
    assert ((children != X[roles[operators.OWN]]).sum(axis=1) <= 1).all()
    children, roles = children_by(operators.WRAP, X, upper, [REAL] * 3, rng)
    changes = ((children - X[roles[operators.OWN]]) / upper).sum(axis=1)
    np.testing.assert_allclose(changes, changes.round(), atol=1e-12)


def test_genetic_children_of_equal_parents_have_one_mutation_on_average():
    X, rng = np.full((4, 20), 0.5), np.random.default_rng(1)
    children, _ = children_by(operators.GENETIC, X, np.ones(20), [REAL] * 20, rng, 5000)
    steps = (children - 0.5)[children != 0.5]
    assert len(steps) == pytest.approx(5000, rel=0.05)
    assert steps.mean() == pytest.approx(0, abs=0.005)
    assert np.median(abs(steps)) == pytest.approx(1 - 0.5 ** (1 / 11), rel=0.1)


@given(generators, st.sampled_from([BINARY, CHOICE]))
def test_an_exchange_swaps_bits_and_options(rng, kind):
    X = rng.permuted(np.tile([0.0, 1], (4, 3)), axis=1)
    children, roles = children_by(operators.EXCHANGE, X, np.ones(6), [kind] * 6, rng)
    assert ((children != X[roles[operators.OWN]]).sum(axis=1) == 2).all()
    assert (children.sum(axis=1) == 3).all()


@given(generators, st.integers(0, operators.N_OPERATORS - 1))
def test_every_move_gives_whole_values_within_bounds(rng, move):
    upper = np.array([1.0, 9, 4, 0, 1])
    X = np.c_[rng.integers(upper[:4] + 1, size=(6, 4)), rng.random(6)]
    children, _ = children_by(move, X, upper, [BINARY, INTEGER, CHOICE, CHOICE, REAL], rng)
    assert (children[:, :4] % 1 == 0).all()
    assert ((children >= 0) & (children <= upper)).all()


@pytest.mark.parametrize("move", range(operators.N_OPERATORS))
def test_a_choice_has_no_order(move):
    rng = np.random.default_rng(1)
    X = rng.choice([3.0, 5], (10, 1))
    children, _ = children_by(move, X, np.array([9.0]), [CHOICE], rng, 40_000)
    strangers = np.delete(np.bincount(children[:, 0].astype(int)), [3, 5])
    assert strangers == pytest.approx(strangers.mean(), rel=0.15)
