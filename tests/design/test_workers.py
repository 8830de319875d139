"""Real processes, signals, external programs and executors."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import psutil
import pytest
from pymoo.core.variable import Integer
from pymoo.optimize import minimize

from pymoo_rdex import RDExSurrogate
from tests.design.samples import beam, beam_problem, designs, rows_of, run_ga
from tests.helpers import ROOT

pytestmark = [
    pytest.mark.skipif(os.name != "posix", reason="needs signals and fork"),
    pytest.mark.filterwarnings("ignore:a simulation failed"),
]

# A user's script, without a main guard. The design x = 1 hangs in a program, and x = 2 crashes.
SCRIPT = """
import multiprocessing, os, pathlib, signal, subprocess, sys
multiprocessing.set_start_method(sys.argv[1])
signal.signal(signal.SIGINT, signal.default_int_handler)
from pymoo.core.variable import Integer
from pymoo_rdex import DesignProblem

def run(x):
    if x == 1:
        subprocess.run("sleep 600 & echo $! > pid.tmp; mv pid.tmp pid; wait", shell=True)
    if x == 2:
        os.kill(os.getpid(), signal.SIGKILL)
    return x * x

problem = DesignProblem(
    lambda design: {"y": run(design["x"])}, {"x": Integer(bounds=(0, 9))}, minimize=["y"],
    workers=int(sys.argv[2]), timeout=float(sys.argv[3]), log="runs.csv",
)
print(problem.evaluate([{"x": int(x)} for x in sys.argv[4]]).ravel().tolist())
"""


@contextmanager
def script(folder, *arguments, text=SCRIPT):
    (folder / "script.py").write_text(text)
    command = [sys.executable, "script.py", *map(str, arguments)]
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen(
        command, cwd=folder, env=environment, start_new_session=True, **pipes
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def program_has_ended(folder):
    try:
        return psutil.Process(int((folder / "pid").read_text())).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_a_hanging_program_and_a_crash_fail_their_designs_alone(tmp_path, log, method):
    with script(tmp_path, method, 2, 1.5, "1234") as process:
        assert "[inf, inf, 9.0, 16.0]" in process.communicate(timeout=200)[0]
    errors = {row["x"]: (row["status"], row["error"]) for row in rows_of(log)}
    assert errors["1"] == ("timeout", "timeout after 1.5 s")
    assert errors["2"] == ("failed", "its process died with status -9")
    wait_until(lambda: program_has_ended(tmp_path))


@pytest.mark.parametrize(
    ("method", "ending"),
    [("fork", signal.SIGINT), ("fork", signal.SIGKILL), ("spawn", signal.SIGKILL)],
)
def test_a_run_holds_its_log_and_takes_its_programs_with_it(tmp_path, log, method, ending):
    variables = {"x": Integer(bounds=(0, 9))}
    question = {"minimize": ["y"], "maximize": [], "at_most": {}}
    second = beam_problem(lambda design: {"y": -1}, vars=variables, log=log, **question)
    with script(tmp_path, method, 1, 600, "31") as process:
        wait_until(lambda: (tmp_path / "pid").exists() and len(second.table()))
        with pytest.raises(RuntimeError, match=f"another run .process {process.pid}"):
            second.evaluate({"x": 4})
        process.send_signal(ending)
        process.wait(60)
        wait_until(lambda: program_has_ended(tmp_path))
    assert second.evaluate([{"x": 3}, {"x": 1}]).tolist() == [[9], [-1]]


OWN_OPTIONS = """
import dataclasses, enum, functools, multiprocessing, sys
multiprocessing.set_start_method(sys.argv[1])
from pymoo.core.variable import Choice
from pymoo_rdex import DesignProblem

Metal = enum.Enum("Metal", "IRON ZINC")

@dataclasses.dataclass(eq=False)
class Bolt:
    name: str

@functools.cache
def double(x):
    return 2 * x

def square(x):
    return x * x

BOLTS = [Bolt("M4"), Bolt("M6")]

def simulate(design):
    size = {Metal.IRON: 1, Metal.ZINC: 2}[design["metal"]] + BOLTS.index(design["bolt"])
    return {"y": double(design["law"](size)) + {square: 0, abs: 100}[design["law"]]}

options = {"metal": list(Metal), "bolt": BOLTS, "law": [abs, square]}
variables = {name: Choice(options=values) for name, values in options.items()}
problem = DesignProblem(simulate, variables, minimize="y", workers=1)
print(problem.evaluate([{name: o[k] for name, o in options.items()} for k in (0, 1)]).tolist())
"""


@pytest.mark.parametrize("method", ["fork", "forkserver", "spawn"])
def test_the_simulator_gets_the_scripts_own_options(tmp_path, method):
    with script(tmp_path, method, text=OWN_OPTIONS) as process:
        assert "[[102.0], [18.0]]" in process.communicate(timeout=200)[0]


# The design 0 is quick, 1 waits in a program, and 2 computes until that program has ended.
INTERRUPTED = """
import concurrent.futures, os, pathlib, signal, subprocess, sys, time
signal.signal(signal.SIGINT, signal.default_int_handler)
from pymoo.core.variable import Integer
from pymoo_rdex import DesignProblem

def simulate(design):
    if design["x"] == 1:
        call = os.system if sys.argv[2] == "system" else lambda c: subprocess.call(c, shell=True)
        call("touch 1; exec sleep 600")
        pathlib.Path("ended").touch()
        raise OSError("the program wrote no result")
    pathlib.Path(str(design["x"])).touch()
    while design["x"] == 2 and not os.path.exists("ended"):
        time.sleep(0.2)
    return {"y": 0}

workers = concurrent.futures.ThreadPoolExecutor(2) if sys.argv[1] == "threads" else None
variables = {"x": Integer(bounds=(0, 9))}
problem = DesignProblem(simulate, variables, minimize="y", workers=workers, log="runs.csv")
problem.evaluate([{"x": x} for x in range(9)])
"""


@pytest.mark.parametrize(
    ("workers", "call"), [("none", "system"), ("threads", "system"), ("threads", "subprocess")]
)
def test_ctrl_c_blames_no_design_and_loses_no_result(tmp_path, log, workers, call):
    started = "012" if workers == "threads" else "01"
    with script(tmp_path, workers, call, text=INTERRUPTED) as process:
        wait_until(lambda: all((tmp_path / name).exists() for name in started))
        time.sleep(0.2)  # a shell puts off the signal while it waits for `touch`
        os.killpg(process.pid, signal.SIGINT)  # as a terminal does
        assert "KeyboardInterrupt" in process.communicate(timeout=200)[0]
    statuses = {row["x"]: row["status"] for row in rows_of(log)}
    assert statuses == dict.fromkeys(started.replace("1", ""), "ok")


def uneven(design):
    time.sleep(0.005 * design["ribs"])
    return beam(design)


def test_the_order_of_finishing_does_not_change_a_run_and_no_worker_outlives_it(forks):
    before = multiprocessing.active_children()
    assert np.array_equal(run_ga(beam_problem(uneven, workers=3)).F, run_ga(beam_problem()).F)
    assert multiprocessing.active_children() == before


def test_quick_failures_beside_a_slow_success_are_no_bug(log, forks):
    def simulate(design):
        if design != designs(1)[0]:
            raise ValueError("out of range")
        wait_until(lambda: log.exists() and len(rows_of(log)) == 11)
        return beam(design)

    beam_problem(simulate, workers=2, log=log).evaluate(designs(12))
    assert [row["status"] for row in rows_of(log)] == ["failed"] * 11 + ["ok"]


def test_a_bug_in_a_worker_shows_the_users_traceback(log):
    with pytest.raises(RuntimeError, match=r'design\["widht"\]'):
        run_ga(beam_problem(lambda design: design["widht"], workers=2, log=log))
    assert rows_of(log) == []


def test_on_an_executor_a_late_result_is_given_up_and_waiting_does_not_count():
    def simulate(design):
        if design["ribs"] == 0:
            time.sleep(1.2)  # the next design waits for longer than the timeout
        return beam(design) | {"thread": threading.current_thread().name}

    with ThreadPoolExecutor(1, "theirs") as executor:
        problem = beam_problem(simulate, workers=executor, timeout=0.4)
        with pytest.warns(UserWarning, match="every worker of the executor is held"):
            problem.evaluate(designs(3))
    assert problem.table()["status"].tolist() == ["timeout", "ok", "ok"]
    assert problem.table()["thread"][1].startswith("theirs")


def test_a_process_pool_executor_takes_a_lambda_and_stays_open():
    with ProcessPoolExecutor(2) as executor:
        problem = beam_problem(lambda design: beam(design), workers=executor)
        assert problem.n_workers == 2
        assert np.array_equal(run_ga(problem).F, run_ga(beam_problem()).F)
        assert executor.submit(abs, -1).result() == 1


def test_a_broken_executor_stops_the_run_and_blames_no_design(log):
    with ProcessPoolExecutor(1) as executor:
        problem = beam_problem(
            lambda design: os._exit(1) if design["ribs"] else beam(design),
            workers=executor,
            log=log,
        )
        with pytest.raises(RuntimeError, match="terminated abruptly"):
            problem.evaluate(designs(3))
    assert [row["status"] for row in rows_of(log)] == ["ok"]


class Foreign(Executor):
    """Like Parsl's, it does not tell its size or what is running, and it cannot cancel."""

    class Uncancellable(Future):
        def cancel(self):
            raise NotImplementedError

    def submit(self, call):
        future = self.Uncancellable()
        threading.Thread(target=lambda: future.set_result(call()), daemon=True).start()
        return future


def test_an_executor_of_another_library_gets_the_whole_batch():
    n_designs = os.cpu_count() + 3
    together = threading.Barrier(n_designs, timeout=60)
    problem = beam_problem(lambda design: beam(design) | {"n": together.wait()}, workers=Foreign())
    problem.evaluate(designs(n_designs))
    assert sorted(problem.table()["n"]) == list(range(n_designs))


def test_an_executor_of_another_library_obeys_the_timeout_and_stops_cleanly():
    released = threading.Event()

    def simulate(design):
        return {} if design["ribs"] == 2 else released.wait(60) and beam(design)

    problem = beam_problem(simulate, workers=Foreign(), timeout=0.3)
    problem.evaluate(designs(1))
    assert problem.table()["status"].tolist() == ["timeout"]
    with pytest.raises(ValueError, match="'mass' is missing"):
        beam_problem(simulate, workers=Foreign()).evaluate(designs(3))
    released.set()


@pytest.mark.parametrize("batch_size", [None, 2])
def test_an_asynchronous_run_goes_on_beside_a_slow_simulation(batch_size):
    running, seen, first = [], [], threading.Lock()

    def simulate(design):
        running.append(design)
        seen.append(len(running))
        if first.acquire(blocking=False):
            wait_until(lambda: len(seen) == 20)
        time.sleep(0.01)
        running.remove(design)
        return beam(design)

    with ThreadPoolExecutor(3) as executor:
        problem = beam_problem(simulate, workers=executor)
        minimize(problem, RDExSurrogate(batch_size, asynchronous=True), ("n_eval", 20), seed=1)
    assert problem.table()["status"].tolist() == ["ok"] * 20
    assert max(seen) <= (batch_size or 3)
