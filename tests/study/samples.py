"""Made-up results, and factories that a study can name as module:factory."""

import os
import signal
import time

import moocore
import numpy as np
from pymoo.indicators.igd import IGD

from pymoo_rdex import RDExCMOP
from pymoo_rdex.study import Results, Run, Trace
from pymoo_rdex.study.results import Entry
from tests.helpers import Toy

SLOW = "slow=tests.study.samples:slow"
SMALL = {"runs": 2, "evals": 600, "progress": False}


def random_traces(rng, n_runs, n_rows=6, levels=5):
    """IGD and MCV, each (runs, rows), on a coarse grid so that many values tie."""
    igd = rng.integers(1, levels + 1, (n_runs, n_rows)) / levels
    igd[rng.random(igd.shape) < 0.3] = np.nan
    igd[rng.random(n_runs) < 0.2] = np.nan
    return igd, (rng.integers(levels, size=igd.shape) + np.isnan(igd)) / levels


def entry(algorithm, problem, igd, mcv=None, **more):
    igd = np.array(igd, dtype=float)
    mcv, evals = np.zeros_like(igd) if mcv is None else mcv, 200 * np.arange(igd.shape[1])
    runs = [Run(k + 1, Trace(evals, igd[k], mcv[k])) for k in range(len(igd))]
    return Entry(algorithm, problem, f"{algorithm}/{problem}", runs, **more)


def random_results(seed, algorithms=("A", "B", "C"), n_problems=2, n_runs=4, **shape):
    rng = np.random.default_rng(seed)
    return Results(
        entry(algorithm, f"SDC{k + 1}", *random_traces(rng, n_runs, **shape))
        for algorithm in algorithms
        for k in range(n_problems)
    )


def assert_same_runs(one, other):
    assert one.entries.keys() == other.entries.keys()
    for key in one.entries:
        for a, b in zip(one[key], other[key], strict=True):
            np.testing.assert_array_equal(a.trace, b.trace)
            np.testing.assert_array_equal(a.X, b.X)


def stored_runs(folder):
    return sorted(folder.glob("runs/*/*/*.npz"))


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)


def point_entry(algorithm, problem, populations, front, violations=None, **more):
    """Runs that have only these final objectives, which are feasible unless told otherwise."""
    runs = []
    for k, F in enumerate(np.array(points, dtype=float) for points in populations):
        violation = 0.0 if violations is None else violations[k]
        igd = np.nan if violation else IGD(front)(F[moocore.is_nondominated(F)])
        trace = Trace(np.array([0, 200]), np.array([np.nan, igd]), np.array([1.0, violation]))
        runs.append(Run(k + 1, trace, F, F, np.full(len(F), violation), seconds=1.0 + k))
    return Entry(algorithm, problem, f"{algorithm}/{problem}", runs, front, **more)


class Frontless(Toy):
    def _calc_pareto_front(self):
        return None


def _raise_on_sdc2(algorithm):
    if algorithm.problem.name() == "SDC2":
        raise ZeroDivisionError("the simulator broke")


def _die_on_sdc2(algorithm):
    if algorithm.problem.name() == "SDC2":
        os.kill(os.getpid(), signal.SIGKILL)


def _dawdle(algorithm):
    time.sleep(0.03)


def raising():
    return RDExCMOP(callback=_raise_on_sdc2)


def dying():
    return RDExCMOP(callback=_die_on_sdc2)


def slow():
    return RDExCMOP(callback=_dawdle)
