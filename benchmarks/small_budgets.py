"""RDExSurrogate against its peers at 30 to 500 evaluations, as in docs/surrogate.md.

GPSampler's runs are those that gp_sampler.py has stored. --fronts is the folder `pf` of
https://github.com/anyoptimization/pymoo-data, which only the MW problems need. The script resumes
from --out, so empty that folder after a change of the algorithm.
"""

import argparse
import tempfile
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from common import show
from scipy.stats import gmean
from small_budget_problems import HELD_OUT, NOISY, NOISY_TUNED_ON, TUNED_ON
from small_budget_runs import (
    ABLATIONS,
    DESIGNS,
    ENGINEERING,
    FEW_PARTS,
    MW,
    PROBLEMS,
    RIVAL,
    Runs,
    gp_runs,
)

_LONG_RUN = 10_000  # evaluations of RDExPlus, for a reference front
_GP = "GPSampler"


class Part(NamedTuple):
    problems: list[str]
    evals: int
    peers: tuple[str, ...] = (RIVAL,)
    ours: str = "surrogate"


PARTS = {
    "held-out": Part([*HELD_OUT], 100, (_GP,)),
    "tuned-on": Part([*TUNED_ON], 100, (_GP,)),
    "noisy": Part([*NOISY], 100, (_GP,)),
    "ablation": Part([*TUNED_ON, *NOISY_TUNED_ON], 100, (*ABLATIONS,)),
    "engineering-30": Part(ENGINEERING, 30, ours="one-at-a-time"),
    "engineering-100": Part(ENGINEERING, 100),
    "designs": Part(DESIGNS, 100),
    "discrete": Part(["SteppedBeam", "plant"], 300),
    "ripple": Part(["static"], 300),
    "gearbox": Part(["gearbox"], 500),
    "mw": Part(MW, 500),
    "ablation-300": Part(["SteppedBeam", "static"], 300, (FEW_PARTS,)),
    "ablation-500": Part(["gearbox", "MW1", "MW5", "MW9"], 500, (FEW_PARTS,)),
}


def make_runs(runs: Runs, part: Part, n_seeds: int, long_run: int) -> None:
    runs.make("plus", [name for name in part.problems if name not in (*MW, "static")], long_run, 1)
    for label in part.ours, *part.peers:
        if label != _GP:
            runs.make(label, part.problems, part.evals, n_seeds)


def row_of(runs: Runs, part: Part, name: str, n_seeds: int) -> dict[str, float]:
    """A ratio is left out if the peer's median run is not feasible."""

    def read(key, label=part.ours):
        return runs.read(label, name, part.evals, n_seeds, key)

    errors = runs.errors(name, read("F"))
    row = {"variables": PROBLEMS[name]().n_var, "ours": np.median(errors)}
    row |= {"feasible runs": np.isfinite(errors).sum(), "seconds": np.median(read("seconds"))}
    if name in NOISY:
        row["ours, as observed"] = np.median(runs.errors(name, read("observed")))
    for peer in part.peers:
        errors = runs.errors(name, gp_runs(name)["F"] if peer == _GP else read("F", peer))
        row[peer], row[f"feasible runs of {peer}"] = np.median(errors), np.isfinite(errors).sum()
        row[f"ratio to {peer}"] = row["ours"] / row[peer] if 0 < row[peer] < np.inf else np.nan
    return row


def report(runs: Runs, title: str, part: Part, n_seeds: int) -> None:
    rows = [row_of(runs, part, name, n_seeds) for name in part.problems]
    table = pd.DataFrame(rows, part.problems)
    table.loc["geometric mean"] = table.filter(like="ratio").apply(gmean, nan_policy="omit")
    show(f"{title}: median error of {n_seeds} seeds after {part.evals} evaluations", table.T)

    found = (runs.read(part.ours, name, part.evals, n_seeds, "chances") for name in part.problems)
    chances = pd.DataFrame(np.vstack([*chain(*found)]), columns=["probability", "feasible"])
    if len(chances):
        bins = pd.cut(chances["probability"], [0, 0.3, 0.6, 0.8, 0.9, 1], include_lowest=True)
        groups = chances.groupby(bins.rename("from, to"), observed=True)
        show("The models' points by their probability", groups.mean().assign(points=groups.size()))


def measure(runs: Runs, parts: dict[str, Part], n_seeds: int, long_run: int) -> None:
    for part in parts.values():  # all of them first, since every run adds to the reference fronts
        make_runs(runs, part, n_seeds, long_run)
    for title, part in parts.items():
        report(runs, title, part, n_seeds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fronts", type=Path, help="without it, the MW problems are left out")
    parser.add_argument("--out", type=Path, default=Path("runs/small-budgets"))
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=[*PARTS])
    parser.add_argument("--runs", type=int, default=15, help="the number of seeds")
    parser.add_argument("--tiny", action="store_true", help="only check that the script runs")
    options = parser.parse_args()

    if options.tiny:
        with tempfile.TemporaryDirectory() as folder:
            part = Part(["branin_currin", "noisy_bnh"], 15, (_GP, *ABLATIONS))
            measure(Runs(Path(folder), None), {"tiny": part}, 1, 300)
        return
    parts = {name: PARTS[name] for name in options.parts}
    if not options.fronts:
        for name, part in parts.items():
            parts[name] = part._replace(problems=[each for each in part.problems if each not in MW])
        parts = {name: part for name, part in parts.items() if part.problems}
    measure(Runs(options.out, options.fronts), parts, options.runs, _LONG_RUN)


if __name__ == "__main__":
    main()
