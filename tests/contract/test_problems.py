"""Awkward but ordinary problems, for every algorithm."""

import tracemalloc
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pymoo.core.problem import Problem
from pymoo.core.variable import Real
from pymoo.operators.repair.rounding import RoundingRepair

from pymoo_rdex.rivals import MTCMMO, PPS
from tests.helpers import (
    ALGORITHMS,
    BASELINES,
    Toy,
    assert_sound,
    half_space,
    line_objectives,
    solve,
)


def failing(function, where, value):
    return lambda X: np.where(where(X)[:, None], value, function(X))


def in_batches(*numbers):
    calls = iter(range(10**9))  # Toy makes call 0 to learn the sizes
    return lambda X: np.full(len(X), next(calls) in numbers)


def scattered(share):
    return lambda X: np.sin(1e6 * X.sum(axis=1)) < -np.cos(np.pi * share)


FAILURES = {
    "G in a region": lambda: Toy(G=failing(half_space, lambda X: X[:, 0] < 0.3, np.nan)),
    "F in a fifth": lambda: Toy(F=failing(line_objectives, scattered(0.2), np.nan)),
    "a whole batch": lambda: Toy(F=failing(line_objectives, in_batches(3), np.nan)),
    "the first batches": lambda: Toy(F=failing(line_objectives, in_batches(1, 2), np.inf)),
    "minus infinity": lambda: Toy(F=failing(line_objectives, scattered(0.2), -np.inf)),
    "most of the box": lambda: Toy(
        F=failing(line_objectives, lambda X: X[:, 1] > 0.1, np.inf),
        G=failing(half_space, lambda X: X[:, 1] > 0.1, np.inf),
    ),
}


@pytest.mark.parametrize("kind", FAILURES)
def test_failed_points_are_never_returned_and_one_warning_counts_them(make, fit, kind):
    def check(algorithm):
        assert np.isfinite(getattr(algorithm, "epsilon", 0)) or make is PPS  # which is pushing

    with pytest.warns(UserWarning, match=rf"\d+ of {fit(2000)} evaluations failed") as caught:
        result = solve(FAILURES[kind](), make(20), fit(2000), callback=check)
    assert len(caught) == 1
    assert_sound(result)
    assert np.ptp(result.F[:, 0]) > 0.4


def test_nothing_is_returned_if_every_evaluation_fails(make):
    problem = Toy(F=lambda X: np.full((len(X), 2), np.nan))
    with pytest.warns(UserWarning, match="80 of 80"):
        assert solve(problem, make(20), 80, return_least_infeasible=True).X is None


@pytest.mark.parametrize(("pop_size", "budget"), [(100, 20_000), (20, 2000)])
def test_an_equality_is_met_along_the_front(batched, pop_size, budget):
    result = solve(Toy(G=None, H=lambda X: X[:, :1] - X[:, 2:]), batched(pop_size), budget)
    assert_sound(result)
    # SBX moves coordinates independently and so leaves the line. MTCMMO needs the longer run, and
    # the baselines, which have no epsilon either, need more still.
    if (batched, budget) != (MTCMMO, 2000) and batched not in BASELINES:
        assert np.ptp(result.F[:, 0]) > 0.6


def test_no_constraints(make, fit):
    result = solve(Toy(G=None), make(20), fit(2000))
    assert_sound(result)
    assert np.median(result.X[:, 1]) < 0.05


def test_one_objective(make, fit):
    problem = Toy(F=lambda X: ((X - 0.7) ** 2).sum(axis=1, keepdims=True))
    result = solve(problem, make(20), 2000 if make is PPS else fit(2000))
    assert result.F.shape == (1,)
    assert result.X == pytest.approx([0.7, 0.7, 0.5], abs=0.05)


def test_one_objective_gives_one_point_even_if_many_tie(make, fit):
    problem = Toy(F=lambda X: np.maximum(X.sum(axis=1, keepdims=True), 0.9))
    result = solve(problem, make(20), fit(600))
    assert (result.X.shape, result.F.tolist()) == ((3,), [0.9])


def test_eight_objectives(make, fit):
    corners = np.indices((2, 2, 2)).reshape(3, 8).T
    result = solve(
        Toy(F=lambda X: np.linalg.norm(X[:, None] - corners, axis=2)), make(20), fit(2000)
    )
    assert_sound(result)
    assert len(result.F) > (5 if make is PPS else 10)  # it has 16 members here, and keeps copies


def test_one_variable(make, fit):
    problem = Toy(F=lambda X: np.c_[X**2, (X - 1) ** 2], G=lambda X: X - 0.5, n_var=1, xl=-2, xu=2)
    result = solve(problem, make(20), fit(2000))
    assert_sound(result)
    assert (result.X.min(), result.X.max()) == pytest.approx((0, 0.5), abs=0.06)


def test_never_feasible(make, fit):
    problem = Toy(G=lambda X: 1 + X[:, 2:])
    with pytest.warns(UserWarning, match="least constraint violation is 1"):
        assert solve(problem, make(20), fit(2000)).F is None
    problem = Toy(G=lambda X: 1 + X[:, 2:])
    with pytest.warns(UserWarning, match="no feasible point"):
        result = solve(problem, make(20), fit(2000), return_least_infeasible=True)
    assert result.CV.tolist() == [[1 + problem.seen[:, 2].min()]]


def test_an_early_stop_returns_the_feasible_points_seen(generational):
    def stop(algorithm):
        if algorithm.n_gen >= 8 and (problem.seen[:, 2] <= 0.05).any():
            algorithm.termination.terminate()

    # The objectives pull away from the feasible side.
    problem = Toy(F=lambda X: line_objectives(X) - 5 * X[:, 2:], G=lambda X: X[:, 2:] - 0.05)
    result = solve(problem, generational(20), 20_000, callback=stop)
    assert len(problem.seen) < 10_000
    assert_sound(result)


@pytest.mark.parametrize("scale", [1e-9, 1e11])
def test_epsilon_never_grows_whatever_the_scale(batched, scale):
    epsilons = []
    problem = Toy(G=lambda X: scale * half_space(X))
    assert_sound(solve(problem, batched(20), callback=lambda a: epsilons.append(a.epsilon)))
    assert (np.diff(epsilons) <= 0).all()


@pytest.mark.filterwarnings("error")
def test_a_variable_with_equal_bounds_stays(make, fit):
    problem = Toy(xl=np.array([0, 0.1, 0]), xu=np.array([1, 0.1, 1]))
    assert_sound(solve(problem, make(20), fit(600)))
    assert (problem.seen[:, 1] == 0.1).all()


@pytest.mark.filterwarnings("ignore:.*used up")
def test_integers_with_fewer_points_than_the_population(make):
    result = solve(Toy(xu=3, vtype=int), make(100, repair=RoundingRepair()), 1000)
    assert_sound(result)
    assert sorted(result.X.tolist()) == [[x, 0, 0] for x in range(4)]


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (Toy(xl=None, xu=None), "xl is None.*finite bounds"),
        (Toy(xu=np.array([1, np.inf, 1])), r"variable 1.*xu\[1\] = inf"),
        (Toy(xl=np.array([0, 0, 2.0])), "variable 2 are swapped"),
        (Problem(vars={"width": Real()}, n_obj=2), "width"),
    ],
)
def test_unusable_variables_are_named_at_set_up(make, problem, message):
    with pytest.raises(ValueError, match=message):
        make(20).setup(problem)


@pytest.mark.parametrize("pop_size", [3, 10**6])
def test_a_population_past_the_limits_is_refused(generational, pop_size):
    with pytest.raises(ValueError, match=r"pop_size.*from 4 to 5000"):
        generational(pop_size)


@pytest.mark.parametrize(
    ("n_var", "n_constraints", "pop_size"), [(4000, 1, 20), (3, 2400, 20), (3, 1, 1000)]
)
def test_memory_follows_the_size_of_the_job(batched, n_var, n_constraints, pop_size):
    problem = Toy(G=lambda X: X[:, 2:3] - np.linspace(0.5, 1, n_constraints), n_var=n_var)
    solve(Toy(), batched(20), 400)  # compiling allocates too
    tracemalloc.start()
    try:
        assert_sound(solve(problem, batched(pop_size), 7 * pop_size))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8 * (100 * pop_size * (n_var + n_constraints) + 20 * pop_size**2)


@settings(max_examples=120)
@given(
    make=st.sampled_from(ALGORITHMS),
    sizes=st.tuples(st.integers(1, 6), st.integers(1, 4), st.integers(0, 3), st.integers(0, 1)),
    pop_size=st.integers(4, 15),
    spare_budget=st.integers(0, 200),
    failure_rate=st.sampled_from([0, 0, 0.3, 0.95]),
    seed=st.integers(0, 2**32 - 1),
)
def test_invariants_on_drawn_problems(make, sizes, pop_size, spare_budget, failure_rate, seed):
    n_var, *widths = sizes
    rng = np.random.default_rng(seed)
    xl = rng.normal(size=n_var) * 10.0 ** rng.integers(-6, 7, n_var)
    xu = xl + 10.0 ** rng.integers(-6, 7, n_var) * (rng.random(n_var) > 0.1)
    start = xl + rng.random((2, n_var)) * (xu - xl)

    def waves(width):
        weights, scales = rng.normal(size=(n_var, width)), 10.0 ** rng.integers(-9, 10, width)
        spans = np.where(xu > xl, xu - xl, 1)
        return (lambda X: scales * np.sin((X - xl) / spans @ weights - 0.2)) if width else None

    F, G, H = map(waves, widths)
    F = failing(F, scattered(failure_rate), np.nan)
    brought = [array.copy() for array in (xl, xu, start.clip(xl, xu))]
    problems, results = [Toy(F, G, H, n_var, *brought[:2]) for _ in range(2)], []
    for problem in problems:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            warnings.filterwarnings("ignore", ".*(evaluations failed|no feasible point)")
            algorithm = make(pop_size, sampling=brought[2])
            results.append(solve(problem, algorithm, pop_size + spare_budget, seed))

    seen = problems[0].seen
    assert len(seen) == pop_size + spare_budget
    assert ((xl <= seen) & (seen <= xu)).all()
    np.testing.assert_array_equal(seen, problems[1].seen)
    for after, before in zip(brought, (xl, xu, start.clip(xl, xu)), strict=True):
        np.testing.assert_array_equal(after, before)
    F, G, H = problems[0].evaluate(seen, return_values_of=list("FGH"))
    feasible = np.isfinite(F).all(axis=1) & (G <= 0).all(axis=1) & (abs(H) <= 1e-4).all(axis=1)
    assert (results[0].F is not None) == feasible.any()
    if feasible.any():
        assert_sound(results[0])


def test_no_point_passes_a_bound_next_to_zero(make, fit):
    assert solve(Toy(xl=5e-324), make(20), fit(1000)).problem.seen.min() > 0
