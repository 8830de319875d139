"""Friedman's ranks of our algorithms, the five baselines and NSGA-II on SDC, LIR-CMOP and MW.

Runs that are stored are not repeated, so a stopped command goes on, and more runs can be added.

--fronts is the folder `pf/MW` of https://github.com/anyoptimization/pymoo-data. Without it, the
best points of all runs stand for the fronts of MW, which favours the algorithms that found them.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from common import final_igds, show

from pymoo_rdex.study import Results, friedman, load, run_study

ALGORITHMS = "rdex-plus,rdex,ccmo,emcmo,bico,pps,cmoea-ms,nsga2"
SUITES = {
    "SDC": [f"SDC{k}" for k in range(1, 16)],
    "LIR-CMOP": [f"lircmop{k}" for k in range(1, 15)],
    "MW": [f"mw{k}" for k in range(1, 15)],
}


def show_ranks(results: Results, suites: dict[str, list[str]]) -> None:
    parts = {name: results.select(problems=problems) for name, problems in suites.items()}
    tests = {name: friedman(part) for name, part in (parts | {"all": results}).items()}
    igds = {name: final_igds(results, name) for name in results.algorithms}
    show("Median IGD", pd.DataFrame({name: each.median(axis=1) for name, each in igds.items()}))
    table = pd.DataFrame({name: test.ranks for name, test in tests.items()})
    table["infeasible runs"] = [np.isinf(igds[name]).sum().sum() for name in table.index]
    show("Friedman's mean rank by final quality", table.sort_values("all"), ".2f")
    show("Friedman's p", pd.Series({name: test.p for name, test in tests.items()}))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("runs/ranking"), help="it resumes")
    parser.add_argument("--fronts", type=Path)
    parser.add_argument("--algorithms", default=ALGORITHMS)
    parser.add_argument("--evals", type=int, default=20_000)
    parser.add_argument("--runs", type=int, default=2)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--tiny", action="store_true", help="only check that the script runs")
    options, suites = parser.parse_args(), SUITES
    if options.tiny:
        options.evals, options.runs, options.algorithms = 300, 1, "rdex,ccmo,nsga2"
        suites = {name: problems[1:2] for name, problems in SUITES.items()}
    problems = [problem for members in suites.values() for problem in members]
    fronts = {
        name: np.loadtxt(options.fronts / f"{name.upper()}.pf") if options.fronts else "pooled"
        for name in suites["MW"]
    }
    out = options.out / str(options.evals)
    run_study(
        options.algorithms,
        problems,
        out,
        runs=options.runs,
        evals=options.evals,
        every=options.evals,
        fronts=fronts,
        jobs=options.jobs,
    )
    show_ranks(load(out, algorithms=options.algorithms).select(runs=options.runs), suites)


if __name__ == "__main__":
    main()
