"""RDExPlus against its peers on problems other than SDC: median IGD+, and ratios of those.

--fronts is the folder `pf` of https://github.com/anyoptimization/pymoo-data, or any folder that
holds its files. The script resumes from --out. To compare with another release, run it there with
--name NAME and the same --out, and then here with --also NAME.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from common import show
from groups import GROUPS, PEERS, plus_solver
from scipy.stats import gmean
from trials import Solver, Trial, igd_plus, outcome, run_missing

FIRST_SEED = 101  # tuning used those below


def parser_for(description: str | None, groups: list[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--fronts", type=Path, default=Path("pf"))
    parser.add_argument("--out", type=Path, default=Path("runs/practice"))
    parser.add_argument("--groups", nargs="+", choices=GROUPS, default=groups)
    parser.add_argument("--runs", type=int, help="at most; by default 15, or 10 of the long ones")
    parser.add_argument("--jobs", type=int, default=2)
    return parser


def errors_in(name: str, solvers: dict[str, Solver], options: argparse.Namespace) -> pd.DataFrame:
    """One row a run of this group, which is made if it is missing."""
    group, trials = GROUPS[name], {}
    for label, solver in solvers.items():
        for run in range(min(group.runs_of(label), options.runs or 99)):
            for problem, make in group.problems.items():
                path = options.out / name / problem / label / f"{FIRST_SEED + run}.npz"
                trials[problem, label, run] = Trial(
                    solver, make, group.evals, FIRST_SEED + run, path, group.all_evaluated
                )
    run_missing(trials.values(), options.jobs)

    rows = []
    for problem in group.problems:
        found = {key: outcome(trial.path) for key, trial in trials.items() if key[0] == problem}
        front = group.reference(problem, [run.F for run in found.values()], options.fronts)
        for key, (F, seconds, n_returned) in found.items():
            rows.append((*key, igd_plus(F, front), n_returned, 1000 * seconds / group.evals))
    return pd.DataFrame(rows, columns=["problem", "solver", "run", "error", "points", "ms"])


def summary(errors: pd.DataFrame, own: str) -> pd.DataFrame:
    medians = errors.pivot_table("error", "problem", "solver", "median", sort=False)
    ratios = medians.drop(columns=own).rdiv(medians[own], axis=0).add_prefix("over ")
    ours = errors[errors["solver"] == own].groupby("problem")
    table = pd.concat((medians, ratios), axis=1).assign(
        feasible=ours["error"].agg(lambda values: np.isfinite(values).mean()),
        points=ours["points"].min(),
        ms=ours["ms"].median(),
    )
    # Where a peer's median run is infeasible, a ratio of 0 would decide the whole group.
    table.loc["geometric mean"] = ratios.where(ratios > 0).apply(gmean, nan_policy="omit")
    return table


def main() -> None:
    parser = parser_for(__doc__, [name for name in GROUPS if name != "sdc"])
    parser.add_argument("--name", default="plus")
    parser.add_argument("--also", nargs="+", default=[], help="runs that are already in --out")
    options = parser.parse_args()
    for name in options.groups:
        solvers = {options.name: plus_solver()} | {peer: PEERS[peer] for peer in GROUPS[name].peers}
        errors = errors_in(name, solvers | dict.fromkeys(options.also), options)
        title = f"{name}, {GROUPS[name].evals} evaluations; ms are for each, and points the fewest"
        show(title, summary(errors, options.name))


if __name__ == "__main__":
    main()
