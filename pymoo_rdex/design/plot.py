"""The figure of a design problem: the trade-off, the progress, and the limits."""

import math
from typing import Any

import matplotlib
import moocore
import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from pymoo_rdex.design.scores import Scores
from pymoo_rdex.kernels.jit import Floats

_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a name with dollar signs is not a formula
    "text.usetex": False,
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
}
_GREY, _LIGHT_BLUE, _BLUE, _ORANGE = "#c4c8ce", "#7fb8dd", "#005a96", "#d55e00"
_BINDING_MARGIN = 0.02  # a design this close to a limit, as a share of it, is at that limit
_N_CLOSEST = 5  # the designs that stand in for the front while nothing is feasible
_MOST_STEPS = 60  # of the curve of the hypervolume
_MOST_LINES = 300  # of each kind, in parallel coordinates


def design_figure(scores: Scores) -> Figure:
    panels, results, specification = _Panels(scores), scores.results, scores.specification
    with matplotlib.rc_context(_STYLE):
        n_limits = len(specification.limits)
        lower_height = max(2.8, 1.3 + 0.4 * n_limits)
        figure = Figure((10, 4 + lower_height), layout="constrained")
        grid = figure.add_gridspec(2, 2 if n_limits else 1, height_ratios=[4, lower_height])
        figure.suptitle(
            f"{len(results.X)} simulations: {panels.feasible.sum()} feasible, "
            f"{panels.front.sum()} on the front, {results.failed.sum()} failed"
        )
        trade_off = figure.add_subplot(grid[0, :])
        if not panels.scored.any():
            trade_off.set_axis_off()
            trade_off.text(0.5, 0.5, "No simulation has given results yet.", ha="center")
            return figure
        panels.draw_trade_off(trade_off)
        panels.draw_progress(figure.add_subplot(grid[1, 0]))
        if n_limits:
            panels.draw_limits(figure.add_subplot(grid[1, 1]))
    return figure


class _Panels:
    def __init__(self, scores: Scores) -> None:
        results, specification = scores.results, scores.specification
        self.specification, self.F = specification, scores.F
        self.objectives = self.F * specification.signs  # with their own signs
        self.numbers = np.arange(1, len(self.F) + 1)
        self.scored = results.inside & results.succeeded & np.isfinite(self.F).all(axis=1)
        self.feasible, self.front = scores.feasible, scores.front
        self.meets, self.excess = scores.meets, scores.excess
        violation = np.where(self.meets, 0, abs(self.excess)).sum(axis=1)
        self.violation = np.where(self.scored, violation, math.inf)
        self.best = self.front.copy()
        if not self.front.any():
            self.best[np.argsort(self.violation)[: min(_N_CLOSEST, self.scored.sum())]] = True
        self.labels = [
            f"{name} ({'minimise' if sign > 0 else 'maximise'})"
            for name, sign in zip(specification.objectives, specification.signs, strict=True)
        ]

    def groups(self) -> list[tuple[str, str, NDArray[np.bool_]]]:
        """The label, the colour and the rows of each kind of design, from back to front."""
        best = ("front", _BLUE) if self.front.any() else ("closest to feasible", _ORANGE)
        groups = [
            ("infeasible", _GREY, self.scored & ~self.feasible & ~self.best),
            ("feasible", _LIGHT_BLUE, self.feasible & ~self.best),
            (*best, self.best),
        ]
        return [group for group in groups if group[2].any()]

    def draw_trade_off(self, axes: Any) -> None:
        n_objectives = len(self.labels)
        if n_objectives > 2:
            self._draw_parallel_coordinates(axes)
        else:
            x, y = self.objectives.T if n_objectives == 2 else (self.numbers, self.objectives[:, 0])
            for label, colour, rows in self.groups():
                size = 30 if rows is self.best else 14
                axes.scatter(x[rows], y[rows], size, colour, label=label, linewidths=0)
            axes.set_xlabel(self.labels[0] if n_objectives == 2 else "simulation")
            axes.set_ylabel(self.labels[-1])
            if n_objectives == 2:
                self._fit_axis(axes.set_xscale, axes.set_xlim, axes.xaxis, x)
            self._fit_axis(axes.set_yscale, axes.set_ylim, axes.yaxis, y)
        title = "The trade-off" if n_objectives > 1 else "The objective"
        axes.set_title(title if self.front.any() else f"{title}: no design is feasible yet")
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)

    def _shown_range(self, values: Floats) -> tuple[float, float]:
        """The range of the best designs and of most others, so that outliers do not squeeze it."""
        others = values[self.feasible if self.feasible.sum() > 2 * _N_CLOSEST else self.scored]
        shown = [*np.quantile(others, [0.05, 0.95], method="nearest"), *values[self.best]]
        return min(shown), max(shown)

    def _fit_axis(self, set_scale: Any, set_limits: Any, axis: Any, values: Any) -> None:
        low, high = self._shown_range(values)
        if low > 0 and high > 50 * low:
            set_scale("log")
            _plain_log_ticks(axis)
            margin = (high / low) ** 0.1
            set_limits(low / margin, high * margin)
        elif low < high:
            set_limits(low - 0.1 * (high - low), high + 0.1 * (high - low))

    def _draw_parallel_coordinates(self, axes: Any) -> None:
        """Each axis has its best value at the top."""
        best, worst = np.transpose([self._shown_range(column) for column in self.F.T])
        heights = np.where(worst > best, worst - self.F, 0.5) / np.where(
            worst > best, worst - best, 1
        )
        places = np.arange(len(self.labels))
        for label, colour, rows in self.groups():
            shown = heights[rows][:: math.ceil(rows.sum() / _MOST_LINES)]
            lines = [np.column_stack([places, line]) for line in shown]
            width = 1.1 if rows is self.best else 0.6
            axes.add_collection(
                LineCollection(lines, colors=colour, lw=width, alpha=0.7, label=label)
            )
        box = {"facecolor": "white", "edgecolor": "none", "pad": 1.5}
        for place, sign in zip(places, self.specification.signs, strict=True):
            axes.plot([place, place], [0, 1], color="black", lw=0.8)
            axes.text(place, 1.03, f"{sign * best[place]:.4g}", ha="center", bbox=box)
            axes.text(place, -0.03, f"{sign * worst[place]:.4g}", ha="center", va="top", bbox=box)
        axes.set_xticks(places, [label.replace(" (", "\n(") for label in self.labels])
        axes.set(xlim=(-0.2, places[-1] + 0.2), ylim=(-0.1, 1.1), yticks=[], ylabel="better →")
        axes.spines[:].set_visible(False)

    def draw_progress(self, axes: Any) -> None:
        steps = self.numbers
        if not self.front.any():
            label, curve = "least violation of the limits", np.minimum.accumulate(self.violation)
        elif len(self.labels) == 1:
            least = np.minimum.accumulate(np.where(self.feasible, self.F[:, 0], math.inf))
            label = f"best {self.specification.objectives[0]}"
            curve = least * self.specification.signs[0]
        else:
            steps = np.unique(
                np.linspace(self.feasible.argmax() + 1, len(steps), _MOST_STEPS).astype(int)
            )
            label, curve = "hypervolume (1 = now)", self._hypervolumes(steps)
        axes.step(steps, curve, where="post", color=_BLUE if self.front.any() else _ORANGE)
        axes.set(title="Is it still improving?", xlabel="simulations", ylabel=label)
        axes.set_xlim(0, 1.02 * len(self.numbers))
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        if not self.front.any() and np.isfinite(curve[-1]):
            axes.set_ylim(0, 1.05 * min(curve[np.isfinite(curve)].max(), 10 * curve[-1]))

    def _hypervolumes(self, steps: NDArray[Any]) -> Floats:
        """Of the feasible designs so far. The reference point lies beyond the last front."""
        best, worst = self.F[self.front].min(axis=0), self.F[self.front].max(axis=0)
        spans = np.where(worst > best, worst - best, np.ptp(self.F[self.feasible], axis=0))
        scaled = (self.F - best) / np.where(spans > 0, spans, 1)
        # The exact hypervolume takes too long with many objectives.
        measure: Any = moocore.hypervolume if len(best) <= 4 else _sampled_hypervolume
        volumes = [
            measure(scaled[:n][self.feasible[:n]], ref=np.full(len(best), 1.2)) for n in steps
        ]
        return np.array(volumes) / volumes[-1]

    def draw_limits(self, axes: Any) -> None:
        if self.front.any():
            title, label = (
                "Which limits bind or block?",
                f"front within {_BINDING_MARGIN:.0%} of it",
            )
            of_best, colour = abs(self.excess[self.best]) <= _BINDING_MARGIN, _BLUE
        else:
            title, label = "Which limits block?", "closest designs that break it"
            of_best, colour = ~self.meets[self.best], _ORANGE
        places = np.arange(len(self.specification.limits))
        for shift, rows, bar_colour, bar_label in (
            (-0.2, ~self.meets[self.scored], _GREY, "all designs that break it"),
            (0.2, of_best, colour, label),
        ):
            shares = 100 * rows.mean(axis=0)
            bars = axes.barh(places + shift, shares, 0.38, color=bar_colour, label=bar_label)
            axes.bar_label(bars, fmt="%.0f%%", padding=2, fontsize=8)
        names = [
            f"{name} {relation} {value:g}" for name, relation, value in self.specification.limits
        ]
        axes.set_yticks(places, names)
        axes.set(title=title, xlim=(0, 112), xticks=[], ylim=(len(places) - 0.4, -0.6))
        axes.spines["bottom"].set_visible(False)
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0), frameon=False)


def _sampled_hypervolume(points: Floats, ref: Floats) -> float:
    from scipy.stats import qmc

    samples = qmc.Halton(len(ref), scramble=False).random(2000) * ref
    dominated = np.zeros(len(samples), dtype=bool)
    for point in moocore.filter_dominated(points):
        dominated |= (samples >= point).all(axis=1)
    return float(dominated.mean())


def _plain_log_ticks(axis: Any) -> None:
    """Matplotlib's own labels are formulas, which the style does not parse."""
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter("")
