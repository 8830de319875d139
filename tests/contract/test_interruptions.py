"""No finished evaluation is lost. For every algorithm."""

import shutil
import time

import numpy as np
import pytest
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.problem import ElementwiseProblem
from pymoo.termination.default import DefaultMultiObjectiveTermination
from pymoo.util.archive import MultiObjectiveArchive

from pymoo_rdex import Checkpoint, RDExSurrogate
from tests.helpers import Crash, Toy, assert_same_run, crash_at, solve


class Simulator(ElementwiseProblem):
    """It calls `before(n, x)` ahead of its evaluation number n."""

    def __init__(self, before=lambda n, x: None):
        super().__init__(n_var=3, n_obj=2, n_ieq_constr=1, xl=0, xu=1)
        self._before, self._seen = before, []

    def _evaluate(self, x, out, *args, **kwargs):
        self._before(len(self._seen), x)
        self._seen.append(x.tolist())
        out["F"], out["G"] = [x[0], 1 - x[0] + x[1]], [x[2] - 0.5]


@pytest.fixture
def slow_clock(monkeypatch):
    """Each look at the time finds it two minutes later."""
    ticks = iter(range(10**9, 10**10, 120))
    for name in "time", "monotonic":
        monkeypatch.setattr(time, name, lambda: float(next(ticks)))


@pytest.mark.parametrize("n_done", [7, 29])
def test_a_kill_repeats_no_slow_evaluation(make, path, n_done, slow_clock):
    left_by_kill = path.with_name("killed.npz")
    first = Simulator(lambda n, x: n == n_done and shutil.copy(path, left_by_kill))
    whole = solve(first, make(10, checkpoint=path), 30)
    problem = Simulator()
    assert_same_run(solve(problem, make(10, checkpoint=left_by_kill), 30), whole)
    assert problem._seen == first._seen[n_done:]
    assert_same_run(solve(Simulator(), make(10), 30), whole)


def test_slow_batches_are_saved_before_their_turn(make, path, slow_clock):
    crash_at(4, Toy(), make(10, checkpoint=Checkpoint(path, every=100)), 200)
    algorithm = make(10, checkpoint=path).setup(Toy(), termination=("n_eval", 200), seed=1)
    assert algorithm.n_gen >= 4


def test_a_point_that_always_raises_is_named_and_can_be_left_out(make, path):
    def refuse(n, x):
        if (n == 6 and not bad) or x.tolist() in bad:
            bad.append(x.tolist())
            raise Crash

    bad = []
    for n_evaluated in 6, 0:
        problem = Simulator(refuse)
        with pytest.raises(Crash, match=r"algorithm\.pending\[0\]") as raised:
            solve(problem, make(10, checkpoint=path), 40)
        assert str(bad[0]) in raised.value.__notes__[0]
        assert len(problem._seen) == n_evaluated

    algorithm = make(10, checkpoint=path).setup(problem, termination=("n_eval", 40), seed=1)
    point = algorithm.pending[0]
    point.F = float("nan")
    algorithm.tell(point)
    problem._before = lambda n, x: None  # a child may be a copy of its parent
    with pytest.warns(UserWarning, match="1 of 40 evaluations failed"):
        algorithm.run()
    assert len(problem._seen) == 40 - 7
    assert problem._seen[0] != bad[0]


def test_an_exception_saves_the_quick_generations_before_it(make, path):
    with pytest.raises(ZeroDivisionError):
        solve(Simulator(lambda n, x: 1 / (n - 55)), make(10, checkpoint=path), 70)
    assert len(solve(Simulator(), make(10, checkpoint=path), 70).problem._seen) <= 40


def test_a_point_that_raises_twice_in_one_run_counts_as_failed():
    problem = Simulator(lambda n, x: 1 / (x.tolist() != bad))
    algorithm = RDExSurrogate().setup(problem, termination=("n_eval", 10), seed=1)
    bad = solve(Simulator(), RDExSurrogate(), 10).pop[2].X.tolist()
    for _ in range(2):
        with pytest.raises(ZeroDivisionError):
            algorithm.run()
    with pytest.warns(UserWarning, match="1 of 10 evaluations failed"):
        algorithm.run()
    assert len(problem._seen) == 9


def test_a_run_stopped_in_its_first_batch_goes_on_with_another_termination(make, path):
    def ending(n):
        return DefaultMultiObjectiveTermination(n_max_evals=n)

    with pytest.raises(ZeroDivisionError):
        solve(Simulator(lambda n, x: 1 / (n - 3)), make(10, checkpoint=path), ending(30))
    assert len(solve(Simulator(), make(10, checkpoint=path), ending(40)).problem._seen) == 37


def test_a_callback_that_raises_in_the_last_generation_adds_no_batch(make, path):
    algorithm = make(10, checkpoint=Checkpoint(path, every=1))
    crash_at(3, Toy(), algorithm, ("n_gen", 3))
    resumed, whole = (solve(Toy(), each, ("n_gen", 3)) for each in (algorithm, make(10)))
    assert resumed.algorithm.evaluator.n_eval == whole.algorithm.evaluator.n_eval


def test_a_symbolic_link_stays_and_its_target_is_written(make, path):
    link = path.with_name("link.npz")
    link.symlink_to(path)
    solve(Toy(), make(10, checkpoint=link), 30)
    assert link.is_symlink()
    assert len(solve(Toy(), make(10, checkpoint=path), 30).problem.seen) == 0


def test_the_archive_has_the_points_of_an_evaluated_start(make):
    start = Population.new(X=[[0.0, 0, 0], [0.5, 0, 0], [1.0, 0, 0]])
    algorithm = make(10, sampling=Evaluator().eval(Toy(), start), archive=MultiObjectiveArchive())
    assert [0.5, 0, 0] in solve(Toy(), algorithm, 20).archive.get("X").tolist()


def test_the_mean_violation_leaves_out_failed_evaluations(make, capsys):
    problem = Toy(G=lambda X: np.where(X[:, :1] < 0.3, np.nan, X[:, 2:] - 0.5))
    with pytest.warns(UserWarning, match="evaluations failed"):
        solve(problem, make(20), 40, verbose=True)
    header, _, *rows = capsys.readouterr().out.splitlines()[1:]
    column = [cell.strip() for cell in header.split("|")].index("cv_avg")
    assert np.isfinite([float(row.split("|")[column]) for row in rows]).all()
