"""Each algorithm's final front: as points, or with many objectives as parallel coordinates."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator

from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.study.analysis.by_problem import ProblemRuns
from pymoo_rdex.study.indicators import feasible_points, scaled
from pymoo_rdex.study.reference import non_dominated
from pymoo_rdex.study.report.canvas import MUTED, Grid, Plot, look, say
from pymoo_rdex.study.report.fonts import Lettering

_REFERENCE_COLOUR = "#c4c4c4"
_REFERENCE_POINTS, _REFERENCE_LINES = 1000, 200


class _Scene(NamedTuple):
    problem: str
    front: Floats
    points: dict[int, Floats]  # by the algorithm's place, for those whose points are known

    @property
    def is_scatter(self) -> bool:
        return self.front.shape[1] in (2, 3)


class _View(NamedTuple):
    low: Floats
    high: Floats

    @classmethod
    def of(cls, scene: _Scene) -> "_View":
        """Far points would shrink the front to a dot."""
        front, sets = scene.front, [points for points in scene.points.values() if len(points)]
        tops = [np.quantile(points, 0.9, axis=0) for points in sets]
        tops.sort(key=lambda top: scaled(top, front).max())
        low, high = front.min(axis=0), np.vstack([front, *tops[: (len(tops) + 1) // 2]]).max(axis=0)
        reach = np.where(high > low, high - low, 1.0) / 2
        near = np.vstack([front, *map(cls(low - reach, high + reach).holds, sets)])
        margin = 0.04 * np.where(np.ptp(near, axis=0) > 0, np.ptp(near, axis=0), 1.0)
        return cls(near.min(axis=0) - margin, near.max(axis=0) + margin)

    def holds(self, points: Floats) -> Floats:
        return points[((points >= self.low) & (points <= self.high)).all(axis=1)]


def front_plot(problems: list[ProblemRuns], labels: list[str], lettering: Lettering) -> Plot | None:
    """None if there are only competition files, which hold no points."""
    scenes = [scene for pooled in problems if (scene := _scene(pooled))]
    if not scenes:
        return None
    n_panels = sum(1 if scene.is_scatter else len(scene.points) for scene in scenes)
    has_scatter = any(scene.is_scatter for scene in scenes)
    grid = Grid(n_panels, labels if has_scatter else [], has_lines=False)
    places, omissions = iter(range(n_panels)), []
    for scene in scenes:
        name = lettering(scene.problem)
        if scene.is_scatter:
            view = _View.of(scene)
            remark, details = _left_out(scene, view, labels)
            axes = grid.panel(next(places), name, remark, is_3d=scene.front.shape[1] == 3)
            _draw_scatter(axes, scene, view)
            omissions += [f"on {scene.problem}, {details}"] if details else []
        else:
            for k in scene.points:
                _draw_parallel(grid.panel(next(places), f"{name}: {labels[k]}"), scene, k)
    return Plot.of(grid.figure, "fronts", "Final fronts", _note(scenes, omissions))


def _scene(pooled: ProblemRuns) -> _Scene | None:
    studies = {k: entry for k, entry in enumerate(pooled.entries) if entry.has_points}
    front = next((entry.front for entry in studies.values() if entry.front is not None), None)
    if front is None:
        return None
    middle = (pooled.igd.shape[1] - 1) // 2
    medians = {k: e.runs[pooled.igd[k, :, -1].argsort()[middle]] for k, e in studies.items()}
    points = {k: non_dominated(feasible_points(run)) for k, run in medians.items()}
    return _Scene(pooled.problem, front, points)


def _note(scenes: list[_Scene], omissions: list[str]) -> str:
    sentences = [
        "The feasible, non-dominated points of each algorithm's median run by IGD, over the "
        f"reference front in grey, of which at most {_REFERENCE_POINTS} points are drawn."
    ]
    if not all(scene.is_scatter for scene in scenes):
        sentences.append(
            "In parallel coordinates, a point is a line across the objectives, each scaled to the "
            f"reference's range; the reference has at most {_REFERENCE_LINES} lines."
        )
    if omissions:
        sentences.append(
            "A view holds the reference and most points of the closer half of the "
            f"algorithms, and counts the points beyond it. Not shown: {'; '.join(omissions)}."
        )
    return " ".join(sentences)


def _sample(front: Floats, most: int) -> Floats:
    return front[np.linspace(0, len(front) - 1, min(most, len(front))).astype(int)]


def _left_out(scene: _Scene, view: _View, labels: list[str]) -> tuple[str, str]:
    """In short for the panel, and in full for the note."""
    n_outside, n_infeasible, details = 0, 0, []
    for k, points in scene.points.items():
        if len(points) == 0:
            n_infeasible += 1
            details.append(f"{labels[k]} (infeasible)")
        elif n := len(points) - len(view.holds(points)):
            n_outside += n
            details.append(f"{n} of {len(points)} of {labels[k]}")
    counts = {"points outside the view": n_outside, "infeasible runs": n_infeasible}
    return "; ".join(f"{what}: {n}" for what, n in counts.items() if n), ", ".join(details)


def _draw_scatter(axes: Any, scene: _Scene, view: _View) -> None:
    axes.plot(*_sample(scene.front, _REFERENCE_POINTS).T, ".", color=_REFERENCE_COLOUR, ms=2.5)
    for k, points in reversed(scene.points.items()):
        colour, _, marker = look(k)
        axes.plot(*view.holds(points).T, marker, color=colour, ms=3.5, mfc="none", mew=0.6)
    is_3d = len(view.low) == 3
    for m, axis in enumerate("xyz" if is_3d else "xy"):
        axes.set(**{f"{axis}lim": (view.low[m], view.high[m]), f"{axis}label": f"f{m + 1}"})
        getattr(axes, f"{axis}axis").set_major_locator(MaxNLocator(3 if is_3d else 4))
    if is_3d:
        _fit_labels_in(axes)


def _fit_labels_in(axes: Any) -> None:
    axes.view_init(elev=22, azim=45)
    axes.tick_params(pad=-2, labelsize=7.5)
    for axis in axes.xaxis, axes.yaxis, axes.zaxis:
        axis.labelpad = -3


def _draw_parallel(axes: Any, scene: _Scene, k: int) -> None:
    objectives = np.arange(1, scene.front.shape[1] + 1)
    # With one objective, a point is a short level line.
    x = objectives if len(objectives) > 1 else np.array([0.8, 1.2])
    layers = (
        (_sample(scene.front, _REFERENCE_LINES), _REFERENCE_COLOUR),
        (scene.points[k], "#003f66"),
    )
    for points, colour in layers:
        lines = np.stack(np.broadcast_arrays(x, scaled(points, scene.front)), axis=-1)
        axes.add_collection(LineCollection(list(lines), colors=colour, linewidths=0.5))
    everything = scaled(np.vstack([scene.front, *scene.points.values()]), scene.front)
    margin = 0.04 * max(np.ptp(everything), 1.0)
    axes.set(xlim=(x[0] - 0.2, x[-1] + 0.2))
    axes.set(ylim=(everything.min() - margin, everything.max() + margin))  # alike for all panels
    axes.set_xticks(objectives[:: 1 + len(objectives) // 11])
    axes.grid(axis="x", color=MUTED, linewidth=0.5)
    axes.set(xlabel="objective", ylabel="scaled value")
    if len(scene.points[k]) == 0:
        say(axes, "no feasible point")
