"""A result finds its proposal, however it comes back. For every algorithm."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.repair import Repair
from pymoo.core.variable import Real

from pymoo_rdex import RDExPlus, RDExSurrogate
from pymoo_rdex.rivals import PPS
from tests.helpers import EVERY_ALGORITHM, Toy, assert_same_run, assert_sound, solve


def driven(problem, algorithm, budget, parts_of=lambda pop: [pop]):
    """The result of a run in which each evaluated batch is told as `parts_of` gives it."""
    termination = ("n_eval", budget) if isinstance(budget, int) else budget
    algorithm.setup(problem, termination=termination, seed=1)
    while algorithm.has_next():
        for part in parts_of(Evaluator().eval(problem, algorithm.ask())):
            algorithm.tell(part)
    return algorithm.result()


def rebuilt(pop):
    """New individuals with the same values, as from a file."""
    return Population.new(**dict(zip("XFGH", pop.get(*"XFGH"), strict=True)))


def shuffled(pop, rng=np.random.default_rng(0)):  # noqa: B008
    return pop[rng.permutation(len(pop))]


def own_point(problem):
    X = np.random.default_rng(len(problem.seen)).random((1, problem.n_var))
    return Evaluator().eval(problem, Population.new(X=X))


@pytest.mark.parametrize("make", EVERY_ALGORITHM)
@settings(max_examples=4)
@given(seed=st.integers(0, 1000), n_parts=st.integers(1, 5), is_rebuilt=st.booleans())
def test_a_batch_told_in_any_order_and_in_parts_gives_the_same_run(make, seed, n_parts, is_rebuilt):
    def parts_of(pop):
        pop = shuffled(rebuilt(pop) if is_rebuilt else pop, np.random.default_rng(seed))
        return np.array_split(pop, min(n_parts, len(pop)))

    budget = 43 if make in (RDExSurrogate, PPS) else 203
    result, whole = driven(Toy(), make(10), budget, parts_of), solve(Toy(), make(10), budget)
    assert_same_run(result, whole)


@pytest.mark.filterwarnings("ignore:ask gives no point")
def test_missing_rows_and_own_points_do_no_harm(make, fit):
    def parts_of(pop):
        return [own_point(problem), pop[1:] if len(pop) > 1 else pop, own_point(problem)]

    problem, algorithm = Toy(), make(20)
    result = driven(problem, algorithm, fit(1000), lambda pop: filter(len, parts_of(pop)))
    assert_sound(result)
    assert np.ptp(result.F[:, 0]) > 0.6
    np.testing.assert_array_equal(problem.evaluate(result.X)[0], result.F)
    assert algorithm.evaluator.n_eval >= fit(1000)


def test_a_limit_on_generations_holds_when_rows_are_missing(make):
    if make is PPS:
        pytest.skip("its batches have one point")
    generations = []
    algorithm = make(20, callback=lambda algorithm: generations.append(algorithm.n_gen))
    driven(Toy(), algorithm, ("n_gen", 3), lambda pop: [pop[1:]])
    assert generations == [1, 2, 3]


def test_a_part_of_a_batch_shows_in_the_result_at_once(make):
    if make is PPS:
        pytest.skip("its batches have one point")
    algorithm = make(20).setup(Toy(G=None), termination=("n_eval", 80), seed=1)
    for _ in range(2):
        best = Evaluator().eval(Toy(G=None), algorithm.ask())[3]
        best.F = np.full(2, -1.0 - algorithm.evaluator.n_eval)
        algorithm.tell(best)
        np.testing.assert_array_equal(algorithm.opt.get("F"), [best.F])
    np.testing.assert_array_equal(algorithm.result().F, [best.F])


def test_a_point_outside_the_bounds_is_refused(make):
    algorithm = make(20).setup(Toy(), termination=("n_eval", 80), seed=1)
    pop = algorithm.ask()
    pop[2].X = np.array([0, 3.0, 0])
    with pytest.raises(ValueError, match=r"point 2 .* 3\.0 for variable 1"):
        algorithm.tell(Evaluator().eval(Toy(), pop))
    assert (len(algorithm.pending), algorithm.evaluator.n_eval) == (len(pop), 0)


def test_points_rounded_to_two_decimals_answer_their_proposals(make):
    problem, algorithm = Toy(), make(10)
    algorithm.setup(problem, termination=("n_eval", 40), seed=1)
    for _ in range(2):
        rounded = Population.new(X=shuffled(algorithm.ask()).get("X").round(2))
        for part in np.array_split(Evaluator().eval(problem, rounded), min(len(rounded), 2)):
            algorithm.tell(part)
        assert len(algorithm.pending) == 0
    assert algorithm.evaluator.n_eval == len(problem.seen)


class Moving(Toy):
    """It evaluates a nearby point in place of the one asked for, and says so."""

    def _evaluate(self, X, out, *args, **kwargs):
        out["X"] = X.round(1)
        super()._evaluate(out["X"], out)


def test_the_result_holds_the_points_that_the_problem_put_in_their_place(make, path):
    for n_seen in 60, 0:
        result = solve(Moving(), make(20, checkpoint=path), 60)
        assert len(result.problem.seen) == n_seen
        np.testing.assert_array_equal(result.X, result.X.round(1))
        np.testing.assert_array_equal(Toy().evaluate(result.X)[0], result.F)


class Rounding(ElementwiseProblem):
    def __init__(self):
        super().__init__(vars={"t": Real(bounds=(0, 1)), "u": Real(bounds=(0, 1))}, n_obj=2)
        self._calls = 0

    def _evaluate(self, x, out, *args, **kwargs):
        self._calls += 1
        assert self._calls <= 30
        x["t"] = round(x["t"], 1)
        out["F"] = [x["t"], 1 - x["t"] + x["u"]]


@pytest.mark.parametrize("make", [RDExPlus, RDExSurrogate])
def test_a_problem_may_write_to_its_argument(make, path):
    result = solve(Rounding(), make(5), 30)
    assert result.problem._calls == 30
    assert_same_run(solve(Rounding(), make(5, checkpoint=path), 30), result)


def balances():
    """Six linear equalities in 24 variables. Probes and steps must meet their own results."""
    A = np.random.default_rng(3).normal(size=(6, 24))
    return Toy(G=None, H=lambda X: (X - 0.5) @ A.T, n_var=24)


class Sorting(Repair):
    def _do(self, problem, X, **kwargs):
        return X[X[:, 0].argsort()]


@pytest.fixture(scope="module")
def told_whole():
    return driven(balances(), RDExPlus(), 4000)


@pytest.mark.parametrize(
    "parts_of", [lambda pop: [shuffled(pop)], lambda pop: np.array_split(pop, min(len(pop), 2))]
)
def test_equalities_are_met_by_the_same_run_whatever_the_order(parts_of, told_whole):
    assert_same_run(driven(balances(), RDExPlus(), 4000, parts_of), told_whole)


@pytest.mark.parametrize("case", ["first row missing", "own point first", "sorting repair"])
def test_equalities_are_met_about_as_well_by_a_disturbed_run(case, told_whole):
    def parts_of(pop):
        if case == "own point first":
            return [Population.merge(own_point(problem), pop)]
        return [pop[1:] if case == "first row missing" and len(pop) > 1 else pop]

    problem, repair = balances(), Sorting() if case == "sorting repair" else None
    result = driven(problem, RDExPlus(repair=repair), 4000, parts_of)
    assert len(result.F) > 0.8 * len(told_whole.F)
    assert np.median(result.F.sum(axis=1)) < np.median(told_whole.F.sum(axis=1)) + 0.05


def test_a_warning_gives_the_way_out_when_told_points_match_nothing():
    problem, algorithm = Toy(), RDExSurrogate()
    algorithm.setup(problem, termination=("n_eval", 10), seed=1)
    algorithm.tell(Evaluator().eval(problem, Population.new(X=algorithm.ask().get("X") / 2)))
    with pytest.warns(UserWarning, match=r"algorithm\.withdraw\(algorithm\.pending\)"):
        assert len(algorithm.ask()) == 0
    algorithm.withdraw(algorithm.pending)
    assert len(algorithm.ask()) == 5


@pytest.mark.parametrize("is_rebuilt", [False, True])
def test_a_batch_told_twice_counts_once_and_changes_nothing(make, is_rebuilt):
    def twice(pop):
        return [pop, rebuilt(pop) if is_rebuilt else pop]

    assert_same_run(driven(Toy(), make(10), 40, twice), solve(Toy(), make(10), 40))


def test_a_point_in_the_place_of_a_proposal_is_the_users_own(make):
    problem = Toy()
    algorithm = make(10).setup(problem, termination=("n_eval", 40), seed=1)
    pop = Evaluator().eval(problem, algorithm.ask())
    algorithm.tell(Population.merge(rebuilt(pop[:-1]), own_point(problem)))
    np.testing.assert_array_equal(algorithm.pending.get("X"), [pop[-1].X])


def test_a_few_earlier_results_do_not_replace_the_first_population(generational):
    problem = Toy()
    algorithm = generational(10).setup(problem, termination=("n_eval", 40), seed=1)
    algorithm.tell(own_point(problem))
    assert len(algorithm.ask()) >= 9
    assert not algorithm.is_initialized


def test_a_tuple_may_be_assigned_as_the_termination(make):
    algorithm = solve(Toy(), make(10), 20).algorithm
    algorithm.termination = ("n_eval", 21)
    assert len(algorithm.ask()) == 1


def test_a_batch_told_again_from_a_file_with_15_digits_counts_once():
    algorithm = RDExPlus(10).setup(Toy(), termination=("n_eval", 40), seed=1)
    algorithm.tell(pop := Evaluator().eval(Toy(), algorithm.ask()))
    saved = {name: np.char.mod("%.15g", pop.get(name)).astype(float) for name in "XFG"}
    algorithm.tell(Population.new(**saved))
    assert algorithm.evaluator.n_eval == 10


def test_a_run_ends_if_its_user_moves_every_proposal_onto_a_coarse_grid():
    def on_grid(pop):
        return [Evaluator().eval(Toy(), Population.new(X=pop.get("X").round()))]

    assert driven(Toy(), RDExPlus(10), 40, on_grid).F.min() == 0


def test_a_masked_value_is_a_failure():
    algorithm = RDExPlus(10).setup(Toy(), termination=("n_eval", 40), seed=1)
    pop = Evaluator().eval(Toy(), algorithm.ask())
    pop[0].F, pop[0].G = np.ma.array([-9.0, -9.0], mask=True), np.array([-1.0])
    assert algorithm.tell(pop).get("F").min() >= 0


@pytest.mark.parametrize("make", [RDExPlus, RDExSurrogate])
def test_the_last_batch_may_be_told_in_parts_after_the_algorithms_evaluator_has_counted_it(make):
    algorithm = make(10).setup(Toy(), termination=("n_eval", 20), seed=1)
    while algorithm.has_next():
        pop = algorithm.evaluator.eval(Toy(), algorithm.ask())
        algorithm.tell(pop[:3])
        algorithm.tell(pop)
    assert (algorithm.evaluator.n_eval, algorithm.n_gen) == (20, 3)
