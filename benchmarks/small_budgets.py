"""RDExSurrogate against its peers at 30 to 500 evaluations, as in docs/surrogate.md.

--fronts is the folder `pf` of https://github.com/anyoptimization/pymoo-data, which only the MW
problems need. The script resumes from --out, and writes the manual's picture there. If that folder
also holds runs of gp_sampler.py, or of an earlier revision, they are compared too.
"""

import argparse
import resource
import tempfile
from pathlib import Path
from typing import NamedTuple

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from common import show
from scipy.stats import gmean
from small_budget_runs import DISCRETE, ENGINEERING, HELD_OUT, MW, RIVAL, Runs

from pymoo_rdex import RDExSurrogate

_LONG_RUN = 50_000  # evaluations of RDExPlus, for a reference front
_N_GP_SEEDS = 3


class Part(NamedTuple):
    problems: list[str]
    evals: int
    n_seeds: int
    algorithm: str = "surrogate"
    n_long_runs: int = 1


PARTS = {
    "engineering-30": Part(ENGINEERING, 30, 15, "one-at-a-time"),
    "engineering-100": Part(ENGINEERING, 100, 15),
    "gearbox": Part(["gearbox3"], 500, 15, n_long_runs=5),
    "held-out": Part(HELD_OUT, 100, 15),
    "noisy": Part(["static"], 300, 15, n_long_runs=0),
    "discrete": Part(DISCRETE, 300, 5),
    "mw": Part(MW, 500, 7, n_long_runs=0),
    "engineering-500": Part(ENGINEERING, 500, 3),
}


def make_runs(runs: Runs, part: Part, long_run: int) -> None:
    for algorithm in part.algorithm, RIVAL:
        runs.make(algorithm, part.problems, part.evals, part.n_seeds)
    runs.make("plus", part.problems, long_run, part.n_long_runs)


def report(runs: Runs, title: str, part: Part) -> None:
    """Each ratio leaves out the problems on which the other's median run is not feasible."""
    earlier = f"{part.algorithm}-revision-{RDExSurrogate.revision - 1}"
    labels = {part.algorithm: "ours", RIVAL: "rival", earlier: "earlier revision"}
    table, means = pd.DataFrame(index=part.problems), {}
    for algorithm, label in labels.items():
        if not runs.has(algorithm, part.problems, part.evals, part.n_seeds):
            continue
        errors = [runs.errors(algorithm, name, part.evals, part.n_seeds) for name in part.problems]
        table[label] = np.median(errors, axis=1)
        table[f"feasible, {label}"] = np.isfinite(errors).sum(axis=1)
        if label != "ours":
            ratios = (table["ours"] / table[label]).where(np.isfinite(table[label]))
            table[f"ratio to {label}"] = ratios
            means[f"ratio to {label}"] = gmean(ratios.dropna()) if ratios.count() else np.nan
    table.loc["geometric mean"] = pd.Series(means)
    show(f"{title}: median error of {part.n_seeds} seeds after {part.evals} evaluations", table)


def report_gp(runs: Runs) -> None:
    """A run that was stopped is compared at the evaluations that it reached."""
    rows = []
    for name in ENGINEERING:
        both = (runs.read(each, name, 100, _N_GP_SEEDS) for each in ("surrogate", "gp-sampler"))
        for ours, theirs in zip(*both, strict=True):
            error = runs.error(name, ours.F[: len(theirs.F)]) / runs.error(name, theirs.F)
            rows.append((name, len(theirs.F), error, ours.seconds / theirs.seconds))
    ratios = ["ratio of errors", "ratio of CPU times"]
    table = pd.DataFrame(rows, columns=["problem", "evaluations", *ratios])
    table = table.groupby("problem", sort=False).median()
    table.loc["geometric mean", ratios] = gmean(table[ratios])
    show(f"Against GPSampler: medians of {_N_GP_SEEDS} seeds", table)


def report_time(runs: Runs, evals: int) -> None:
    seconds = {}
    for algorithm in "surrogate", "one-at-a-time":
        runs.make(algorithm, ["tubes"], evals, 1)
        seconds[algorithm] = runs.read(algorithm, "tubes", evals, 1)[0].seconds / evals
    show("CPU seconds for each evaluation, with 30 variables", pd.Series(seconds))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10
    print(f"Peak memory of this process, which made the runs unless they were stored: {peak} MB")


def plot(runs: Runs, panels: dict[str, Part]) -> None:
    """A curve starts where the median run is feasible on every problem."""
    figure, axes = plt.subplots(1, len(panels), figsize=(9, 3.6), layout="constrained")
    for axis, (title, part) in zip(axes, panels.items(), strict=True):
        counts = np.arange(10, part.evals + 1, 10)
        for algorithm, label, style in (
            (part.algorithm, "RDExSurrogate", "-"),
            (RIVAL, "NSGA-II", "--"),
        ):
            medians = [
                [
                    np.median(runs.errors(algorithm, name, part.evals, part.n_seeds, n))
                    for n in counts
                ]
                for name in part.problems
            ]
            axis.plot(counts, gmean(medians), style, label=label)
        axis.set(title=title, xlabel="evaluations", ylabel="IGD+ (lower is better)", xlim=0)
        axis.grid(alpha=0.3)
    axes[0].set_yscale("log")
    axes[1].set_ylim(bottom=0)
    axes[0].legend()
    figure.savefig(runs.out / "small-budgets.png", dpi=110)


def measure(runs: Runs, parts: dict[str, Part], long_run: int) -> None:
    for part in parts.values():  # all of them first, since every run adds to the reference fronts
        make_runs(runs, part, long_run)
    for title, part in parts.items():
        report(runs, title, part)
    if all(runs.has(each, ENGINEERING, 100, _N_GP_SEEDS) for each in ("surrogate", "gp-sampler")):
        report_gp(runs)
    panels = {"Seven engineering problems": "engineering-500", "The gearbox": "gearbox"}
    if set(panels.values()) <= set(parts):
        plot(runs, {title: parts[name] for title, name in panels.items()})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fronts", type=Path, help="without it, the MW problems are left out")
    parser.add_argument("--out", type=Path, default=Path("runs/small-budgets"))
    parser.add_argument("--parts", nargs="+", choices=[*PARTS, "time"], default=[*PARTS, "time"])
    parser.add_argument("--runs", type=int, help="the number of seeds for every part")
    parser.add_argument("--tiny", action="store_true", help="only check that the script runs")
    options = parser.parse_args()

    if options.tiny:
        with tempfile.TemporaryDirectory() as folder:
            runs, small = Runs(Path(folder), None), Part(["srn"], 20, 1)
            measure(runs, {"engineering-500": small, "gearbox": small}, 500)
            report_time(runs, 10)
        return
    runs = Runs(options.out, options.fronts)
    parts = {
        name: part._replace(n_seeds=options.runs or part.n_seeds)
        for name, part in PARTS.items()
        if name in options.parts and (options.fronts or name != "mw")
    }
    measure(runs, parts, _LONG_RUN)
    if "time" in options.parts:
        report_time(runs, 500)


if __name__ == "__main__":
    main()
