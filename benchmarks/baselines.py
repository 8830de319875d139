"""The five baselines beside the runs of their released MATLAB code, and their time beside pymoo's.

The runs for the first part are stored, and are not repeated.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import pandas as pd
from common import DATA, final_igds, show
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.util.ref_dirs import get_reference_directions
from scipy.stats import mannwhitneyu
from statsmodels.stats.multitest import multipletests

from pymoo_rdex import SDC
from pymoo_rdex.rivals import CCMO, CMOEAMS, EMCMO, PPS, BiCo
from pymoo_rdex.study import load, run_study

# By their names in the file of reference runs.
ALGORITHMS = {
    "CCMO": "ccmo",
    "CCMO-DE": "ccmo(operator='de')",
    "EMCMO": "emcmo",
    "BiCo": "bico",
    "CMOEA-MS": "cmoea-ms",
    "PPS": "pps",
}
PROBLEMS = {name: name.lower() for name in ("LIRCMOP1", "LIRCMOP7", "LIRCMOP9", "MW3")}


def platemos_mw3_front() -> np.ndarray:
    """A line, moved outwards until it meets the second constraint."""
    front = np.linspace((0.0, 1.0), (1.0, 0.0), 10_000)
    while True:
        wave = np.sin(0.75 * np.pi * np.sqrt(2) * (front[:, 1] - front[:, 0]))
        is_infeasible = 0.85 - front.sum(axis=1) + 0.3 * wave**2 > 0
        if not is_infeasible.any():
            return front
        front[is_infeasible] *= 1.001


def against_matlab(out: Path, evals: int, runs: int) -> None:
    reference, rows = pd.read_csv(DATA / "baselines_reference.csv"), {}
    settings = {"evals": evals, "every": evals, "fronts": {"MW3": platemos_mw3_front()}}
    for name, source in ALGORITHMS.items():
        n_runs = max(runs // 2, 1) if name == "PPS" else runs  # it takes 15 times as long
        run_study({name: source}, PROBLEMS, out, runs=n_runs, **settings)
        igds = final_igds(load(out, algorithms=[name]).select(runs=n_runs), name)
        for problem, ours in igds.iterrows():
            theirs = reference.query("algorithm == @name and problem == @problem")["igd"]
            p = mannwhitneyu(ours, theirs).pvalue
            rows[name, problem] = len(ours), len(theirs), ours.median(), theirs.median(), p
    columns = ["runs", "released runs", "median", "released median", "p"]
    table = pd.DataFrame(rows.values(), pd.MultiIndex.from_tuples(rows), columns)
    table["Holm p"] = multipletests(table["p"], method="holm")[1]
    show("Final IGD, and the rank-sum test against the released code", table)
    print(f"cases that differ at 0.05 after Holm's correction: {(table['Holm p'] < 0.05).sum()}")


def cpu_seconds(problem: Problem, algorithm: Algorithm, evals: int) -> float:
    minimize(problem, algorithm, ("n_eval", min(evals, 3000)), seed=1)  # loads the kernels
    began = time.process_time()
    minimize(problem, algorithm, ("n_eval", evals), seed=1)
    return time.process_time() - began


def against_pymoo(evals: int) -> None:
    """pymoo's MOEA/D refuses constraints, so it gets ZDT1, which has the size of SDC3."""
    makers = NSGA2, CCMO, EMCMO, BiCo, CMOEAMS, PPS
    seconds = {make.__name__: cpu_seconds(SDC(3), make(), evals) for make in makers}
    moead = MOEAD(get_reference_directions("uniform", 2, n_partitions=99), n_neighbors=10)
    seconds["MOEAD on ZDT1"] = cpu_seconds(get_problem("zdt1", n_var=30), moead, evals)
    table = pd.DataFrame({"CPU seconds": seconds})
    for peer in "NSGA2", "MOEAD on ZDT1":
        table[f"times as fast as {peer}"] = seconds[peer] / table["CPU seconds"]
    show(f"One run on SDC3, {evals} evaluations", table)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["quality", "speed"])
    parser.add_argument("--out", type=Path, default=Path("runs/baselines"), help="it resumes")
    parser.add_argument("--runs", type=int, default=20, help="PPS gets half as many")
    parser.add_argument("--tiny", action="store_true", help="only check that the script runs")
    options = parser.parse_args()
    if options.only != "speed":
        evals, runs = (200, 1) if options.tiny else (20_000, options.runs)
        against_matlab(options.out / str(evals), evals, runs)
    if options.only != "quality":
        against_pymoo(200 if options.tiny else 200_000)


if __name__ == "__main__":
    main()
