import errno
import multiprocessing
import os
import warnings
from types import SimpleNamespace

import numba
import numpy as np
import pytest
from numba.core import event
from numba.extending import overload
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.core.variable import Real
from pymoo.indicators.igd import IGD
from pymoo.problems.multi import ZDT1

from pymoo_rdex import SDC, DesignProblem, LogReal, RDExCMOP, RDExSurrogate
from pymoo_rdex.pareto import non_dominated
from pymoo_rdex.study import (
    RunsFailed,
    StudyError,
    StudyWarning,
    load,
    run_study,
)
from pymoo_rdex.study.report.verdict import caveats
from pymoo_rdex.study.running import task
from pymoo_rdex.study.running.factories import ALGORITHMS
from tests.helpers import Toy, solve
from tests.study.samples import SMALL, Frontless, assert_same_runs, stored_runs


def test_a_stored_run_is_complete_and_repeats_from_its_seed(tmp_path):
    run_study("rdex", "sdc2", tmp_path, **SMALL)
    run = load(tmp_path)["rdex", "sdc2"][1]
    result = solve(SDC(2), RDExCMOP(), 600, run.info["seed"])
    np.testing.assert_array_equal(run.X, result.pop.get("X"))
    assert run.trace.igd[-1] == pytest.approx(IGD(SDC(2).pareto_front())(result.F))
    assert run.info["format_version"] == 2
    assert run.info["settings"]["variant"] == "released"
    assert {"pymoo", "pymoo-rdex", "numpy"} <= run.info["versions"].keys()


def test_whole_numbers_may_be_floats(tmp_path):
    run_study("rdex", "sdc2", tmp_path, **{name: float(SMALL[name]) for name in ("runs", "evals")})
    (run,) = load(tmp_path).select(runs=1.0)["rdex", "sdc2"]
    assert run.trace.evals[-1] == SMALL["evals"]
    with pytest.raises(StudyError, match=r"evals must be a whole number .* got 600\.5"):
        run_study("rdex", "sdc2", tmp_path, evals=600.5)


def test_results_depend_on_neither_jobs_nor_order_nor_additions(tmp_path):
    run_study("rdex,nsga2", "sdc1-2", tmp_path / "a", **SMALL)
    run_study("nsga2", "sdc2", tmp_path / "b", **SMALL | {"runs": 1})
    assert run_study("nsga2,rdex", "sdc2,sdc1", tmp_path / "b", jobs=2, **SMALL) == (7, 1)
    assert_same_runs(load(tmp_path / "a"), load(tmp_path / "b"))


def test_baselines_with_reference_directions_and_a_front_file(tmp_path):
    (tmp_path / "front.csv").write_text("f1;f2\n0;1\n0,5;0,5\n1;0\n")
    fronts = {"toy": tmp_path / "front.csv"}
    run_study("nsga3,ctaea", {"toy": Toy}, tmp_path / "s", fronts=fronts, **SMALL | {"runs": 1})
    results = load(tmp_path / "s")
    assert results.front("toy").tolist() == [[0, 1], [0.5, 0.5], [1, 0]]
    assert (results.final_values()["igd"] < 0.2).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"evals": 800}, "evals was 600"),
        ({"seed": 2}, "seed was 1"),
        ({"algorithms": {"rdex": RDExCMOP(50)}}, "pop_size was 100"),
        ({"problems": {"sdc1": SDC(1, 40)}}, "n_var was 30"),
        ({"algorithms": "nsga9"}, "unknown algorithm 'nsga9'"),
        ({"problems": "sdc16"}, "from 1 to 15"),
        ({"runs": 10**6}, "from 1 to 10000"),
    ],
)
def test_other_settings_are_refused_and_nothing_changes(tmp_path, change, message):
    arguments = {"algorithms": "rdex", "problems": "sdc1", "out": tmp_path, **SMALL}
    run_study(**arguments)
    before = {file: file.read_bytes() for file in tmp_path.rglob("*.*")}
    with pytest.raises(StudyError, match=message):
        run_study(**arguments | change)
    assert {file: file.read_bytes() for file in tmp_path.rglob("*.*")} == before


def test_a_failed_run_is_reported_and_the_others_finish(tmp_path):
    with pytest.raises(RunsFailed, match=r"mine on SDC2, run 1, 2: .*simulator broke"):
        run_study("mine=tests.study.samples:raising", "sdc1-3", tmp_path, **SMALL)
    assert len(stored_runs(tmp_path)) == 4


def test_a_refused_study_leaves_no_folder(tmp_path):
    with pytest.raises(StudyError, match="rdex cannot run on SDC1: the budget of 50"):
        run_study("rdex", "sdc1", tmp_path / "new", evals=50)
    assert not list(tmp_path.iterdir())


def test_a_full_disk_leaves_no_half_file(tmp_path, monkeypatch):
    def full(descriptor):
        if stored_runs(tmp_path):
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        with pytest.raises(OSError, match=r"002\.npz: No space"):
            run_study("rdex", "sdc1", tmp_path, **SMALL)
    assert [file.name for file in (tmp_path / "runs/rdex/SDC1").iterdir()] == ["001.npz"]
    assert run_study("rdex", "sdc1", tmp_path, **SMALL) == (1, 1)


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_holds_a_study(tmp_path, monkeypatch, code):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    for name in "flock", "lockf":
        monkeypatch.setattr(pytest.importorskip("fcntl"), name, refuse)
    assert run_study("rdex", "sdc1", tmp_path, **SMALL) == (2, 0)
    assert {file.name for file in tmp_path.iterdir()} == {"problems", "runs", "study.json"}


def test_a_second_study_in_the_same_process_is_refused(tmp_path):
    def again(_):
        run_study("rdex", "sdc1", tmp_path, **SMALL)

    with pytest.raises(RunsFailed, match="another command is running"):
        run_study({"A": lambda: RDExCMOP(callback=again)}, "sdc1", tmp_path, **SMALL)


def test_a_damaged_run_is_named_and_redone(tmp_path):
    run_study("rdex", "sdc1", tmp_path, **SMALL)
    whole, file = load(tmp_path), stored_runs(tmp_path)[1]
    file.write_bytes(file.read_bytes()[:999])
    with pytest.raises(StudyError, match=r"002\.npz: truncated"):
        load(tmp_path)
    with pytest.warns(StudyWarning, match="counts as not run"):
        run_study("rdex", "sdc1", tmp_path, **SMALL)
    assert_same_runs(load(tmp_path), whole)


@pytest.mark.parametrize("name", sorted(ALGORITHMS.keys() - {"rdex-surrogate"}))
def test_every_listed_algorithm_runs(tmp_path, name):
    run_study(name, "zdt1(n_var=4)", tmp_path, runs=1, evals=205, every=100, progress=False)
    (run,) = load(tmp_path)[name, "zdt1(n_var=4)"]
    assert run.trace.evals.tolist() == [0, 100, 200, 205]
    assert run.trace.igd[-1] == pytest.approx(IGD(ZDT1().pareto_front())(non_dominated(run.F)))


def test_the_surrogate_runs_in_small_batches_and_refuses_a_large_budget(tmp_path):
    name, options = "rdex-surrogate(batch_size=3)", {"runs": 1, "every": 2, "progress": False}
    with pytest.raises(StudyError, match=r"cannot run on own.*RDExPlus"):
        run_study(name, {"own": Frontless}, tmp_path, evals=10_000, **options)
    run_study(name, {"own": Frontless}, tmp_path, evals=19, **options)
    (run,) = load(tmp_path)[name, "own"]
    assert run.trace.evals.tolist() == [*range(0, 19, 2), 19]
    assert run.info["n_eval"] == len(run.F) == 19
    assert run.trace.igd[-1] == 0 < run.trace.igd[5]
    with pytest.raises(StudyError, match="batch_size was 3"):
        run_study({name: "rdex-surrogate"}, {"own": Frontless}, tmp_path, evals=19, **options)


@pytest.mark.parametrize("algorithm", [RDExCMOP, RDExSurrogate])
def test_an_algorithm_with_a_checkpoint_is_refused_up_front(tmp_path, algorithm):
    algorithms = {"mine": lambda: algorithm(checkpoint=tmp_path / "run.npz")}
    with pytest.raises(StudyError, match="mine cannot run on SDC2 with checkpoint="):
        run_study(algorithms, "sdc2", tmp_path / "study", runs=1, evals=100)
    assert not list(tmp_path.iterdir())


def test_compiling_is_not_counted_in_the_time_of_a_run(tmp_path, monkeypatch):
    now = [0.0]
    monkeypatch.setattr(task, "time", SimpleNamespace(perf_counter=lambda: now[0]))
    monkeypatch.setattr(event, "timer", lambda: now[0])

    def hours_of_compiling():
        """Numba calls this while it compiles a function that uses it."""

    @overload(hours_of_compiling)
    def compile_slowly():
        now[0] += 3600
        return lambda: None

    compiled = numba.njit(lambda: hours_of_compiling())

    def one_second_a_generation(_):
        compiled()
        now[0] += 1

    run_study({"A": lambda: NSGA2(callback=one_second_a_generation)}, "zdt1", tmp_path, **SMALL)
    assert now[0] > 3600
    assert [run.seconds for run in load(tmp_path)["A", "zdt1"]] == [6, 6]


def test_moead_is_refused_up_front_where_there_are_constraints(tmp_path):
    with pytest.raises(
        StudyError, match=r"moead cannot run on SDC1: .*not support any constraints"
    ):
        run_study("rdex,moead", "zdt1,sdc1", tmp_path, **SMALL)
    assert not stored_runs(tmp_path)


def test_a_newer_revision_is_added_with_a_warning_and_reported(tmp_path):
    def revised(number, **settings):
        methods = {"revision": number, "settings": lambda self: {"pop_size": 100} | settings}
        return {"mine": type("Mine", (RDExCMOP,), methods)}

    run_study(revised(1, dropped=1, kept=1), "sdc2", tmp_path, **SMALL | {"runs": 1})
    with pytest.raises(StudyError, match="kept was 1"):
        run_study(revised(2, kept=2), "sdc2", tmp_path, **SMALL)
    with pytest.warns(StudyWarning, match="now at revision 2.*runs of revision 1"):
        run_study(revised(2, kept=1, added=1), "sdc2", tmp_path, **SMALL)
    results = load(tmp_path)
    assert [run.info["revision"] for run in results["mine", "sdc2"]] == [1, 2]
    assert caveats(results) == [
        "mine mixes revisions: 1 run of revision 1 and 1 run of revision 2."
    ]
    with pytest.raises(StudyError, match="added was 1"):
        run_study(revised(2, kept=1, added=2), "sdc2", tmp_path, **SMALL)


def design_problem(**options):
    def simulate(design):
        return {"cost": design["x"], "mass": 1 - design["x"] + design["y"]}

    variables = {"x": Real(bounds=(0, 1)), "y": LogReal(bounds=(0.01, 1))}
    return DesignProblem(simulate, variables, minimize=["cost", "mass"], **options)


@pytest.mark.parametrize("wrap", [lambda problem: problem, ConstraintsAsPenalty])
def test_a_problem_with_a_log_is_refused_up_front(tmp_path, wrap):
    problems = {"P": lambda: wrap(design_problem(log=tmp_path / "runs.csv"))}
    with pytest.raises(StudyError, match="the problem P has a log"):
        run_study("rdex-plus", problems, tmp_path / "study", **SMALL)
    assert not list(tmp_path.iterdir())


def test_a_design_problem_without_a_log_runs_and_resumes_with_other_workers(tmp_path):
    options = {"evals": 60, "every": 20, "progress": False}
    run_study("rdex-plus(20)", {"P": design_problem}, tmp_path, runs=1, **options)
    with warnings.catch_warnings(action="error", category=StudyWarning):
        problems = {"P": lambda: design_problem(workers=2)}
        assert run_study("rdex-plus(20)", problems, tmp_path, runs=2, **options) == (1, 1)
    assert not multiprocessing.active_children()
