"""The layout of the figure, and the panels of the progress and the limits."""

import math
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pymoo_rdex.design.plot.designs import GREY, MOST_SHOWN, Designs, fitted
from pymoo_rdex.design.plot.trade_off import draw_trade_off
from pymoo_rdex.design.plot.variables import N_COLUMNS, draw_variables
from pymoo_rdex.design.scores import Scores
from pymoo_rdex.kernels.jit import Floats, Ints
from pymoo_rdex.pareto import hypervolume

_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a name with dollar signs is not a formula
    "text.usetex": False,
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
}
_BINDING_MARGIN = 0.02  # a design this close to a limit, as a share of it, is at that limit
_MOST_STEPS = 60  # of the curve of the hypervolume


def design_figure(scores: Scores) -> Figure:
    designs, n_planned = Designs(scores), scores.results.planned.sum()
    n_limits = min(len(scores.specification.limits), MOST_SHOWN)
    n_rows_of_variables = math.ceil(min(len(designs.variables.names), MOST_SHOWN) / N_COLUMNS)
    heights = [3.8 if designs.scored.any() else 0.8]  # in inches
    if designs.best.any():
        heights += [max(2.6, 1.1 + 0.33 * n_limits), 0.6 + 1.8 * n_rows_of_variables]
    with matplotlib.rc_context(_STYLE):
        figure = Figure((10, 0.8 + sum(heights)), layout="constrained")
        figure.suptitle(
            f"{len(designs.X)} simulations: {designs.feasible.sum()} feasible, "
            f"{designs.front.sum()} on the front, {scores.results.failed.sum()} failed"
            + (f"; {n_planned} more planned" if n_planned else "")
        )
        panels: Any = figure.subfigures(
            len(heights), squeeze=False, hspace=0.06, height_ratios=heights
        )
        trade_off = panels[0, 0].add_subplot()
        if designs.scored.any():
            draw_trade_off(trade_off, designs)
        else:
            trade_off.set_axis_off()
            lacking = "all its results" if designs.best.any() else "results"
            trade_off.text(0.5, 0.5, f"No simulation has given {lacking} yet.", ha="center")
        if designs.best.any():
            middle = panels[1, 0].subplots(1, 2 if n_limits else 1, squeeze=False)[0]
            _draw_progress(middle[0], designs)
            if n_limits:
                _draw_limits(middle[1], designs)
            draw_variables(panels[2, 0], designs)
    return figure


def _draw_progress(axes: Any, designs: Designs) -> None:
    steps, specification = designs.numbers, designs.specification
    if not designs.has_front:
        label, curve = "least violation of the limits", np.minimum.accumulate(designs.violation)
        axes.set_ylim(0, 1.05 * min(curve[np.isfinite(curve)].max(), 10 * curve[-1]))
    elif len(specification.objectives) == 1:
        least = np.minimum.accumulate(np.where(designs.feasible, designs.F[:, 0], math.inf))
        label, curve = (
            fitted(f"best {specification.objectives[0]}", 28),
            least * specification.signs,
        )
    else:
        first = designs.feasible.argmax() + 1
        steps = np.unique(np.linspace(first, len(steps), _MOST_STEPS).astype(int))
        label, curve = "hypervolume (1 = now)", _hypervolumes(designs, steps)
    axes.step(steps, curve, where="post", color=designs.colour, marker="o", ms=3, markevery=[-1])
    axes.set(title="Is it still improving?", xlabel="simulations", ylabel=label)
    axes.set_xlim(0, 1.02 * len(designs.numbers))
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))


def _hypervolumes(designs: Designs, steps: Ints) -> Floats:
    """Of the feasible designs so far. The reference point lies beyond the last front."""
    F, feasible = designs.F, designs.feasible
    best, worst = F[designs.front].min(axis=0), F[designs.front].max(axis=0)
    spans = np.where(worst > best, worst - best, np.ptp(F[feasible], axis=0))
    scaled = (F - best) / np.where(spans > 0, spans, 1)
    volumes = [hypervolume(scaled[:n][feasible[:n]], 1.2, n_samples=2000) for n in steps]
    return np.array(volumes) / volumes[-1]


def _draw_limits(axes: Any, designs: Designs) -> None:
    """Those come first that matter to the best designs, then those that most designs break."""
    limits, excess = designs.specification.limits, designs.excess[designs.best]
    if designs.has_front:
        title, label = "Which limits bind or block?", f"front within {_BINDING_MARGIN:.0%} of it"
        of_best = (abs(excess) <= _BINDING_MARGIN).mean(axis=0)
    else:
        title, label = "Which limits block?", "closest designs that break it"
        of_best = designs.breaks[designs.best].mean(axis=0)
    of_all = designs.breaks.sum(axis=0) / np.maximum(designs.is_known.sum(axis=0), 1)
    shown = np.lexsort([abs(excess).min(axis=0), -of_all, -of_best])[:MOST_SHOWN]
    if len(shown) < len(limits):
        title += f" Top {len(shown)} of {len(limits)}"
    places = np.arange(len(shown))
    for shift, shares, colour, bar_label in (
        (-0.2, of_all, GREY, "all designs that break it"),
        (0.2, of_best, designs.colour, label),
    ):
        bars = axes.barh(places + shift, 100 * shares[shown], 0.38, color=colour, label=bar_label)
        axes.bar_label(bars, fmt="%.0f%%", padding=2, fontsize=8)
    axes.set_yticks(places, [fitted(str(limits[k]), 30) for k in shown])
    axes.set(title=title, xlim=(0, 112), xticks=[], ylim=(max(len(places), 3) - 0.4, -0.6))
    axes.spines["bottom"].set_visible(False)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0), frameon=False)
