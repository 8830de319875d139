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

import numpy as np
import pandas as pd
from common import show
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


def problems() -> None:
    rows = {f"SDC{k}": [seconds(SDC(k), a) for a in (NSGA2(), RDExCMOP())] for k in range(1, 16)}
    table = pd.DataFrame(rows, ["NSGA2", "RDExCMOP"]).T
    show("Seconds", table.assign(**{"times faster": table["NSGA2"] / table["RDExCMOP"]}))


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
    parts = {f.__name__: f for f in (algorithms, problems, sizes, processes, jobs, complexity)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    warnings.filterwarnings("ignore", "no feasible point")  # short runs find none
    for name in parser.parse_args().parts:
        parts[name]()


if __name__ == "__main__":
    main()
