"""RDExPlus against its peers: the median error on each problem, and the ratios of those medians.

--fronts is the folder `pf` of https://github.com/anyoptimization/pymoo-data, or any folder that
holds its files. The script resumes from --out. To compare with another release, run it there with
--name NAME --no-peers and the same --out, and then here with --also NAME.
"""

import argparse
import tempfile
from pathlib import Path

import moocore
import numpy as np
import pandas as pd
from common import DATA, show
from groups import GROUPS, PEERS, plus_solver
from trials import Solver, Trial, igd_plus, outcome, run_missing

FIRST_SEED = 601  # tuning used none from here to 999
TINY_EVALS = 300


def parser_for(description: str | None, groups: list[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--fronts", type=Path, default=Path("pf"))
    parser.add_argument("--out", type=Path, default=Path("runs/practice"))
    parser.add_argument("--groups", nargs="+", choices=GROUPS, default=groups)
    parser.add_argument("--runs", type=int, help="at most; by default each group has its own")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--tiny", action="store_true", help="only check that the script runs")
    return parser


def parse(parser: argparse.ArgumentParser) -> argparse.Namespace:
    options = parser.parse_args()
    if options.tiny:
        options.scratch = tempfile.TemporaryDirectory()
        options.out, options.groups = Path(options.scratch.name), ["decay", "gearbox-5000"]
        options.runs = options.jobs = 1
    return options


def error_of(group: str, F: np.ndarray, front: np.ndarray) -> float:
    """IGD+, except where the suite or the problem has a measure of its own."""
    if len(F) and group == "sdc":
        return moocore.igd(F, front)
    return F.sum(axis=1).min() if len(F) and group == "decay" else igd_plus(F, front)


def errors_in(name: str, solvers: dict[str, Solver], options: argparse.Namespace) -> pd.DataFrame:
    """One row for each run of this group. A run that is missing is made."""
    group, trials = GROUPS[name], {}
    evals = TINY_EVALS if options.tiny else group.evals
    for label, solver in solvers.items():
        for seed in range(FIRST_SEED, FIRST_SEED + min(group.runs_of(label), options.runs or 99)):
            for problem, make in group.problems.items():
                path = options.out / name / problem / label / f"{seed}.npz"
                trial = Trial(solver, make, evals, seed, path, group.all_evaluated)
                trials[problem, label, seed] = trial
    run_missing(trials.values(), options.jobs)

    rows = []
    for problem in group.problems:
        found = {key: outcome(trial.path) for key, trial in trials.items() if key[0] == problem}
        front = group.reference(problem, [run.F for run in found.values()], options.fronts)
        for key, (F, seconds, n_returned) in found.items():
            rows.append((*key, error_of(name, F, front), n_returned, 1000 * seconds / evals))
    return pd.DataFrame(rows, columns=["problem", "solver", "seed", "error", "points", "ms"])


def stored_rdex_on_sdc() -> pd.DataFrame:
    """The runs of RDEx-CMOP that `comparison.py` has saved."""
    runs = pd.read_csv(DATA / "final_values.csv").query("algorithm == 'rdex'")
    return runs[["problem"]].assign(solver="rdex", error=runs["igd"].fillna(np.inf))


def summary(errors: pd.DataFrame, own: str) -> pd.DataFrame:
    medians = errors.pivot_table("error", "problem", "solver", "median", sort=False)
    ratios = medians.drop(columns=own).rdiv(medians[own], axis=0).add_prefix("ratio to ")
    ours = errors[errors["solver"] == own].groupby("problem")
    table = pd.concat((medians, ratios), axis=1).assign(
        feasible=ours["error"].agg(lambda values: np.isfinite(values).mean()),
        points=ours["points"].median(),
        ms=ours["ms"].median(),
    )
    # Where a peer's median run is infeasible, a ratio of 0 would decide the whole group.
    table.loc["geometric mean"] = np.exp(np.log(ratios.where(ratios > 0)).mean())
    return table


def main() -> None:
    parser = parser_for(__doc__, list(GROUPS))
    parser.add_argument("--name", default="plus")
    parser.add_argument("--no-peers", action="store_true")
    parser.add_argument("--also", nargs="+", default=[], help="runs that are already in --out")
    options = parse(parser)
    for name in options.groups:
        peers = {} if options.no_peers else {peer: PEERS[peer] for peer in GROUPS[name].peers}
        solvers = {options.name: plus_solver()} | peers | dict.fromkeys(options.also)
        errors = errors_in(name, solvers, options)
        if name == "sdc":
            errors = pd.concat((errors, stored_rdex_on_sdc()))
        title = f"{name}, {GROUPS[name].evals} evaluations; ms are for each evaluation"
        show(title, summary(errors, options.name))


if __name__ == "__main__":
    main()
