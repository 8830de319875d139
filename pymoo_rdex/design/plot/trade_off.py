"""The panel that shows the objectives of all designs."""

import math
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator

from pymoo_rdex.design.plot.designs import N_CLOSEST, Designs

_MOST_LINES = 300  # of each kind, in parallel coordinates


def draw_trade_off(axes: Any, designs: Designs) -> None:
    n_objectives = designs.F.shape[1]
    if n_objectives > 2:
        _draw_parallel_coordinates(axes, designs)
    else:
        x = designs.objectives[:, 0] if n_objectives == 2 else designs.numbers
        y = designs.objectives[:, -1]
        for label, colour, rows in designs.groups():
            size = 30 if colour == designs.colour else 14
            axes.scatter(x[rows], y[rows], size, colour, label=label, linewidths=0)
        axes.set_ylabel(designs.objective_label(-1, 40))
        _fit_axis(axes.set_yscale, axes.set_ylim, axes.yaxis, _shown_range(y, designs))
        if n_objectives == 2:
            axes.set_xlabel(designs.objective_label(0, 100))
            _fit_axis(axes.set_xscale, axes.set_xlim, axes.xaxis, _shown_range(x, designs))
        else:
            axes.set_xlabel("simulation")
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    title = "The trade-off" if n_objectives > 1 else "The objective"
    axes.set_title(title if designs.has_front else f"{title}: no design is feasible yet")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def _shown_range(values: Any, designs: Designs) -> tuple[float, float]:
    """The range of the best designs and of most others, so that outliers do not squeeze it."""
    others = values[designs.feasible if designs.feasible.sum() > 2 * N_CLOSEST else designs.scored]
    best = values[designs.best & designs.scored]
    shown = [*np.quantile(others, [0.05, 0.95], method="nearest"), *best]
    return min(shown), max(shown)


def _fit_axis(set_scale: Any, set_limits: Any, axis: Any, shown: tuple[float, float]) -> None:
    low, high = shown
    if low > 0 and high > 50 * low:
        set_scale("log")
        # Matplotlib's own labels are formulas, which the style does not parse.
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter("")
        margin = (high / low) ** 0.1
        set_limits(low / margin, high * margin)
    elif low < high:
        set_limits(low - 0.1 * (high - low), high + 0.1 * (high - low))


def _draw_parallel_coordinates(axes: Any, designs: Designs) -> None:
    """Each axis has its best value at the top."""
    F = designs.F
    best, worst = np.transpose([_shown_range(column, designs) for column in F.T])
    heights = np.where(worst > best, worst - F, 0.5) / np.where(worst > best, worst - best, 1)
    places = np.arange(F.shape[1])
    for label, colour, rows in designs.groups():
        shown = heights[rows][:: math.ceil(rows.sum() / _MOST_LINES)]
        lines = [np.column_stack([places, line]) for line in shown]
        width = 1.1 if colour == designs.colour else 0.6
        alpha = 0.5 if colour == designs.colour and len(lines) > 40 else 0.8
        axes.add_collection(
            LineCollection(lines, colors=colour, lw=width, alpha=alpha, label=label)
        )
    box = {"facecolor": "white", "edgecolor": "none", "pad": 1.5}
    for place, sign in zip(places, designs.specification.signs, strict=True):
        axes.plot([place, place], [0, 1], color="black", lw=0.8)
        axes.text(place, 1.03, f"{sign * best[place]:.4g}", ha="center", bbox=box)
        axes.text(place, -0.03, f"{sign * worst[place]:.4g}", ha="center", va="top", bbox=box)
    width = max(100 // len(places), 6)
    axes.set_xticks(places, [designs.objective_label(k, width, "\n") for k in range(F.shape[1])])
    axes.set(xlim=(-0.2, places[-1] + 0.2), ylim=(-0.1, 1.1), yticks=[], ylabel="better →")
    axes.spines[:].set_visible(False)
