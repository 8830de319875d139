"""RDExPlus with one part taken out at a time: its error as a ratio to the whole algorithm's.

A figure is a geometric mean over problems and runs. A run counts as at most 10 times the whole
algorithm's median on its problem, so that one infeasible run cannot decide a row.
"""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from common import PROBLEMS, show, study_parser
from equalities import EQUALITY_PROBLEMS
from practice import GROUPS, final_errors, front_files

from pymoo_rdex import RDExPlus
from pymoo_rdex.algorithms.plus.kernels import steps
from pymoo_rdex.algorithms.plus.scouts import Rays
from pymoo_rdex.study import load, run_study


class WithoutMove(RDExPlus):
    def __init__(self, move: int) -> None:
        super().__init__()
        kept = np.arange(len(self._scout_odds)) != move
        self._scout_odds, self._front_odds = self._scout_odds * kept, self._front_odds * kept


class WithoutScouts(RDExPlus):
    def _scouting_share(self) -> float:
        return 0.0


class WithOneRay(RDExPlus):
    def _setup(self, problem, **kwargs) -> None:
        super()._setup(problem, **kwargs)
        self._rays = Rays(np.full((1, problem.n_obj), problem.n_obj**-0.5), 1e9)


class WithoutTolerance(RDExPlus):
    def _slack(self) -> float:
        return 0.0


class WithoutCorrections(RDExPlus):
    def _most_corrections(self) -> float:
        return 0.0


SETS = ["sdc", "equalities", "engineering-5000", "mw", "dascmop"]
VARIANTS = {
    "whole": RDExPlus,
    "no scouts": WithoutScouts,
    "one ray": WithOneRay,
    "no tolerance": WithoutTolerance,
    "no corrections": WithoutCorrections,
    "no neighbour move": partial(WithoutMove, steps.NEIGHBOUR),
    "no coordinate move": partial(WithoutMove, steps.COORDINATE),
    "no exchange move": partial(WithoutMove, steps.EXCHANGE),
    "no momentum move": partial(WithoutMove, steps.MOMENTUM),
}


def main() -> None:
    parser = study_parser(__doc__, "runs/ablation")
    parser.set_defaults(runs=10)
    parser.add_argument("--fronts", type=Path, required=True, help="as for practice.py")
    parser.add_argument("--sets", nargs="+", choices=SETS, default=SETS)
    options = parser.parse_args()

    columns = {}
    for name in options.sets:
        if name in GROUPS:
            group = GROUPS[name]
            problems = group.factories()
            evals, fronts = group.evals, front_files(group, options.fronts)
        else:
            problems, evals = (PROBLEMS, 200_000) if name == "sdc" else (EQUALITY_PROBLEMS, 10_000)
            fronts = {}
        out = options.out / name
        protocol = {"runs": options.runs, "evals": evals, "every": evals, "seed": 2}
        run_study(VARIANTS, problems, out, fronts=fronts, jobs=options.jobs, **protocol)
        results = load(out).select(list(VARIANTS), runs=options.runs)
        if name == "sdc":
            errors = results.final_values().rename(columns={"igd": "error"}).fillna(np.inf)
        else:
            errors = final_errors(results, name in GROUPS and GROUPS[name].pooled_front)
        whole = errors.query("algorithm == 'whole'").groupby("problem")["error"].median()
        logs = np.log((errors["error"] / errors["problem"].map(whole)).clip(upper=10))
        means = logs.groupby(errors["algorithm"], sort=False).mean()
        columns[name] = np.exp(means - means["whole"])
    show(f"Error over the whole algorithm's, {options.runs} runs", pd.DataFrame(columns), ".2f")


if __name__ == "__main__":
    main()
