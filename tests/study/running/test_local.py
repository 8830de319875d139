"""Each test is a user's script without a main guard, under a start method and a time-out."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager

import psutil
import pytest

from pymoo_rdex.study import StudyError, load, run_study
from tests.helpers import ROOT
from tests.study.samples import SLOW, SMALL, assert_same_runs, stored_runs, wait_until

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals and fork")

PREAMBLE = """
import multiprocessing, os, pathlib, signal, subprocess, sys, threading
multiprocessing.set_start_method(sys.argv[1])
signal.signal(signal.SIGINT, signal.default_int_handler)
from pymoo_rdex import SDC, RDExCMOP
from pymoo_rdex.study import RunsFailed, StudyError, run_study
options = dict(out="study", runs=2, evals=600, jobs=2, progress=False)
"""


@pytest.fixture(params=["fork", "spawn"])
def method(request):
    return request.param


@contextmanager
def script(folder, method, text):
    (folder / "script.py").write_text(PREAMBLE + text)
    command, environment = [sys.executable, "script.py", method], {"PYTHONPATH": str(ROOT)}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen(command, cwd=folder, env=os.environ | environment, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def output(process):
    return process.communicate(timeout=200)[0]


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("method", ["fork", "forkserver", "spawn"])
def test_lambdas_and_the_scripts_own_classes_run(tmp_path, method, undisturbed):
    text = """
class Own(RDExCMOP):
    pass
print(run_study({"slow": lambda: Own()}, {"sdc1": lambda: SDC(1)}, **options))
"""
    with script(tmp_path, method, text) as process:
        assert output(process).count("Summary(n_new=2, n_stored=0)") == 1
    assert_same_runs(load(tmp_path / "study"), undisturbed.select(runs=2))


def test_what_cannot_be_sent_runs_under_fork_and_otherwise_gets_the_cure(tmp_path, method):
    text = """
lock = threading.Lock()
print(run_study({"mine": lambda: lock and RDExCMOP()}, "sdc1", **options))
"""
    with script(tmp_path, method, text) as process:
        assert ("n_new=2" if method == "fork" else "or run with jobs=1") in output(process)


def test_a_run_may_hand_the_scripts_code_to_a_pool(tmp_path, method):
    text = """
def square(x):
    return x * x
def simulate(algorithm):
    if algorithm.n_iter == 1:
        with multiprocessing.Pool(1) as pool:
            print("squared", pool.apply(square, [3]), flush=True)
run_study({"mine": lambda: RDExCMOP(callback=simulate)}, "sdc2", **options | {"runs": 1})
"""
    with script(tmp_path, method, text) as process:
        assert "squared 9" in output(process)


def test_a_crash_beside_the_problems_own_pool_is_one_failed_run(tmp_path, method):
    text = """
def crash(algorithm):
    if algorithm.problem.name() == "SDC2":
        pool = multiprocessing.get_context("fork").Pool(1)
        pathlib.Path("child").write_text(str(pool.apply(os.getpid)))
        os.kill(os.getpid(), signal.SIGKILL)
run_study({"mine": lambda: RDExCMOP(callback=crash)}, "sdc1-3,sdc8", **options | {"runs": 1})
"""
    with script(tmp_path, method, text) as process:
        assert "mine on SDC2, run 1: its process died with status -9" in output(process)
    assert len(stored_runs(tmp_path / "study")) == 3
    wait_until(lambda: has_ended(int((tmp_path / "child").read_text())), 10)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_signal_ends_the_programs_that_runs_started(tmp_path, method, stop):
    text = """
def simulate(algorithm):
    program = subprocess.Popen(["sleep", "300"])
    pathlib.Path(f"{program.pid}.pid").touch()
    program.wait()
run_study({"mine": lambda: RDExCMOP(callback=simulate)}, "sdc1", **options | {"runs": 1})
"""
    with script(tmp_path, method, text) as process:
        wait_until(lambda: list(tmp_path.glob("*.pid")))
        process.send_signal(stop)
        assert process.wait(timeout=60) != 0
        wait_until(lambda: all(has_ended(int(file.stem)) for file in tmp_path.glob("*.pid")), 10)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_second_study_is_refused_until_the_first_is_stopped(tmp_path, undisturbed, stop):
    folder, options = tmp_path / "study", SMALL | {"runs": 12}
    text = f"""
begun = []
def hold(algorithm):
    begun.extend([1] * (algorithm.n_iter == 1))
    if len(begun) > 2:
        threading.Event().wait()
run_study({{"slow": lambda: RDExCMOP(callback=hold)}}, "sdc1", **options | {options})
"""
    with script(tmp_path, "fork", text) as process:
        wait_until(lambda: stored_runs(folder))
        with pytest.raises(StudyError, match="another command is running a study in"):
            run_study(SLOW, "sdc1", folder, seed=2, **options)
        process.send_signal(stop)
        process.wait(timeout=60)
    n_new, n_stored = run_study({"slow": "rdex"}, "sdc1", folder, **options)
    assert n_new >= 8
    assert n_stored >= 1
    assert_same_runs(load(folder), undisturbed)
