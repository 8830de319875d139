"""Demšar's critical-difference diagram (JMLR 7, 2006, figure 1)."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.study.analysis.metrics import METRICS
from pymoo_rdex.study.analysis.statistics import critical_difference
from pymoo_rdex.study.report.findings import Findings
from pymoo_rdex.study.report.layout import PAGE_WIDTH, Plot, text_inches

_ROW_INCHES, _SHORTEST_AXIS_INCHES = 0.17, 1.5
_ROWS_ABOVE = 3.6  # for the title and the scale
_BAR_ROWS = 0.45


def critical_difference_plot(findings: Findings, labels: list[str]) -> Plot:
    metrics = [m for m in (findings.metrics[0], "hv", "igd_plus") if m in findings.metrics]
    gap = critical_difference(len(labels), len(findings.problems))
    ranks = [findings.friedman[metric].ranks.to_numpy() for metric in metrics]
    heights = [_ROWS_ABOVE + _first_row(own, gap) + (len(labels) + 1) // 2 for own in ranks]
    margin = text_inches(labels) + 0.7
    figure = Figure(
        (max(PAGE_WIDTH, _SHORTEST_AXIS_INCHES + 2 * margin), _ROW_INCHES * sum(heights))
    )
    side = margin / figure.get_figwidth()
    places = figure.add_gridspec(
        len(metrics), 1, left=side, right=1 - side, bottom=0, top=1, hspace=0, height_ratios=heights
    )
    for k, metric in enumerate(metrics):
        axes = figure.add_subplot(places[k])
        axes.set(xlim=(1, len(labels)), ylim=(heights[k] - _ROWS_ABOVE, -_ROWS_ABOVE))
        axes.set_axis_off()
        p = findings.friedman[metric].p
        test = "" if np.isnan(p) else f", Friedman's p = {p:.2g}"
        _draw_scale(axes, len(labels), gap, f"{METRICS[metric].symbol}: CD = {gap:.2f}{test}")
        _draw_ranks(axes, ranks[k], labels, gap)
    note = (
        "Average ranks of the problems' medians; 1 is best. A thick bar joins algorithms that "
        "Nemenyi's test at 0.05 cannot tell apart, as their ranks differ by less than the critical "
        "difference CD. With few problems it joins them all."
    )
    terms = findings.terms(metrics)
    return Plot.of(figure, "critical-difference", "Critical differences", note, terms)


def indistinct_groups(ranks: Floats, gap: float) -> list[tuple[float, float]]:
    """The lowest and highest rank of each largest group that spans less than `gap`."""
    ordered = np.sort(ranks)
    ends = np.searchsorted(ordered, ordered + gap) - 1
    return [
        (ordered[start], ordered[end])
        for start, end in enumerate(ends)
        if end > start and (start == 0 or end > ends[start - 1])
    ]


def _first_row(ranks: Floats, gap: float) -> float:
    return 1 + _BAR_ROWS * len(indistinct_groups(ranks, gap))


def _draw_scale(axes: Any, n: int, gap: float, title: str) -> None:
    line = {"color": "black", "linewidth": 0.8, "clip_on": False}
    axes.text((n + 1) / 2, -2.3, title, ha="center", fontsize=9)
    axes.plot([1, n], [0, 0], **line)
    for rank in range(1, n + 1, 1 + n // 20):
        axes.plot([rank, rank], [0, -0.3], **line)
        axes.text(rank, -0.5, str(rank), ha="center")
    if gap <= n - 1:
        axes.plot([1, 1 + gap], [-1.6, -1.6], marker="|", **line)
        axes.annotate("CD", (1, -1.6), (-5, 0), textcoords="offset points", ha="right", va="center")


def _draw_ranks(axes: Any, ranks: Floats, labels: list[str], gap: float) -> None:
    n, first_row = len(ranks), _first_row(ranks, gap)
    overhang = 0.03 * (n - 1)
    for place, k in enumerate(ranks.argsort(kind="stable")):
        is_left = place < (n + 1) // 2
        row = first_row + (place if is_left else n - 1 - place)
        end = 1 - overhang if is_left else n + overhang
        axes.plot([ranks[k], ranks[k], end], [0, row, row], color="black", lw=0.7, clip_on=False)
        text = f"{labels[k]}  {ranks[k]:.2f} " if is_left else f" {ranks[k]:.2f}  {labels[k]}"
        axes.text(end, row, text, ha="right" if is_left else "left", va="center")
    for level, (low, high) in enumerate(indistinct_groups(ranks, gap), start=1):
        ends = low - overhang / 4, high + overhang / 4
        axes.plot(ends, [_BAR_ROWS * level] * 2, color="black", linewidth=3, clip_on=False)
