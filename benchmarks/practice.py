"""The practice set: median IGD+ as a ratio to pymoo's NSGA-II, on problems other than SDC.

--fronts is the folder `pf` of https://github.com/anyoptimization/pymoo-data, or any folder that
holds its files. The script resumes from --out.
"""

import argparse
from functools import partial
from pathlib import Path
from typing import NamedTuple

import moocore
import numpy as np
import pandas as pd
from pymoo.problems import get_problem
from scipy.stats import gmean

from pymoo_rdex.study import Results, load, run_study

PEER = "nsga2"


class Group(NamedTuple):
    evals: int
    problems: dict[str, tuple]  # the arguments of get_problem, by the name of the front's file
    pooled_front: bool  # the published fronts are coarse, so the best of all runs joins them

    def factories(self) -> dict[str, partial]:
        return {name: partial(get_problem, *args) for name, args in self.problems.items()}


_ENGINEERING = {
    name: (name,) for name in ("welded_beam", "truss2d", "carside", "osy", "tnk", "srn", "bnh")
}
GROUPS = {
    "engineering": Group(20_000, _ENGINEERING, True),
    "engineering-5000": Group(5_000, _ENGINEERING, True),
    "mw": Group(60_000, {f"MW{k}": (f"mw{k}",) for k in range(1, 15)}, False),
    "dascmop": Group(100_000, {f"dascmop{k}_7": (f"dascmop{k}", 7) for k in range(1, 10)}, False),
}
_OWN_FRONTS = ("truss2d", "srn", "bnh")  # pymoo computes these


def front_files(group: Group, folder: Path) -> dict[str, Path]:
    found = {path.stem: path for path in folder.rglob("*.pf")}
    wanted = [name for name in group.problems if name not in _OWN_FRONTS]
    if missing := [f"{name}.pf" for name in wanted if name not in found]:
        raise SystemExit(f"{folder} lacks {', '.join(missing)}")
    return {name: found[name] for name in wanted}


def igd_plus(F: np.ndarray, front: np.ndarray) -> float:
    """With objectives scaled to the front's range; infinite for a run with no feasible point."""
    span = np.ptp(front, axis=0)
    return moocore.igd_plus(F / span, front / span) if len(F) else np.inf


def final_errors(results: Results, pooled_front: bool) -> pd.DataFrame:
    """One row a run: problem, algorithm and error, which is IGD+."""
    rows = []
    for problem in results.problems:
        finals = [
            (algorithm, run.F[run.CV <= 0])
            for algorithm in results.algorithms
            for run in results[algorithm, problem]
        ]
        front = results.front(problem)
        if pooled_front:
            front = moocore.filter_dominated(np.vstack([front, *(F for _, F in finals)]))
        rows += [(problem, algorithm, igd_plus(F, front)) for algorithm, F in finals]
    return pd.DataFrame(rows, columns=["problem", "algorithm", "error"])


def medians(results: Results, pooled_front: bool) -> pd.DataFrame:
    """One row a problem, one column an algorithm."""
    errors = final_errors(results, pooled_front).groupby(["problem", "algorithm"])["error"]
    return errors.median().unstack().loc[results.problems, results.algorithms]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fronts", type=Path, required=True)
    parser.add_argument("--out", type=Path, default=Path("runs/practice"))
    parser.add_argument("--algorithms", default="rdex-plus")
    parser.add_argument("--groups", nargs="+", choices=GROUPS, default=list(GROUPS))
    parser.add_argument("--runs", type=int, default=15)
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()

    algorithms = list(dict.fromkeys([PEER, *options.algorithms.split(",")]))
    for name in options.groups:
        group, out = GROUPS[name], options.out / name
        run_study(
            algorithms,
            group.factories(),
            out,
            runs=options.runs,
            evals=group.evals,
            every=group.evals,
            fronts=front_files(group, options.fronts),
            jobs=options.jobs,
        )
        names = [algorithm.partition("=")[0] for algorithm in algorithms]
        table = medians(load(out).select(names, runs=options.runs), group.pooled_front)
        ratios = table.drop(columns=PEER).div(table[PEER], axis=0)
        # Where NSGA-II's median run is infeasible, a ratio of 0 would decide the whole group.
        ratios.loc["geometric mean"] = ratios[np.isfinite(table[PEER])].apply(gmean)
        ratios.insert(0, "IGD+ of NSGA-II", table[PEER])
        print(f"\n{name}, {group.evals} evaluations, {options.runs} runs")
        print(ratios.to_string(float_format="{:.3g}".format, na_rep=""))


if __name__ == "__main__":
    main()
