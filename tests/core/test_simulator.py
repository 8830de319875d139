"""How our algorithms go on from the log of a `DesignProblem`, and use its workers."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from pymoo.core.variable import Integer, Real

from pymoo_rdex import Checkpoint, DesignProblem, LogReal, RDExCMOP, RDExPlus, RDExSurrogate
from tests.helpers import Toy, solve

VARIABLES = {"a": Real(bounds=(0, 1)), "b": LogReal(bounds=(1e-4, 1))}
ours = pytest.mark.parametrize("make", [RDExPlus, RDExSurrogate])


@pytest.fixture
def calls():
    return []


@pytest.fixture
def design(tmp_path, calls):
    def made(stop_at=None, **options):
        def simulate(x):
            if len(calls) == stop_at:
                raise KeyboardInterrupt
            calls.append(tuple(x.values()))
            return {"cost": 1 - x["a"] + x["b"]}

        defaults = {"vars": VARIABLES, "minimize": ["a", "cost"], "log": tmp_path / "runs.csv"}
        return DesignProblem(simulate, **defaults | options)

    return made


@ours
@pytest.mark.parametrize("stop_at", [3, 25])
@pytest.mark.parametrize("has_checkpoint", [False, True])
def test_an_interrupted_run_fills_the_log_to_the_budget(
    make, design, calls, stop_at, has_checkpoint, path
):
    algorithm = make(10, checkpoint=Checkpoint(path, every=5) if has_checkpoint else None)
    with pytest.raises(KeyboardInterrupt):
        solve(design(stop_at), algorithm, 40)
    for budget in 40, 40, 47:
        result = solve(design(), algorithm, budget)
        assert len(set(calls)) == len(calls) == result.problem.n_logged == budget
        assert result.algorithm.evaluator.n_eval == budget


@ours
def test_a_changed_limit_is_answered_from_the_log(make, design, calls):
    solve(design(), make(10), 40)
    result = solve(design(at_least={"a": 0.6}), make(10), 40)
    table = result.problem.table()
    assert len(calls) == 40
    assert set(result.F[:, 0]) <= set(table.a[table.front])
    assert len(result.F) >= min(table.front.sum(), 10)


@ours
def test_a_log_without_a_usable_row_cannot_spend_the_whole_budget(make, design):
    solve(design(), make(10), 10)
    moved = VARIABLES | {"a": Real(bounds=(2, 3))}
    with pytest.raises(ValueError, match="10 rows spend the whole budget"):
        solve(design(vars=moved), make(10), 10)
    assert solve(design(vars=moved), make(10), 25).F[:, 0].min() >= 2


@ours
def test_a_log_that_holds_every_design_ends_the_run(make, design, calls):
    variables = {name: Integer(bounds=(0, 4)) for name in "ab"}
    for _ in range(2):
        with pytest.warns(UserWarning, match="used up"):
            assert len(solve(design(vars=variables), make(8), 100).F) == 5
        assert len(calls) == 25


@ours
def test_ask_and_tell_go_on_from_the_log(make, design, calls):
    for budget in 20, 20, 27:
        problem = design()
        algorithm = make(10).setup(problem, termination=("n_eval", budget), seed=1)
        while algorithm.has_next():
            algorithm.tell(algorithm.evaluator.eval(problem, algorithm.ask()))
        assert len(algorithm.result().F) > 1
        assert len(calls) == budget


def test_a_long_log_gives_its_front(design, calls):
    first = solve(design(), RDExPlus(20), 1000).problem.table()
    assert set(solve(design(), RDExPlus(20), 1000).F[:, 0]) <= set(first.a[first.front])
    assert len(calls) == 1000


def test_a_published_algorithm_replays_the_log(design, calls):
    first = solve(design(), RDExCMOP(10), 50)
    n_calls = len(calls)
    assert (solve(design(), RDExCMOP(10), 50).F == first.F).all()
    assert len(calls) == n_calls


@pytest.mark.parametrize(("given", "size"), [(None, 3), (5, 5)])
def test_the_batch_follows_the_workers_unless_it_is_given(design, given, size):
    assert RDExSurrogate(given).setup(design(workers=3, log=None)).batch_size == size


@pytest.mark.parametrize("stop_at", [None, 14])
def test_an_asynchronous_run_spends_its_budget_exactly(design, stop_at):
    def stop(algorithm):
        if stop_at and algorithm.evaluator.n_eval >= stop_at:
            algorithm.termination.terminate()

    with ThreadPoolExecutor(3) as workers:
        algorithm = RDExSurrogate(asynchronous=True)
        result = solve(design(workers=workers, log=None), algorithm, 25, callback=stop)
        result.algorithm.termination, result.algorithm.callback = ("n_eval", 30), lambda _: None
        assert len(result.algorithm.run().pop) == 30


def test_asynchronous_needs_workers_to_hand_designs_to():
    with pytest.raises(ValueError, match="needs a DesignProblem"):
        solve(Toy(), RDExSurrogate(asynchronous=True), 20)
