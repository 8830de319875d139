"""Time and memory, as ratios to a peer in the same run. Use an otherwise idle machine.

Times are CPU seconds of `minimize`, the best of three, after compiling. NSGA-II runs once.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from common import sdc_study, show
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize

from pymoo_rdex import SDC, RDExCMOP, RDExPlus, rivals
from pymoo_rdex.study import TraceRecorder, run_study

BUDGET = 200_000
REPEATS = 3
_FRESH_PROCESS = """
import resource, sys, time
from pymoo.optimize import minimize
import pymoo_rdex
algorithm, start = getattr(pymoo_rdex, sys.argv[1])(), time.process_time()
minimize(pymoo_rdex.SDC(3), algorithm, ("n_eval", int(sys.argv[2])), seed=1)
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20  # bytes, on macOS
if sys.platform == "linux":  # there, ru_maxrss starts from the parent's
    peak = int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) / 2**10
print(time.process_time() - start, peak)
"""


def timed(job: Callable[[], object], repeats: int = REPEATS) -> float:
    times = []
    for _ in range(repeats):
        start = time.process_time()
        job()
        times.append(time.process_time() - start)
    return min(times)


def seconds(problem: SDC, algorithm: object, budget: int = BUDGET, **options: object) -> float:
    def run(evals: int) -> None:
        minimize(problem, algorithm, ("n_eval", evals), seed=1, **options)

    run(min(budget, 5000))
    return timed(lambda: run(budget), 1 if isinstance(algorithm, NSGA2) else REPEATS)


def algorithms() -> None:
    ours = [RDExCMOP, RDExPlus, *(getattr(rivals, name) for name in rivals.__all__)]
    times = pd.Series({make.__name__: seconds(SDC(3), make()) for make in (NSGA2, *ours)})
    show("SDC3", pd.DataFrame({"seconds": times, "times faster": times["NSGA2"] / times}))
    traced = seconds(SDC(3), RDExCMOP(), callback=TraceRecorder())
    print(f"traced over untraced: {traced / seconds(SDC(3), RDExCMOP()):.2f}")


def problems(out: str | None, runs: int) -> None:
    """Wall time of traced runs in a study, two at a time. Tracing costs us more than NSGA-II."""
    for k in range(1, 16):
        minimize(SDC(k), RDExCMOP(), ("n_eval", 1000), seed=1, callback=TraceRecorder())
    with tempfile.TemporaryDirectory() as folder:
        results = sdc_study(["nsga2", "rdex"], Path(out or folder), runs, jobs=2)
    table = results.final_values().pivot_table("seconds", "problem", "algorithm", "median")
    table["times faster"] = table["nsga2"] / table["rdex"]
    show(f"Median seconds of {runs} traced runs", table.loc[results.problems])


class Unguarded(RDExCMOP):
    """With no way back after an exception, and no reserve of the best points."""

    def next(self) -> None:
        if self.is_initialized:
            self._next_on_arrays()
        else:
            super().next()

    def _take_in(self, children) -> bool:
        self._select(children)
        self._state.generation += 1
        self._pop = None
        return True


def safeguards() -> None:
    def run(make):
        return minimize(SDC(3), make(), ("n_eval", BUDGET), seed=1).pop.get("X")

    assert np.array_equal(run(RDExCMOP), run(Unguarded))
    times = [[timed(partial(run, make), 1) for make in (RDExCMOP, Unguarded)] for _ in range(9)]
    print(f"\nwith the safeguards over without: {np.median(np.divide(*np.transpose(times))):.3f}")


def sizes() -> None:
    cases = {"as published": (100, 30), "population 1000": (1000, 30), "300 variables": (100, 300)}
    table = pd.DataFrame(
        {
            make.__name__: {k: seconds(SDC(3, d), make(n), 40_000) for k, (n, d) in cases.items()}
            for make in (NSGA2, RDExCMOP, RDExPlus)
        }
    )
    show("Seconds for 40000 evaluations of SDC3", table)


def processes() -> None:
    rows = {}
    for name in "RDExCMOP", "RDExPlus":
        with tempfile.TemporaryDirectory() as cache:
            for label, budget in ("first", BUDGET), ("cached", BUDGET), ("cached", 5 * BUDGET):
                output = subprocess.check_output(
                    [sys.executable, "-c", _FRESH_PROCESS, name, str(budget)],
                    env=os.environ | {"NUMBA_CACHE_DIR": cache},
                )
                rows[name, label, budget] = list(map(float, output.split()))
    show("A new process on SDC3", pd.DataFrame(rows, ["seconds", "peak MB"]).T)


def jobs() -> None:
    seconds(SDC(3), RDExCMOP(), 1000, callback=TraceRecorder())
    walls = []
    for n_jobs in 1, 2:
        with tempfile.TemporaryDirectory() as folder:
            start = time.perf_counter()
            run_study("rdex", "sdc3", folder, runs=20, jobs=n_jobs, progress=False)
            walls.append(time.perf_counter() - start)
    print(f"\n20 runs: two jobs are {walls[0] / walls[1]:.2f} times as fast as one")


def complexity() -> None:
    """The competition's T1 and T2: means over the problems, for 10000 evaluations."""
    suite, batches = [SDC(k) for k in range(1, 16)], np.random.default_rng(1).random((100, 100, 30))
    t1 = np.mean([timed(lambda p=p: list(map(p.evaluate, batches))) for p in suite])
    t2 = pd.Series(
        {
            a.__name__: np.mean([seconds(p, a(), 10_000) for p in suite])
            for a in (RDExCMOP, RDExPlus)
        }
    )
    show("Complexity", pd.DataFrame({"T1": t1, "T2": t2, "(T2 − T1)/T1": (t2 - t1) / t1}))


def main() -> None:
    parts = [algorithms, problems, safeguards, sizes, processes, jobs, complexity]
    by_name = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=by_name, default=list(by_name))
    parser.add_argument("--runs", type=int, default=1, help="of the part `problems`")
    parser.add_argument("--out", help="keep the study of that part here")
    options = parser.parse_args()
    by_name["problems"] = partial(problems, options.out, options.runs)
    warnings.filterwarnings("ignore", "no feasible point")  # short runs find none
    for name in options.parts:
        by_name[name]()


if __name__ == "__main__":
    main()
