"""The paper's comparison, reproduced; then RDE26 and RDExPlus beside its six algorithms.

With --save, it rewrites data/final_values.csv and the figure in docs/rivals.md.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from common import (
    DATA,
    PROBLEMS,
    RIVALS,
    against_reference,
    feasible_means,
    final_igds,
    paper_means,
    show,
)
from matplotlib.figure import Figure
from paper_protocol import protocol_parser, run_protocol
from scipy.stats import gmean

from pymoo_rdex.study import Results, compare, friedman, score, write_report
from pymoo_rdex.study.report.tables import tally

PAPERS_SIX = ["rdex", *RIVALS]
EVERYONE = ["rdex-plus", "rde26", *PAPERS_SIX]


def totals(results: Results, rule: str) -> pd.Series:
    return score(results, rule).groupby("algorithm", sort=False)["score"].sum()


def tallies(results: Results, metric: str) -> pd.Series:
    return compare(results, metric).groupby("algorithm")["outcome"].agg(tally)


def the_papers_tables(results: Results) -> None:
    six = results.select(PAPERS_SIX)
    means = {name: feasible_means(final_igds(six, name)) / paper_means(name) for name in PAPERS_SIX}
    table = {"U-score": totals(six, "paper").map("{:.1f}".format)}
    for metric in "q", "ttt":
        table[f"{metric} W/T/L"] = tallies(six, metric)
        table[f"{metric} Friedman"] = friedman(six, metric).ranks
    table["IGD ratio to the paper"] = pd.DataFrame(means).apply(lambda r: gmean(r.dropna()))
    show("The paper's six", pd.DataFrame(table).loc[PAPERS_SIX].fillna("").rename(six.label))
    show("Ratio of our mean IGD to the paper's", pd.DataFrame(means).rename(columns=six.label))
    show("RDE26 and its authors' C++", against_reference(final_igds(results, "rde26"), "rde26"))


def rdex_plus(results: Results) -> None:
    pair = results.select(["rdex-plus", "rdex"])
    igds = {name: final_igds(pair, name) for name in pair.algorithms}
    table = pd.DataFrame({name: values.median(axis=1) for name, values in igds.items()})
    table["ratio"] = table["rdex-plus"] / table["rdex"]
    table[["outcome", "Holm"]] = compare(pair)[["outcome", "outcome_holm"]].to_numpy()
    show("Median IGD of RDExPlus and RDEx-CMOP", table)
    print(f"geometric mean of the ratio: {gmean(table['ratio']):.3f}")
    print("infeasible runs:", {name: int(np.isinf(v).sum().sum()) for name, v in igds.items()})
    scores = pd.DataFrame({rule: totals(results, rule) for rule in ("paper", "cec2026")})
    show("U-scores of all eight", scores.rename(results.label), ".1f")


def nsga2(results: Results, baseline: Results) -> None:
    """NSGA-II has fewer runs, so it meets the first runs of the others."""
    runs = len(baseline["nsga2", "SDC1"])
    rivals = results.select(["rdex", "rdex-plus"], runs=runs)
    three = Results([*baseline.entries.values(), *rivals.entries.values()])
    medians = pd.DataFrame({a: final_igds(three, a).median(axis=1) for a in three.algorithms})
    show(f"Median IGD with NSGA-II, {runs} runs", medians)
    show("NSGA-II's wins/ties/losses in Q", tallies(three, "q"))
    show("U-score", totals(three, "paper"), ".1f")


def final_igd_figure(finals: pd.DataFrame) -> Figure:
    """A panel for each problem, with a dot for each of our runs and a bar at the paper's mean."""
    figure = Figure((10, 6), layout="constrained")
    panels = figure.subplots(3, 5, sharex=True).flat
    for problem, axes in zip(PROBLEMS, panels, strict=True):
        on_problem = finals[finals["problem"] == problem]
        for place, name in enumerate(PAPERS_SIX):
            igds = on_problem["igd"][on_problem["algorithm"] == name]
            axes.plot(place + np.linspace(-0.2, 0.2, len(igds)), igds, ".", ms=3, alpha=0.7)
            axes.plot(place, paper_means(name)[problem], "k_", ms=15)
        axes.set(title=problem, yscale="log")
        axes.set_xticks(range(len(PAPERS_SIX)), PAPERS_SIX, rotation=90)
        axes.tick_params(which="both", labelsize=8)
    figure.supylabel("final IGD")
    return figure


def main() -> None:
    parser = protocol_parser(__doc__)
    parser.add_argument("--nsga2-runs", type=int, default=10, help="0 leaves NSGA-II out")
    parser.add_argument("--save", action="store_true")
    options = parser.parse_args()
    results = run_protocol(EVERYONE, options, options.runs)
    the_papers_tables(results)
    rdex_plus(results)
    finals = [results.final_values()]
    if options.nsga2_runs:
        baseline = run_protocol(["nsga2"], options, min(options.nsga2_runs, options.runs))
        nsga2(results, baseline)
        finals.append(baseline.final_values())
    if options.tiny:  # the report of all problems would take half a minute
        results, options.save = results.select("rdex,desde", "sdc2"), False
    page = write_report(results, options.out.with_name("report"))
    print(f"\n{page}")
    if options.save:
        table = pd.concat(finals)[["problem", "algorithm", "run", "igd", "mcv"]]
        table = table[table["algorithm"] != "rdex-plus"]  # its runs change between releases
        final_igd_figure(table).savefig(Path(__file__).parents[1] / "docs" / "rivals.png", dpi=110)
        table["algorithm"] = table["algorithm"].map(results.label)
        table.to_csv(DATA / "final_values.csv", index=False, float_format="%.6g")


if __name__ == "__main__":
    main()
