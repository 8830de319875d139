"""A run that is killed at random points simulates no logged design again."""

import multiprocessing
import os
import signal
import tempfile
from itertools import count
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pymoo.optimize import minimize

from pymoo_rdex import RDExPlus, RDExSurrogate
from tests.design.samples import VARIABLES, beam, beam_problem, run_ga

pytestmark = [
    pytest.mark.skipif(os.name != "posix", reason="needs signals and fork"),
    pytest.mark.filterwarnings("ignore:a simulation failed", "ignore:.*evaluations failed"),
]
BUDGET = 30
RUNS = {
    "surrogate": lambda problem: solve(problem, RDExSurrogate()),
    "asynchronous": lambda problem: solve(problem, RDExSurrogate(asynchronous=True)),
    "plus": lambda problem: solve(problem, RDExPlus(8)),
    "pymoo's GA": lambda problem: run_ga(problem, BUDGET),
}


def solve(problem, algorithm):
    return minimize(problem, algorithm, ("n_eval", BUDGET), seed=1)


def run_until_killed(run, log, workers, kill_at):
    """In its own process, which a worker kills during its simulation number `kill_at`."""
    main_process, numbers = os.getpid(), count(1)

    def simulate(design):
        with open(log.with_name("calls"), "a") as calls:
            calls.write(f"{design}\n")
        if next(numbers) == kill_at:
            os.kill(main_process, signal.SIGKILL)
        return beam(design) if design["ribs"] != 2 else 1 / 0

    run(beam_problem(simulate, workers=workers, log=log))


def logged_designs(log):
    rows = beam_problem(log=log).table()[list(VARIABLES)].to_dict("records")
    return [str(row | {"bolt": 8 if row["bolt"] == 8 else row["bolt"]}) for row in rows]


@pytest.mark.parametrize("name", RUNS)
@settings(max_examples=4)
@given(
    kills=st.lists(st.tuples(st.integers(1, 12), st.integers(0, 60)), min_size=1, max_size=3),
    workers=st.sampled_from([None, 2]),
)
def test_no_logged_design_is_simulated_twice(name, kills, workers, compiled):
    with tempfile.TemporaryDirectory() as folder:
        log, calls = Path(folder, "runs.csv"), Path(folder, "calls")
        for kill_at, n_torn_bytes in [*kills, (None, 0)]:
            before = logged_designs(log)
            calls.write_text("")
            arguments = RUNS[name], log, workers, kill_at
            process = multiprocessing.get_context("fork").Process(
                target=run_until_killed, args=arguments
            )
            process.start()
            process.join()
            assert set(calls.read_text().splitlines()).isdisjoint(before)
            assert logged_designs(log)[: len(before)] == before
            if len(logged_designs(log)) > len(before):  # as if the kill had come during a write
                os.truncate(log, log.stat().st_size - n_torn_bytes)
        assert process.exitcode == 0
        assert len(set(logged_designs(log))) == len(logged_designs(log)) == BUDGET
        assert set(calls.read_text().splitlines()) <= set(logged_designs(log))


@pytest.fixture
def compiled(name):
    """A killed process would compile the kernels again each time."""
    RUNS[name](beam_problem())
