"""RDExSurrogate against its peers at 50 to 2000 evaluations, as in docs/surrogate.md.

--fronts is the folder `pf` of https://github.com/anyoptimization/pymoo-data. The part `gp` reads
the runs of gp_sampler.py. The script resumes from --out, where `curve` also puts the docs' figure.
"""

import argparse
import resource
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from common import show
from scipy.stats import gmean
from small_budget_runs import (
    DISCRETE,
    ENGINEERING,
    FIRST_SEED,
    HELD_OUT,
    LONG_RUN,
    MW,
    Runs,
)

RIVAL, N_SEEDS, N_FEW = "pymoo-20", 15, 3
RUGGED = ["MW6", "MW7", "MW13", "MW14"]  # at 500 evaluations, the rival is mostly feasible
BUDGETS = [50, 100, 200, 500, 1000, 2000, 5000, 10_000, 20_000]
TIMED = [("surrogate", 500), ("surrogate-1", 500), ("surrogate", 2000)]
LABELS = {
    "surrogate": "RDExSurrogate",
    "plus": "RDExPlus",
    "plus-20": "RDExPlus, population 20",
    RIVAL: "NSGA-II, population 20",
}


def source(algorithm: str, name: str, evals: int) -> tuple[int, int]:
    """The budget and number of the runs whose first `evals` points make a point of a curve.

    Only RDExPlus paces itself by its budget. The surrogate's start design does below 100 here.
    """
    if algorithm.startswith("plus"):
        return evals, N_SEEDS if evals == 500 and name in ENGINEERING else N_FEW
    if evals > 500:
        return 2000 if algorithm == "surrogate" else BUDGETS[-1], N_FEW
    return (50, N_FEW) if (algorithm, evals) == ("surrogate", 50) else (500, N_SEEDS)


def curve_points() -> list[tuple[str, int]]:
    budgets = {"surrogate": BUDGETS[:6], "plus": BUDGETS[1:]}
    return [(name, evals) for name in LABELS for evals in budgets.get(name, BUDGETS)]


def plan(part: str) -> list[tuple[str, list[str], int, int]]:
    """The runs of a part: algorithm, problems, budget and number of seeds."""

    def both(names, evals):
        return [(algorithm, names, evals, N_SEEDS) for algorithm in ("surrogate", RIVAL)]

    def with_front(names, evals):
        return [*both(names, evals), ("plus", names, LONG_RUN, 1)]

    plus = [(algorithm, ENGINEERING, 500, N_SEEDS) for algorithm in ("plus", "plus-20")]
    return {
        "engineering": [*with_front(ENGINEERING, 500), *plus],
        "gp": [("surrogate", ENGINEERING, 100, N_FEW), ("plus", ENGINEERING, LONG_RUN, 1)],
        "mw": both(MW, 500),
        "discrete": with_front(DISCRETE, 300),
        "others": [*with_front(HELD_OUT, 100), *both(["static"], 300)],
        "time": [(name, ["tubes"], evals, 1) for name, evals in TIMED],
        "curve": [
            (algorithm, [name], *source(algorithm, name, evals))
            for algorithm, evals in curve_points()
            for name in ENGINEERING + RUGGED
        ],
    }[part]


def against_rival(runs: Runs, names: list[str], evals: int, after: int, *others: str) -> None:
    rows = {}
    for name in names:
        errors = {
            a: runs.errors(a, name, evals, N_SEEDS, after) for a in (RIVAL, "surrogate", *others)
        }
        rows[name] = {algorithm: np.median(found) for algorithm, found in errors.items()}
        rows[name] |= {f"feasible {a}": np.isfinite(errors[a]).sum() for a in (RIVAL, "surrogate")}
    table = pd.DataFrame(rows).T
    table["ratio"] = (table["surrogate"] / table[RIVAL]).where(np.isfinite(table[RIVAL]))
    table.loc["geometric mean", "ratio"] = gmean(table["ratio"].dropna())
    show(f"Median error of {N_SEEDS} seeds after {after} evaluations", table)


def report_engineering(runs: Runs) -> None:
    against_rival(runs, ENGINEERING, 500, 100)
    against_rival(runs, ENGINEERING, 500, 500, "plus", "plus-20")


def report_others(runs: Runs) -> None:
    against_rival(runs, HELD_OUT, 100, 100)
    against_rival(runs, ["static"], 300, 300)


def report_gp(runs: Runs) -> None:
    """A capped run is compared at the evaluations that it reached, but with our whole time."""
    if not runs.path("gp-sampler", ENGINEERING[-1], 100, FIRST_SEED + N_FEW - 1).exists():
        print("\nGPSampler is left out: run gp_sampler.py first, with the same --out")
        return
    rows = []
    for name in ENGINEERING:
        both = (runs.read(algorithm, name, 100, N_FEW) for algorithm in ("surrogate", "gp-sampler"))
        for ours, (F, seconds) in zip(*both, strict=True):
            errors = runs.error(name, F), runs.error(name, ours.F[: len(F)])
            rows.append((name, len(F), len(F) < 100, *errors, seconds, ours.seconds))
    columns = ["problem", "evaluations", "capped", "GP error", "our error", "GP time", "our time"]
    grouped = pd.DataFrame(rows, columns=columns).groupby("problem", sort=False)
    table = grouped.median().assign(capped=grouped["capped"].sum())
    for what in "error", "time":
        ratios = table[f"our {what}"] / table[f"GP {what}"]
        table[f"{what} ratio"] = ratios
        table.loc["geometric mean", f"{what} ratio"] = gmean(ratios.dropna())
    show(f"Against GPSampler: medians of {N_FEW} seeds, and CPU seconds", table)


def report_time(runs: Runs) -> None:
    seconds = {
        f"{algorithm}, {evals}": runs.read(algorithm, "tubes", evals, 1)[0].seconds / evals
        for algorithm, evals in TIMED
    }
    show("CPU seconds an evaluation, with 30 variables", pd.Series(seconds))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10
    print(f"Peak memory of this process, which made the runs unless they were stored: {peak} MB")


def report_curve(runs: Runs) -> None:
    figure, axes = plt.subplots(1, 2, figsize=(9, 3.8), layout="constrained")
    panels = {"Seven engineering problems": ENGINEERING, f"Rugged: {', '.join(RUGGED)}": RUGGED}
    for axis, (title, names) in zip(axes, panels.items(), strict=True):
        curves: dict[str, dict[int, float]] = {algorithm: {} for algorithm in LABELS}
        for algorithm, evals in curve_points():
            errors = (runs.errors(algorithm, n, *source(algorithm, n, evals), evals) for n in names)
            curves[algorithm][evals] = gmean([np.median(found) for found in errors])
        table = pd.DataFrame(curves).sort_index().rename(columns=LABELS)
        show(f"{title}: the geometric mean of the median errors", table)
        styles = ["o-", "s-", "^--", "x:"]
        table.replace(np.inf, np.nan).plot(ax=axis, loglog=True, style=styles, legend=False)
        axis.set(title=title, xlabel="evaluations", ylabel="IGD+ of all evaluated points")
        axis.set_xticks(BUDGETS, map(str, BUDGETS), fontsize=7)
        axis.grid(alpha=0.3)
    axes[0].legend(fontsize=8)
    figure.savefig(runs.out / "small-budgets.png", dpi=110)


REPORTS = {
    "engineering": report_engineering,
    "gp": report_gp,
    "mw": lambda runs: against_rival(runs, MW, 500, 500),
    "discrete": lambda runs: against_rival(runs, DISCRETE, 300, 300),
    "others": report_others,
    "time": report_time,
    "curve": report_curve,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fronts", type=Path, required=True)
    parser.add_argument("--out", type=Path, default=Path("runs/small-budgets"))
    parser.add_argument("--parts", nargs="+", choices=REPORTS, default=list(REPORTS))
    options = parser.parse_args()

    runs = Runs(options.out, options.fronts)
    for part in options.parts:  # all of them first, since every run adds to the reference fronts
        for planned in plan(part):
            runs.make(*planned)
    for part in options.parts:
        REPORTS[part](runs)


if __name__ == "__main__":
    main()
