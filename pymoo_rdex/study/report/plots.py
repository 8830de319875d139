"""All the plots, and among them those of ranks and convergence."""

from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, LogFormatter, MaxNLocator

from pymoo_rdex.study.analysis.by_problem import ProblemRuns
from pymoo_rdex.study.report import layout
from pymoo_rdex.study.report.difference_plot import critical_difference_plot
from pymoo_rdex.study.report.findings import Findings
from pymoo_rdex.study.report.fonts import Fonts
from pymoo_rdex.study.report.front_plot import front_plots
from pymoo_rdex.study.report.layout import MUTED, STYLE, Grid, Plot, line_style

_MARKERS_PER_LINE = 4


class _PlainLogFormatter(LogFormatter):
    """Labels the ticks that Matplotlib would, without its maths mode."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        if not super().__call__(x, pos):
            return ""
        mantissa, exponent = f"{x:e}".split("e")  # a short label leaves room for the axis's name
        return f"{x:g}" if -3 <= int(exponent) <= 3 else f"{float(mantissa):g}e{int(exponent)}"


def all_plots(findings: Findings) -> list[Plot]:
    fonts = Fonts([*findings.labels, *findings.results.problems])
    labels, plots = list(map(fonts, findings.labels)), []
    with matplotlib.rc_context(STYLE | {"font.family": fonts.families}):
        if len(labels) > 1:
            plots.append(critical_difference_plot(findings, labels))
        if findings.scores is not None:
            plots.append(_ranks(findings.scores, labels))
            plots += _convergence(findings, labels, fonts)
        plots += front_plots(findings.problems, labels, fonts)
    return plots


def _ranks(scores: pd.DataFrame, labels: list[str]) -> Plot:
    ranks = scores["rank"].to_numpy().reshape(-1, len(labels)).T
    order = ranks.mean(axis=1).argsort(kind="stable")
    height = min(0.6 + 0.32 * len(order), layout.PAGE_HEIGHT)
    figure = Figure((layout.PAGE_WIDTH, height), layout="constrained")
    axes = figure.add_subplot()
    for place, k in enumerate(order):
        values, counts = np.unique(ranks[k], return_counts=True)
        areas, colour = 350 * counts / counts.sum(), line_style(k).colour
        axes.scatter(values, np.full(len(values), place), areas, colour, alpha=0.4, linewidths=0)
        axes.plot(ranks[k].mean(), place, "|", color=colour, markersize=16, markeredgewidth=3)
    axes.set_yticks(range(len(order)), [f"{labels[k]}   {ranks[k].mean():.2f}" for k in order])
    axes.set(xticks=range(1, len(order) + 1), xlim=(0.5, len(order) + 0.5))
    axes.set(ylim=(len(order) - 0.4, -0.6), xlabel="rank by U-score")
    note = "The bar is the average rank. A disc's area is the share of problems with that rank."
    return Plot.of(figure, "rank-plot", "Ranks", note, {})


def _convergence(findings: Findings, labels: list[str], fonts: Fonts) -> list[Plot]:
    note = (
        "A line is the median IGD, and its band reaches from the lower to the upper quartile. The "
        "line is drawn where more than half of the runs have a feasible point, and the band where "
        "three quarters do."
    )
    columns, terms = layout.even_columns(len(findings.problems)), findings.terms(["igd"])
    plots: list[Plot] = []
    for problems in layout.pages(findings.problems, layout.panels_per_page(columns, labels)):
        grid = Grid(len(problems), columns, labels)
        for index, problem_runs in enumerate(problems):
            _draw_convergence(grid.panel(index, fonts(problem_runs.problem)), problem_runs)
        page = len(plots) + 1
        plots.append(Plot.of(grid.figure, "convergence", "Convergence", note, terms, page))
    return plots


def _draw_convergence(axes: Any, problem_runs: ProblemRuns) -> None:
    # The quartiles are order statistics, since infinite values would spoil an interpolation.
    ordered, last = np.sort(problem_runs.igd, axis=1), problem_runs.igd.shape[1] - 1
    quartiles = ordered[:, [last // 4, last // 2, last - last // 4]]
    quartiles[:, 1] = np.median(ordered, axis=1)
    for k, (low, middle, high) in enumerate(quartiles):
        colour, dash, marker = line_style(k)
        shown = np.flatnonzero(np.isfinite(middle))
        # Staggered, so that the markers of lines that coincide do not.
        shares = (np.arange(_MARKERS_PER_LINE) + (k + 0.5) / len(quartiles)) / _MARKERS_PER_LINE
        marked = shown[(shares * len(shown)).astype(int)].tolist() if len(shown) else []
        style = {"ls": dash, "lw": 0.9, "marker": marker, "ms": 3.5, "mfc": "none", "mew": 0.8}
        axes.plot(problem_runs.evals, middle, color=colour, markevery=marked, **style)
        axes.fill_between(problem_runs.evals, low, high, color=colour, alpha=0.12, linewidth=0)
    if not np.isfinite(quartiles[:, 1]).any():
        text = "no median run\nis feasible"
        axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center", color=MUTED)
        axes.set_yticks([])
    elif quartiles.min() > 0:  # a logarithm would hide an IGD of 0
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter(_PlainLogFormatter())
        axes.yaxis.set_minor_formatter(_PlainLogFormatter(minor_thresholds=(1, 0.3)))
    axes.set(xlim=(0, problem_runs.evals[-1]), xlabel="evaluations", ylabel="IGD")
    axes.xaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 2.5, 5, 10], integer=True))
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
