"""What the plots share: a grid of panels, one look for each algorithm, and a legend."""

import io
import math
from typing import Any, NamedTuple

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

# Okabe and Ito's colours, which colour-blind readers can tell apart, with brown for their yellow.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#8c564b")
_DASHES = ("-", "--", ":", "-.")
_MARKERS = "os^DvP<X>"
_MOST_COLUMNS = 5


class Look(NamedTuple):
    colour: str
    dash: Any
    marker: str


def look(index: int) -> Look:
    lap, place = divmod(index, len(_COLOURS))
    return Look(_COLOURS[place], _DASHES[lap % len(_DASHES)], _MARKERS[index % len(_MARKERS)])


def grid(n_panels: int) -> tuple[Figure, list[Any]]:
    """A figure, and the place of each panel in it."""
    columns = math.ceil(n_panels / math.ceil(n_panels / _MOST_COLUMNS))
    rows, side = math.ceil(n_panels / columns), 2.6 if columns > 3 else 3.6
    figure = Figure((max(side * columns, 6.0), 0.92 * side * rows + 0.9), layout="constrained")
    places = figure.add_gridspec(rows, columns)
    return figure, [places[divmod(panel, columns)] for panel in range(n_panels)]


def add_legend(figure: Figure, labels: list[str], markers: bool = False) -> None:
    handles = [
        Line2D([], [], color=colour, linestyle="" if markers else dash, marker=marker * markers)
        for colour, dash, marker in map(look, range(len(labels)))
    ]
    per_row = max(1, int(figure.get_figwidth() / (0.7 + 0.085 * max(map(len, labels)))))
    # Matplotlib hides a label that starts with an underscore, so the texts are set afterwards.
    legend = figure.legend(
        handles, ["x"] * len(labels), loc="outside upper center", ncols=per_row, frameon=False
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)


def png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=110)
    return buffer.getvalue()
