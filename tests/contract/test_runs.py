"""Budgets, starts, interruptions and pymoo's ways of driving a run, for every algorithm."""

import multiprocessing
import pickle

import numpy as np
import pytest
from pymoo.constraints.eps import AdaptiveEpsilonConstraintHandling
from pymoo.core.algorithm import MetaAlgorithm
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.termination import NoTermination
from pymoo.operators.sampling.lhs import LHS
from pymoo.optimize import minimize
from pymoo.parallelization import StarmapParallelization
from pymoo.termination import get_termination
from pymoo.termination.collection import TerminationCollection
from pymoo.termination.default import DefaultMultiObjectiveTermination

from pymoo_rdex import RDExCMOP, RDExSurrogate
from tests.helpers import (
    ALGORITHMS,
    Toy,
    assert_same_run,
    assert_sound,
    line_objectives,
    python,
    solve,
)


def started(algorithm, problem, budget=600):
    return algorithm.setup(problem, termination=("n_eval", budget), seed=1)


@pytest.mark.parametrize("budget", [20, 21, 1013])
def test_the_budget_is_spent_exactly(make, fit, budget):
    problem, budget = Toy(), fit(budget)
    assert solve(problem, make(20), budget).algorithm.evaluator.n_eval == budget
    assert len(problem.seen) == budget


def test_a_budget_below_the_population_is_refused(generational):
    with pytest.raises(ValueError, match="raise the budget or lower pop_size"):
        solve(Toy(), generational(20), 19)


def test_a_seed_repeats_and_leaves_the_global_generator_alone(make, fit):
    before = pickle.dumps(np.random.get_state())  # noqa: NPY002
    first, again, other = (solve(Toy(), make(20), fit(400), seed) for seed in (1, 1, 2))
    assert_same_run(first, again)
    assert not np.array_equal(first.X, other.X)
    assert pickle.dumps(np.random.get_state()) == before  # noqa: NPY002


@pytest.mark.parametrize(
    "termination",
    [
        ("n_gen", 30),
        TerminationCollection(get_termination("n_gen", 30), get_termination("n_eval", 10**9)),
        TerminationCollection(get_termination("time", 3600), get_termination("n_eval", 1800)),
        DefaultMultiObjectiveTermination(n_max_gen=30),
    ],
    ids=["n_gen", "n_gen first", "n_eval first", "default"],
)
def test_the_schedule_follows_the_limit_that_ends_the_run(generational, termination):
    shares = []
    solve(Toy(), generational(20), termination, callback=lambda a: shares.append(a._run.progress))
    assert (np.diff(shares) >= 0).all()
    assert max(np.diff(shares)) < 0.05
    assert shares[0] == 0
    assert 0.9 < shares[-1] < 1


def test_the_schedule_follows_a_time_limit():
    algorithm = RDExCMOP(20).setup(Toy(), termination=("time", 10**6), seed=1)
    algorithm.next()
    initial = algorithm.epsilon
    algorithm.start_time -= 10**6 / 2
    algorithm.next()
    assert algorithm.epsilon == pytest.approx(np.exp(-6), rel=0.01)
    assert algorithm.epsilon < initial


def test_a_termination_without_a_limit_needs_max_evals(make, fit):
    with pytest.raises(ValueError, match="max_evals="):
        solve(Toy(), make(20), NoTermination())
    problem = Toy()
    solve(problem, make(20, max_evals=fit(333)), NoTermination())
    assert len(problem.seen) == fit(333)


def test_no_termination_means_the_competitions_budget(generational):
    assert generational().setup(Toy()).termination.n_max_evals == 200_000


@pytest.mark.parametrize("by_hand", [False, True])
def test_ask_and_tell_is_the_same_run(make, fit, by_hand):
    problem = Toy()
    algorithm = started(make(20), problem, fit(613))
    while algorithm.has_next():
        pop = algorithm.ask()
        if by_hand:
            pop.set(**dict(zip("FG", problem.evaluate(pop.get("X")), strict=True)))
        else:
            Evaluator().eval(problem, pop)
        algorithm.tell(infills=pop)
    assert len(problem.seen) == fit(613)
    assert_same_run(algorithm.result(), solve(Toy(), make(20), fit(613)))


def test_a_users_evaluator_sees_every_point(make, fit):
    sizes = []
    evaluator = Evaluator(callback=lambda pop: sizes.append(len(pop)))
    result = solve(Toy(), make(20, evaluator=evaluator), fit(400))
    assert sum(sizes) == fit(400)
    assert_same_run(result, solve(Toy(), make(20), fit(400)))


def test_callbacks_see_ordinary_populations_with_the_problems_extra_outputs(make, fit):
    class Weighed(Toy):
        def _evaluate(self, X, out, *args, **kwargs):
            super()._evaluate(X, out)
            out["mass"] = X.sum(axis=1)

    generations = []

    def check(algorithm):
        generations.append(algorithm.n_gen)
        assert type(algorithm.pop) is Population
        size = algorithm.evaluator.n_eval if make is RDExSurrogate else 20
        assert algorithm.pop.get("CV").shape == (size, 1)
        np.testing.assert_array_equal(algorithm.pop.get("mass"), algorithm.pop.get("X").sum(axis=1))

    assert_same_run(
        solve(Weighed(), make(20), fit(400), callback=check), solve(Toy(), make(20), fit(400))
    )
    assert generations == list(range(1, len(generations) + 1))


def test_verbose_shows_epsilon_and_the_feasible_share(generational, capsys):
    solve(Toy(), generational(20), 200, verbose=True)
    lines = capsys.readouterr().out.splitlines()
    assert [cell.strip() for cell in lines[1].split("|")][-2:] == ["epsilon", "feasible"]
    assert 0 < float(lines[-1].split("|")[-1]) <= 1


def test_verbose_shows_the_best_value_of_one_objective(make, capsys):
    result = solve(Toy(F=lambda X: 7 + X[:, :1]), make(20), 80, verbose=True)
    lines = capsys.readouterr().out.splitlines()
    last = dict(zip(map(str.strip, lines[1].split("|")), lines[-1].split("|"), strict=True))
    assert float(last["f_min"]) == pytest.approx(result.F[0])


@pytest.mark.parametrize("error", [RuntimeError("no licence"), KeyboardInterrupt()], ids=repr)
def test_an_exception_reaches_the_caller_and_the_run_can_go_on(make, fit, error):
    calls = iter(range(10**9))

    def objectives(X):
        if next(calls) == 4:
            raise error
        return line_objectives(X)

    problem, algorithm = Toy(F=objectives), make(20)
    with pytest.raises(type(error)) as raised:
        solve(problem, algorithm, fit(600), copy_algorithm=False)
    assert raised.value is error
    assert algorithm.evaluator.n_eval == len(problem.seen) - len(problem._batches[-1])
    assert_same_run(minimize(problem, algorithm), solve(Toy(), make(20), fit(600)))


def test_a_pickled_run_ends_the_same_in_another_process(tmp_path):
    algorithms = [started(make(20), Toy(), 1200) for make in ALGORITHMS]
    for algorithm in algorithms:
        for _ in range(10):
            algorithm.next()
    file = tmp_path / "runs.pickle"
    file.write_bytes(pickle.dumps(algorithms))
    finish = (
        "import pathlib, pickle, sys; file = pathlib.Path(sys.argv[1]);"
        "file.write_bytes(pickle.dumps([a.run() for a in pickle.loads(file.read_bytes())]))"
    )
    python("-c", finish, file, check=True)
    for make, result in zip(ALGORITHMS, pickle.loads(file.read_bytes()), strict=True):
        assert_same_run(result, solve(Toy(), make(20), 1200))


def test_epsilon_does_not_rise_when_a_finished_run_goes_on(batched):
    problem = Toy()
    algorithm = solve(problem, batched(20), 400).algorithm
    epsilons = [algorithm.epsilon]
    algorithm.termination = get_termination("n_eval", 1000)
    algorithm.callback = lambda a: epsilons.append(a.epsilon)
    assert_sound(algorithm.run())
    assert len(problem.seen) == 1000
    assert (np.diff(epsilons) <= 0).all()


class OneByOne(ElementwiseProblem):
    def __init__(self, **kwargs):
        super().__init__(n_var=3, n_obj=2, n_ieq_constr=1, xl=0, xu=1, **kwargs)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"], out["G"] = [x[0], 1 - x[0] + x[1]], [x[2] - 0.5]


@pytest.fixture(scope="module")
def pool():
    with multiprocessing.get_context("spawn").Pool(2) as pool:
        yield pool


def test_a_pool_gives_the_serial_run_and_history_does_not_grow(batched, pool):
    problem = OneByOne(elementwise_runner=StarmapParallelization(pool.starmap))
    result = solve(problem, batched(20), 1200, save_history=True)
    assert_same_run(result, solve(OneByOne(), batched(20), 1200))
    sizes = [len(pickle.dumps(snapshot)) for snapshot in result.history]
    assert sizes[-1] < 1.5 * max(sizes[: len(sizes) // 2])


@pytest.mark.parametrize("n_rows", [1, 3, 50])
@pytest.mark.parametrize("equal", [False, True])
def test_given_rows_are_filled_up_or_reduced(generational, n_rows, equal):
    rows = np.random.default_rng(1).random((n_rows, 3))
    rows[:] = rows[0] if equal else rows
    problem, sizes = Toy(), set()
    result = solve(
        problem, generational(20, sampling=rows), 600, callback=lambda a: sizes.add(len(a.pop))
    )
    assert sizes == {20}
    assert all((problem.seen == row).all(axis=1).any() for row in rows)
    assert np.ptp(result.F[:, 0]) > 0.5


def test_an_evaluated_start_is_not_evaluated_again(make):
    start = Evaluator().eval(Toy(), Population.new(X=np.random.default_rng(5).random((70, 3))))
    problem = Toy()
    algorithm = started(make(20, sampling=start), problem, 60)
    assert_sound(algorithm.run())
    assert len(problem.seen) == 60
    assert not (problem.seen[:20] == start[:20].get("X")).all(axis=1).any()


@pytest.mark.parametrize("keyword", ["x0", "sampling"])
def test_a_start_may_be_given_to_minimize(make, keyword):
    problem = Toy()
    solve(problem, make(20), 60, **{keyword: np.array([0.1, 0.2, 0.3])})
    assert problem.seen[0].tolist() == [0.1, 0.2, 0.3]


def test_a_meta_algorithm_makes_the_same_run(make):
    assert_same_run(solve(Toy(), MetaAlgorithm(make(20)), 80), solve(Toy(), make(20), 80))


def test_pymoos_epsilon_wrapper_is_refused_as_needless(make):
    with pytest.raises(TypeError, match=f"{make.__name__} handles constraints itself"):
        solve(Toy(), AdaptiveEpsilonConstraintHandling(make(20)))


@pytest.mark.parametrize("max_evals", [None, 45])
def test_a_finished_run_goes_on_with_a_larger_termination(make, max_evals):
    problem = Toy()
    algorithm = solve(problem, make(20, max_evals=max_evals), None if max_evals else 45).algorithm
    assert len(algorithm.run().problem.seen) == 45
    algorithm.termination = get_termination("n_eval", 70)
    assert len(algorithm.run().problem.seen) == 70


def test_a_pymoo_sampling_makes_the_start(make):
    problem = Toy()
    started(make(20, sampling=LHS()), problem).next()
    n = len(problem.seen)
    assert sorted((problem.seen[:, 0] * n).astype(int)) == list(range(n))
