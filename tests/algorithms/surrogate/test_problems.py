"""RDExSurrogate on awkward but ordinary problems."""

import warnings

import moocore
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.repair import Repair
from pymoo.core.variable import Choice, Real
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.problems import get_problem

from pymoo_rdex import DesignProblem, RDExSurrogate
from tests.algorithms.surrogate.checks import assert_no_repeats, error, evaluated, started
from tests.helpers import Mixed, Toy, assert_sound, half_space, line_objectives, solve


def failing(function, where, value):
    return lambda X: np.where(where(X)[:, None], value, function(X))


def scattered(share):
    return lambda X: np.sin(1e6 * X.sum(axis=1)) < -np.cos(np.pi * share)


def test_sixty_evaluations_beat_six_hundred_of_nsga2():
    problem = get_problem("srn")
    front = problem.pareto_front()
    ours, theirs = solve(problem, RDExSurrogate(), 60), solve(problem, NSGA2(20), 600)
    assert error(ours, front) < error(theirs, front)


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e12, 9999.0])
def test_a_region_of_failures_or_penalties_is_learnt_and_avoided(value):
    problem = Toy(F=failing(line_objectives, lambda X: X[:, 0] < 0.4, value))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = solve(problem, RDExSurrogate(), 70)
    assert len(caught) == (not np.isfinite(value))
    assert_sound(result)
    assert (problem.seen[30:, 0] < 0.4).mean() < 0.2  # the models promise most there
    assert error(result, np.linspace((0.4, 0.6), (1, 0), 100)) < 0.01


@pytest.mark.parametrize(
    "where", [scattered(0.2), lambda X: X[:, 1] > 0.1], ids=["a fifth", "most of the box"]
)
def test_the_front_is_found_among_failures(where):
    with pytest.warns(UserWarning, match=r"\d+ of 80 evaluations failed"):
        result = solve(Toy(G=failing(half_space, where, np.nan)), RDExSurrogate(), 80)
    assert_sound(result)
    assert error(result) < 0.03


def test_nothing_is_returned_if_every_evaluation_fails():
    problem = Toy(F=lambda X: np.full((len(X), 2), np.nan))
    with pytest.warns(UserWarning, match="30 of 30"):
        assert solve(problem, RDExSurrogate(), 30, return_least_infeasible=True).X is None


def test_never_feasible():
    problem = Toy(G=lambda X: 1 + X[:, 2:])
    with pytest.warns(UserWarning, match="least constraint violation is 1"):
        assert solve(problem, RDExSurrogate(), 30).F is None
    with pytest.warns(UserWarning, match="no feasible point"):
        result = solve(problem, RDExSurrogate(), 30, return_least_infeasible=True)
    assert result.CV.tolist() == [[1.0]]


def curve(X):
    return np.sin(2 * X[:, :1]) + X[:, 1:2] - np.exp(X[:, 2:]) + 1


@pytest.mark.parametrize(
    "constraints",
    [
        {"G": None, "H": lambda X: X[:, :1] - X[:, 2:]},
        {"G": None, "H": curve},
        {"G": lambda X: (X[:, :1] - X[:, 2:]) * [1, -1] - 1e-4},
    ],
    ids=["linear", "curved", "a pair of inequalities"],
)
def test_an_equality_is_met_along_the_front(constraints):
    result = solve(Toy(**constraints), RDExSurrogate(), 80)
    assert_sound(result)
    assert error(result) < 0.03


def test_one_objective():
    problem = Toy(F=lambda X: ((X - 0.7) ** 2).sum(axis=1, keepdims=True))
    result = solve(problem, RDExSurrogate(), 40)
    assert result.F.shape == (1,)
    assert result.X == pytest.approx([0.7, 0.7, 0.5], abs=0.01)


def test_eight_objectives_and_no_constraint():
    corners = np.indices((2, 2, 2)).reshape(3, 8).T
    problem = Toy(F=lambda X: np.linalg.norm(X[:, None] - corners, axis=2), G=None)
    result = solve(problem, RDExSurrogate(), 50)
    assert_sound(result)
    assert len(result.F) == 50  # the whole cube is optimal
    assert np.bincount(result.F.argmin(axis=1), minlength=8).min() >= 3


def test_one_variable():
    problem = Toy(F=lambda X: np.c_[X**2, (X - 1) ** 2], G=lambda X: X - 0.5, n_var=1, xl=-2, xu=2)
    result = solve(problem, RDExSurrogate(), 30)
    assert (result.X.min(), result.X.max()) == pytest.approx((0, 0.5), abs=0.06)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("scale", [1e-9, 1e11])
def test_the_scales_of_the_outputs_do_not_matter(scale):
    problem = Toy(lambda X: line_objectives(X) * [1e-6, 1e9], lambda X: scale * half_space(X))
    result = solve(problem, RDExSurrogate(), 50)
    result.F /= [1e-6, 1e9]
    assert error(result) < 0.01


@pytest.mark.filterwarnings("error")
def test_a_constant_objective_and_a_variable_with_equal_bounds():
    bounds = {"xl": np.array([0, 0.1, 0]), "xu": np.array([1, 0.1, 1])}
    problem = Toy(F=lambda X: line_objectives(X) * [1, 0], **bounds)
    assert solve(problem, RDExSurrogate(), 30).F[0].tolist() == [0, 0]
    assert (problem.seen[:, 1] == 0.1).all()


def test_every_kind_of_variable():
    problem = Mixed()
    result = solve(problem, RDExSurrogate(), 70)
    assert_no_repeats(problem.seen)
    assert {problem.row(x)[1:3] for x in result.X} == {(False, 2)}
    assert {x["n"] for x in result.X} == set(range(8))


@pytest.mark.parametrize("seed", range(4))
def test_the_start_tries_every_option_of_a_choice(seed):
    problem = Mixed()
    algorithm = RDExSurrogate().setup(problem, termination=("n_eval", 70), seed=seed)
    assert {problem.row(x)[2] for x in algorithm.ask(15).get("X")} == set(range(11))


def test_a_catalogue_is_learnt_by_size_in_any_order():
    sizes = np.random.default_rng(0).permutation(np.geomspace(0.1, 10, 400)).tolist()

    class Rod(ElementwiseProblem):
        def _evaluate(self, x, out, *args, **kwargs):
            out["F"], out["G"] = x["d"] ** 2 * x["length"], 2 / x["d"] ** 3 - 1

    variables = {"d": Choice(options=sizes), "length": Real(bounds=(1, 2))}
    result = solve(Rod(vars=variables, n_ieq_constr=1), RDExSurrogate(), 30)
    assert result.X["d"] == min(size for size in sizes if size**3 >= 2)


def test_bits():
    weights = np.arange(1.0, 13)
    outputs = {"F": lambda X: np.c_[X @ weights, -X.sum(axis=1)], "G": None}
    result = solve(Toy(**outputs, n_var=12, vtype=bool), RDExSurrogate(), 50)
    assert result.X.dtype == bool
    assert sorted(result.F[:, 0]) == [0, *weights.cumsum()]


@pytest.mark.parametrize("options", [{}, {"repair": RoundingRepair()}], ids=["vtype", "repair"])
def test_a_small_space_is_used_up_without_a_repeat(options):
    problem = Toy(xu=2, vtype=float if options else int)
    with pytest.warns(UserWarning, match="used up.*27 evaluations"):
        result = solve(problem, RDExSurrogate(**options), 100)
    assert_no_repeats(problem.seen)
    assert sorted(result.X.tolist()) == [[x, 0, 0] for x in range(3)]


def test_a_start_that_holds_every_point_is_the_result():
    with pytest.warns(UserWarning, match="used up"):
        first = solve(Toy(xu=1, vtype=int), RDExSurrogate(), 20)
    with pytest.warns(UserWarning, match="used up"):
        again = solve(Toy(xu=1, vtype=int), RDExSurrogate(sampling=first.pop), 20)
    np.testing.assert_array_equal(again.X, first.X)


def test_only_repaired_points_are_evaluated():
    class Tie(Repair):
        def _do(self, problem, X, **kwargs):
            return np.c_[X[:, :2], X[:, 0] / 2]

    problem = Toy()
    assert error(solve(problem, RDExSurrogate(repair=Tie()), 40)) < 0.02
    np.testing.assert_array_equal(problem.seen[:, 2], problem.seen[:, 0] / 2)


def test_it_searches_where_the_models_cannot_predict():
    def rough(X):
        distance = abs(X[:, 1:] - 0.3).sum(axis=1)
        return np.c_[X[:, 0], 1 - X[:, 0] + distance * (1 + 0.9 * np.sin(1e4 * X.sum(axis=1)))]

    ours = solve(Toy(F=rough, G=None, n_var=6), RDExSurrogate(), 200)
    theirs = solve(Toy(F=rough, G=None, n_var=6), NSGA2(20), 200)
    assert ours.algorithm.trust < 0.5
    assert error(ours) < 1.5 * error(theirs)


def test_with_noise_it_aims_at_the_true_front_and_reports_what_was_observed():
    rng, observed = np.random.default_rng(0), []

    def noisy(X):
        observed.extend(F := line_objectives(X) + rng.normal(0, 0.1, (len(X), 2)))
        return F

    problem = Toy(F=noisy)
    result = solve(problem, RDExSurrogate(), 60)
    np.testing.assert_array_equal(result.pop.get("F"), observed[-60:])
    assert np.median(problem.seen[30:, 1]) < 0.01


def design_problem(simulate, n_var, high=1, **options):
    variables = {f"x{k}": Real(bounds=(0, high)) for k in range(n_var)}
    return DesignProblem(lambda d: simulate(np.array([*d.values()])), variables, **options)


@pytest.mark.filterwarnings("ignore:.*(failed|only NaN)")
def test_a_known_violation_leads_to_where_the_objective_exists():
    def simulate(x):
        radius = np.linalg.norm(x - 0.35)
        return {"radius": radius, "cost": x.sum() if radius <= 0.2 else np.nan}

    problem = design_problem(simulate, 6, minimize=["cost"], at_most={"radius": 0.2})
    assert solve(problem, RDExSurrogate(), 60).F < 6 * 0.35


def test_a_cheap_objective_is_exact():
    def cheap(design):
        return {"price": np.sin(40 * design["x0"]) + design["x0"]}  # too wavy for ten points

    problem = design_problem(lambda x: {"mass": x[1]}, 2, cheap=cheap, minimize=["price", "mass"])
    assert solve(problem, RDExSurrogate(), 10).F[:, 0].min() < -0.87


def test_results_outside_the_bounds_teach_the_models_and_are_not_returned(tmp_path):
    X = np.random.default_rng(0).uniform(1.1, 2, (20, 4))
    rows = np.c_[X, ((X - 0.6) ** 2).sum(axis=1)]
    np.savetxt(
        log := tmp_path / "log.csv", rows, delimiter=",", header="x0,x1,x2,x3,f", comments=""
    )
    problem = design_problem(lambda x: {"f": ((x - 0.6) ** 2).sum()}, 4, minimize=["f"], log=log)
    algorithm = RDExSurrogate(1).setup(problem, termination=("n_eval", 30), seed=1)
    for _ in range(7):
        algorithm.next()
    assert len(algorithm.pop) == 7
    assert algorithm.opt.get("F") < 0.01


def test_a_constraint_that_only_passes_or_fails_is_learnt():
    problem = Toy(G=lambda X: 1.0 * (X[:, :1] + X[:, 2:] > 0.7))
    result = solve(problem, RDExSurrogate(), 80)
    assert error(result, np.linspace((0, 1), (0.7, 0.3), 100)) < 0.02


def test_single_points_keep_away_from_the_pending_ones():
    """Eight workers, each of which gets its next point when its last one is told."""
    problem = Toy()
    algorithm = started(problem, 50, batch_size=8)
    running = list(algorithm.ask())
    while running:
        algorithm.tell(evaluated(problem, running.pop(0)))
        if algorithm.has_next():
            running += list(algorithm.ask(1))
    assert error(algorithm.result()) < 1.3 * error(solve(Toy(), RDExSurrogate(8), 50))


@settings(max_examples=30)
@given(
    sizes=st.tuples(st.integers(1, 5), st.integers(1, 4), st.integers(0, 3), st.integers(0, 1)),
    batch_size=st.integers(3, 12),
    budget=st.integers(1, 30),
    failure_rate=st.sampled_from([0, 0, 0.3, 0.95]),
    seed=st.integers(0, 2**32 - 1),
)
def test_invariants_on_drawn_problems(sizes, batch_size, budget, failure_rate, seed):
    n_var, *widths = sizes
    rng = np.random.default_rng(seed)
    xl = rng.normal(size=n_var) * 10.0 ** rng.integers(-6, 7, n_var)
    xu = xl + 10.0 ** rng.integers(-6, 7, n_var)

    def waves(width):
        weights, scales = rng.normal(size=(n_var, width)), 10.0 ** rng.integers(-9, 10, width)
        return (lambda X: scales * np.sin((X - xl) / (xu - xl) @ weights - 0.2)) if width else None

    F, G, H = map(waves, widths)
    problem = Toy(failing(F, scattered(failure_rate), np.nan), G, H, n_var, xl, xu)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", ".*(evaluations failed|no feasible point)")
        result = solve(problem, RDExSurrogate(batch_size), budget, seed)

    seen = problem.seen
    assert len(seen) == budget
    assert_no_repeats(seen)
    assert ((xl <= seen) & (seen <= xu)).all()
    np.testing.assert_array_equal(result.pop.get("X"), seen)
    F, G, H = result.pop.get("F", "G", "H")
    F = F[np.isfinite(F).all(axis=1) & (G <= 0).all(axis=1) & (abs(H) <= 1e-4).all(axis=1)]
    if len(F) == 0:
        assert result.F is None
    elif F.shape[1] == 1:
        assert result.F == F.min()
    else:
        np.testing.assert_array_equal(result.F, moocore.filter_dominated(F, keep_weakly=True))
