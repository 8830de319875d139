"""The time and memory of a report on 8 algorithms, 15 problems and 30 runs of 200000 evaluations.

The runs are made up, and slower to measure than real ones: each has 100 non-dominated points
throughout, and replaces half of them between two snapshots.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from pymoo_rdex import SDC
from pymoo_rdex.study import Trace, run_study
from pymoo_rdex.study.files.store import Store, StoredProblem
from pymoo_rdex.study.history import History, snapshot_evals
from pymoo_rdex.study.reference import Origin

EVALS = 200 * np.arange(1001)


def made_up_run(template, number, front, gap, rng):
    kept, fronts = snapshot_evals(EVALS), []
    F = front[rng.integers(len(front), size=100)] * 3
    for evals in kept:
        F = F.copy()
        distance = 1 + gap * rng.random((50, 1)) + 2 * np.exp(-evals / 10_000)
        F[rng.permutation(100)[:50]] = front[rng.integers(len(front), size=50)] * distance
        fronts.append(F)
    igd = (gap + np.exp(-EVALS / 10_000)) * rng.lognormal(0, 0.1, len(EVALS))
    trace, X = Trace(EVALS, igd, np.zeros(len(EVALS))), rng.random((100, 30))
    run = replace(template, number=number, trace=trace, X=X, F=F, CV=np.zeros(100))
    return run, History.of(kept, fronts)


def make_study(folder: Path, n_problems: int, algorithms: str, n_runs: int) -> None:
    run_study("rdex", "sdc2", folder, runs=1, evals=200, progress=False)
    store, rng, first_with = Store(folder), np.random.default_rng(1), {}
    template = store.read_run("rdex", "SDC2", 1)
    shutil.rmtree(folder / "runs")
    for k in range(1, n_problems + 1):
        name, n_obj = f"SDC{k}", SDC(k).n_obj
        model = first_with.setdefault(n_obj, k)  # problems of one size share their runs' files
        front = SDC(model).pareto_front()
        store.write_problem(name, StoredProblem({"n_var": 30}, front, Origin.OWN))
        for a, algorithm in enumerate(algorithms):
            if model != k:
                folders = (store.runs_folder(algorithm, p) for p in (f"SDC{model}", name))
                shutil.copytree(*folders, copy_function=os.link)
                continue
            for number in range(1, n_runs + 1):
                run = made_up_run(template, number, front, 0.002 * (a + 1), rng)
                store.write_run(algorithm, name, *run)


def measure(folder: Path, cases: dict[str, list[str]]) -> None:
    for name, options in cases.items():
        command = ["-m", "pymoo_rdex", "report", folder / "study", "--out", folder / name, *options]
        process = subprocess.Popen([sys.executable, *command], stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        assert status == 0
        seconds = usage.ru_utime + usage.ru_stime
        print(f"{name}: {seconds:.0f} s of CPU time, {usage.ru_maxrss / 1024:.0f} MB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tiny", action="store_true", help="only check that the script runs")
    size, cases = (15, "ABCDEFGH", 30), {"known fronts": [], "pooled fronts": ["--front", "pooled"]}
    if parser.parse_args().tiny:
        size = 1, "A", 2
        del cases["known fronts"]
    with tempfile.TemporaryDirectory() as folder:
        make_study(Path(folder, "study"), *size)
        measure(Path(folder), cases)


if __name__ == "__main__":
    main()
