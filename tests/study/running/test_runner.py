import errno
import os
import shutil
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
from distributed import LocalCluster
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.indicators.igd import IGD

from pymoo_rdex import SDC, RDExCMOP
from pymoo_rdex.study import (
    RunsFailed,
    StudyError,
    StudyWarning,
    TraceRecorder,
    load,
    run_study,
    score,
)
from tests import twins
from tests.helpers import DATA, ROOT, Toy, solve
from tests.study.samples import SMALL, assert_same_runs

SLOW = "slow=tests.study.samples:slow"


def stored_runs(folder):
    return sorted(folder.glob("runs/*/*/*.npz"))


def wait_for_a_run(folder):
    deadline = time.monotonic() + 200
    while not stored_runs(folder) and time.monotonic() < deadline:
        time.sleep(0.01)


@pytest.mark.parametrize("algorithm", [RDExCMOP(30), NSGA2(30)], ids=["ours", "pymoo's"])
def test_the_recorder_takes_the_state_after_each_checkpoint(algorithm):
    recorder, states = TraceRecorder(every=100), {}

    def callback(algorithm):
        recorder(algorithm)
        F, CV = algorithm.pop.get("F", "CV")
        igd = twins.igd(F[CV[:, 0] <= 0], Toy().pareto_front())
        states[algorithm.evaluator.n_eval] = igd, CV.mean()

    solve(Toy(), algorithm, 300, callback=callback)
    evals, *values = recorder.trace()
    assert evals.tolist() == [0, 100, 200, 300]
    np.testing.assert_allclose(np.transpose(values), [states[n] for n in (30, 120, 210, 300)])


def test_a_stored_run_is_complete_and_repeats_from_its_seed(tmp_path):
    run_study("rdex", "sdc2", tmp_path, **SMALL)
    run = load(tmp_path)["rdex", "sdc2"][1]
    result = solve(SDC(2), RDExCMOP(), 600, run.info["seed"])
    np.testing.assert_array_equal(run.X, result.pop.get("X"))
    assert run.trace.igd[-1] == pytest.approx(IGD(SDC(2).pareto_front())(result.F))
    assert run.info["format_version"] == 1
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


@pytest.mark.parametrize(
    ("factory", "jobs", "cause"), [("raising", 1, "simulator broke"), ("dying", 2, "process died")]
)
def test_a_failed_run_is_reported_and_the_others_finish(tmp_path, factory, jobs, cause):
    with pytest.raises(RunsFailed, match=f"mine on SDC2, run 1, 2: .*{cause}"):
        run_study(f"mine=tests.study.samples:{factory}", "sdc1-3", tmp_path, jobs=jobs, **SMALL)
    assert len(stored_runs(tmp_path)) == 4


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    run_study({"slow": RDExCMOP}, "sdc1", folder, **SMALL | {"runs": 12})
    return load(folder)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_the_same_command_resumes_after_a_signal(tmp_path, undisturbed, stop):
    command = [sys.executable, "-m", "pymoo_rdex", "run", "--algorithms", SLOW, "--problems"]
    command += ["sdc1", "--runs", "12", "--evals", "600", "--jobs", "2", "--out", tmp_path]
    with subprocess.Popen(
        command, cwd=ROOT, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as process:
        wait_for_a_run(tmp_path)
        process.send_signal(stop)
    assert process.returncode != 0
    assert 0 < len(stored_runs(tmp_path)) < 12
    subprocess.run(command, cwd=ROOT, check=True)
    assert_same_runs(load(tmp_path), undisturbed)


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


def test_a_damaged_run_is_named_and_redone(tmp_path):
    run_study("rdex", "sdc1", tmp_path, **SMALL)
    whole, file = load(tmp_path), stored_runs(tmp_path)[1]
    file.write_bytes(file.read_bytes()[:999])
    with pytest.raises(StudyError, match=r"002\.npz: truncated"):
        load(tmp_path)
    with pytest.warns(StudyWarning, match="counts as not run"):
        run_study("rdex", "sdc1", tmp_path, **SMALL)
    assert_same_runs(load(tmp_path), whole)


def test_a_cluster_that_loses_a_worker_gives_the_local_results(tmp_path, undisturbed):
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    options |= {"scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=2, **options) as cluster:
        victim, stored_at_kill = cluster.workers[0].pid, []

        def kill():
            wait_for_a_run(tmp_path)
            os.kill(victim, signal.SIGKILL)
            stored_at_kill.append(len(stored_runs(tmp_path)))

        threading.Thread(target=kill, daemon=True).start()
        scheduler = cluster.scheduler_address
        run_study(SLOW, "sdc1", tmp_path, scheduler=scheduler, **SMALL | {"runs": 12})
    assert 0 < stored_at_kill[0] < 12
    assert_same_runs(load(tmp_path), undisturbed)


def test_format_1_still_opens_and_can_be_extended(tmp_path):
    folder = shutil.copytree(DATA / "study-v1", tmp_path / "study")
    results = load(folder)
    assert results.algorithms == ["rdex", "rdex-plus"]
    assert results["rdex", "SDC2"][0].X.shape == (100, 30)
    assert score(results)["score"].sum() == 3
    assert score(load(DATA / "export-v1")).equals(score(results))
    assert run_study("rdex,rdex-plus", "sdc2", folder, **SMALL) == (2, 2)


def test_a_zipped_study_opens_and_a_newer_format_does_not(tmp_path):
    archive = shutil.make_archive(tmp_path / "zipped", "zip", DATA, "study-v1")
    assert_same_runs(load(archive), load(DATA / "study-v1"))
    (tmp_path / "study.json").write_text('{"format_version": 2}')
    with pytest.raises(StudyError, match=r"format version 2.*upgrade"):
        load(tmp_path)
