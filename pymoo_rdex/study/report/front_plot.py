"""Each algorithm's final front in a panel of its own: as points, or as parallel coordinates."""

import math
from typing import Any, NamedTuple

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator

from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.pareto import non_dominated
from pymoo_rdex.study.analysis.by_problem import ProblemRuns
from pymoo_rdex.study.indicators import feasible_points, scaled
from pymoo_rdex.study.reference import evenly_spaced
from pymoo_rdex.study.report import layout
from pymoo_rdex.study.report.fonts import Fonts
from pymoo_rdex.study.report.layout import MUTED, Grid, Plot, line_style

_REFERENCE_COLOUR = "#bdbdbd"
_REFERENCE_POINTS, _REFERENCE_LINES = 500, 200


class _Panel(NamedTuple):
    """The median run of one algorithm on one problem."""

    title: str
    remark: str
    algorithm: int  # its place in the results
    points: Floats
    front: Floats

    @property
    def is_scatter(self) -> bool:
        return self.front.shape[1] in (2, 3)


def front_plots(problems: list[ProblemRuns], labels: list[str], fonts: Fonts) -> list[Plot]:
    """One figure a page. There is none for competition files, which hold no points."""
    by_problem = [panels for runs in problems if (panels := _panels(runs, labels, fonts))]
    if not by_problem:
        return []
    n_panels = max(map(len, by_problem))
    # A row holds the panels of one problem, or of several if there are only one or two each.
    columns = layout.even_columns(n_panels)
    if n_panels <= 2:
        columns = min(layout.MAX_COLUMNS, n_panels * len(by_problem))
    else:
        n_panels = columns * math.ceil(n_panels / columns)
    note = _note([panel for panels in by_problem for panel in panels])

    plots: list[Plot] = []
    for page in layout.pages(by_problem, layout.panels_per_page(columns) // n_panels):
        grid = Grid(n_panels * len(page), columns)
        for place, panels in enumerate(page):
            for index, panel in enumerate(panels, start=place * n_panels):
                is_3d = panel.front.shape[1] == 3
                axes = grid.panel(index, panel.title, panel.remark, is_3d=is_3d)
                (_draw_scatter if panel.is_scatter else _draw_parallel)(axes, panel)
        plots.append(Plot.of(grid.figure, "fronts", "Final fronts", note, {}, len(plots) + 1))
    return plots


def _panels(runs: ProblemRuns, labels: list[str], fonts: Fonts) -> list[_Panel]:
    entries = {k: entry for k, entry in enumerate(runs.entries) if entry.has_points}
    front = next((entry.front for entry in entries.values() if entry.front is not None), None)
    if front is None:
        return []
    panels = []
    for k, entry in entries.items():
        n_runs, n_infeasible = len(entry.runs), int((~runs.feasible[k]).sum())
        median_run = entry.runs[runs.igd[k, :, -1].argsort()[(n_runs - 1) // 2]]
        panel = _Panel(
            title=f"{fonts(runs.problem)}: {labels[k]}",
            remark=f"{n_infeasible} of {n_runs} runs infeasible" if n_infeasible else "",
            algorithm=k,
            points=non_dominated(feasible_points(median_run)),
            front=front,
        )
        panels.append(panel)
    return panels


def _note(panels: list[_Panel]) -> str:
    note = (
        "A panel shows all feasible, non-dominated points of one algorithm's median run by IGD, "
        "which of two middle runs is the better. "
        f"The reference front is grey, and at most {_REFERENCE_POINTS} of its points are drawn. "
        "Each panel has its own axes. If the median run is infeasible, only the reference front "
        "is shown."
    )
    if not all(panel.is_scatter for panel in panels):
        note += (
            " In parallel coordinates, a point is a line across the objectives, each scaled to the "
            f"range of the reference front, which has at most {_REFERENCE_LINES} lines."
        )
    return note


def _draw_scatter(axes: Any, panel: _Panel) -> None:
    colour, _, marker = line_style(panel.algorithm)
    axes.plot(
        *evenly_spaced(panel.front, _REFERENCE_POINTS).T, ".", color=_REFERENCE_COLOUR, ms=2.5
    )
    axes.plot(*panel.points.T, marker, color=colour, ms=3, mfc="none", mew=0.6)
    is_3d = panel.front.shape[1] == 3
    all_axes = [axes.xaxis, axes.yaxis, axes.zaxis] if is_3d else [axes.xaxis, axes.yaxis]
    for number, axis in enumerate(all_axes, start=1):
        axis.set_label_text(f"f{number}")
        axis.set_major_locator(MaxNLocator(2 if is_3d else 3))
        if is_3d:
            axis.labelpad = -9
    if is_3d:
        axes.view_init(elev=22, azim=45)
        axes.tick_params(pad=-4, labelsize=6.5)


def _draw_parallel(axes: Any, panel: _Panel) -> None:
    objectives = np.arange(1, panel.front.shape[1] + 1)
    # With one objective, a point is a short level line.
    x = objectives if len(objectives) > 1 else np.array([0.8, 1.2])
    layers = (
        (evenly_spaced(panel.front, _REFERENCE_LINES), _REFERENCE_COLOUR),
        (panel.points, line_style(panel.algorithm).colour),
    )
    for points, colour in layers:
        lines = np.stack(np.broadcast_arrays(x, scaled(points, panel.front)), axis=-1)
        axes.add_collection(LineCollection(list(lines), colors=colour, linewidths=0.4))
    values = scaled(np.vstack([panel.front, panel.points]), panel.front)
    margin = 0.04 * max(np.ptp(values), 1.0)
    axes.set(xlim=(x[0] - 0.2, x[-1] + 0.2), ylim=(values.min() - margin, values.max() + margin))
    axes.set_xticks(objectives[:: 1 + len(objectives) // 9])
    axes.grid(axis="x", color=MUTED, linewidth=0.5)
    axes.set(xlabel="objective", ylabel="scaled value")
