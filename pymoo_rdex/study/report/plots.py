"""Ranks, convergence and final fronts."""

import warnings
from typing import Any, NamedTuple

import matplotlib
import moocore
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, LogFormatter

from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.study.analysis.by_problem import runs_by_problem
from pymoo_rdex.study.report.canvas import add_legend, grid, look, png
from pymoo_rdex.study.results import Results
from pymoo_rdex.study.run import Run

_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a name with dollar signs is not a formula
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
}
_REFERENCE_COLOUR = "#b4b4b4"


class Plot(NamedTuple):
    name: str
    title: str
    note: str
    png: bytes


class _PlainLogFormatter(LogFormatter):
    """Labels the ticks that Matplotlib would, without its maths mode."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{x:g}" if super().__call__(x, pos) else ""


def all_plots(results: Results, scores: pd.DataFrame) -> list[Plot]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the tables still show the name
        plots = [_ranks(results, scores), _convergence(results)]
        # Competition files hold no points.
        if problems := [p for p in results.problems if results.front(p) is not None]:
            plots.append(_fronts(results, problems))
    return plots


def _ranks(results: Results, scores: pd.DataFrame) -> Plot:
    ranks = scores["rank"].to_numpy().reshape(len(results.problems), -1).T
    order = ranks.mean(axis=1).argsort(kind="stable")
    figure = Figure((7.5, 0.9 + 0.4 * len(order)), layout="constrained")
    axes = figure.add_subplot()
    for place, k in enumerate(order):
        values, counts = np.unique(ranks[k], return_counts=True)
        areas, colour = 400 * counts / counts.sum(), look(k).colour
        axes.scatter(values, np.full(len(values), place), areas, colour, alpha=0.4, linewidths=0)
        axes.plot(ranks[k].mean(), place, "|", color=colour, markersize=20, markeredgewidth=3)
    labels = [f"{results.label(results.algorithms[k])}   {ranks[k].mean():.2f}" for k in order]
    axes.set_yticks(range(len(order)), labels)
    axes.set(xticks=range(1, len(order) + 1), xlim=(0.5, len(order) + 0.5))
    axes.set(ylim=(len(order) - 0.4, -0.6), xlabel="rank by U-score")
    note = "The bar is the average rank. A disc's area is the share of problems with that rank."
    return Plot("rank-plot", "Ranks", note, png(figure))


def _convergence(results: Results) -> Plot:
    figure, places = grid(len(results.problems))
    for pooled, place in zip(runs_by_problem(results), places, strict=True):
        axes = figure.add_subplot(place, title=pooled.problem)
        for k, runs in enumerate(pooled.igd):
            # Order statistics, since infinite values would spoil an interpolation.
            last = len(runs) - 1
            low, middle, high = np.sort(runs, axis=0)[[last // 4, last // 2, last - last // 4]]
            style = look(k)
            axes.plot(pooled.evals, middle, color=style.colour, linestyle=style.dash, linewidth=1.2)
            axes.fill_between(pooled.evals, low, high, color=style.colour, alpha=0.15, linewidth=0)
        if np.isfinite(np.quantile(pooled.igd, 0.5, axis=1, method="lower")).any():
            axes.set_yscale("log" if pooled.igd.min() > 0 else "linear")
        else:
            _say(axes, "no median run is feasible")
        if axes.get_yscale() == "log":
            axes.yaxis.set_major_formatter(_PlainLogFormatter())
            axes.yaxis.set_minor_formatter(_PlainLogFormatter(minor_thresholds=(1, 0.4)))
        axes.set_xlim(0, pooled.evals[-1])
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    figure.supxlabel("evaluations")
    figure.supylabel("IGD")
    add_legend(figure, list(map(results.label, results.algorithms)))
    note = (
        "Median IGD, in a band from the lower to the upper quartile. A line is drawn where half "
        "of the runs have a feasible point, and a band where three quarters do."
    )
    return Plot("convergence", "Convergence", note, png(figure))


def _fronts(results: Results, problems: list[str]) -> Plot:
    figure, places = grid(len(problems))
    for problem, place in zip(problems, places, strict=True):
        front = np.asarray(results.front(problem))
        projection = "3d" if front.shape[1] == 3 else None
        axes = figure.add_subplot(place, title=problem, projection=projection)
        shown = {
            k: points
            for k, algorithm in enumerate(results.algorithms)
            if len(points := _median_front(results[algorithm, problem]))
        }
        draw = _draw_points if front.shape[1] in (2, 3) else _draw_profiles
        draw(axes, front[:: len(front) // 1000 + 1], shown)
    add_legend(figure, list(map(results.label, results.algorithms)), markers=True)
    note = (
        "The feasible, non-dominated points of each algorithm's median run, over the reference "
        "front in grey. The view holds the reference and the closer half of the algorithms. "
        "With four objectives or more, each point is a line across them."
    )
    return Plot("fronts", "Final fronts", note, png(figure))


def _median_front(runs: list[Run]) -> Floats:
    run = runs[np.argsort([run.trace.igd[-1] for run in runs])[(len(runs) - 1) // 2]]
    if run.F is None or run.CV is None:
        return np.empty((0, 0))
    F = run.F[(run.CV <= 0) & np.isfinite(run.F).all(axis=1)]
    return moocore.filter_dominated(F) if len(F) > 1 and F.shape[1] > 1 else F


def _draw_points(axes: Any, front: Floats, shown: dict[int, Floats]) -> None:
    low, high = _view(front, list(shown.values()))
    axes.plot(*front.T, ".", color=_REFERENCE_COLOUR, markersize=2)
    for k, points in reversed(shown.items()):
        inside, style = points[((points >= low) & (points <= high)).all(axis=1)], look(k)
        axes.plot(*inside.T, style.marker, color=style.colour, markersize=3, mfc="none", mew=0.6)
    for m, axis in enumerate("xyz"[: front.shape[1]]):
        axes.set(**{f"{axis}lim": (low[m], high[m]), f"{axis}label": f"f{m + 1}"})


def _view(front: Floats, sets: list[Floats]) -> tuple[Floats, Floats]:
    """Far points would shrink the front to a dot."""
    low, high = front.min(axis=0), front.max(axis=0)
    span = np.where(high > low, high - low, 1.0)
    tops = [np.quantile(points, 0.9, axis=0) for points in sets]
    tops.sort(key=lambda top: ((top - low) / span).max())
    high = np.max([high, *tops[: (len(tops) + 1) // 2]], axis=0)
    margin = 0.08 * np.where(high > low, high - low, 1.0)
    return low - margin / 2, high + margin


def _draw_profiles(axes: Any, front: Floats, shown: dict[int, Floats]) -> None:
    objectives = np.arange(1, front.shape[1] + 1)
    axes.plot(objectives, front[:: len(front) // 200 + 1].T, ".-", color=_REFERENCE_COLOUR)
    for k, points in reversed(shown.items()):
        axes.plot(objectives, points.T, ".-", color=look(k).colour, linewidth=0.5, alpha=0.5)
    axes.set(xticks=objectives, xlabel="objective")


def _say(axes: Any, text: str) -> None:
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", color="#505a68")
    axes.set_yticks([])
