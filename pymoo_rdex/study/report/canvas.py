"""What the plots share: a style, a grid of panels, one look for each algorithm, and a legend."""

import io
import math
import textwrap
from typing import Any, NamedTuple

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a name with dollar signs is not a formula
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "axes.formatter.limits": (-3, 5),
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "pdf.fonttype": 42,  # publishers refuse Matplotlib's usual Type 3
    "svg.hashsalt": "pymoo-rdex",  # the same results give the same file
    "savefig.bbox": "standard",
}
MUTED = "#505a68"
_FORMATS: dict[str, dict[str, None]] = {
    "png": {},
    "pdf": {"CreationDate": None},
    "svg": {"Date": None},
}
# Okabe and Ito's colours, which colour-blind readers can tell apart, with brown for their yellow.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#8c564b")
_DASHES = ("-", (0, (5, 2)), (0, (1, 1.2)), (0, (5, 1.5, 1, 1.5)), (0, (2.5, 1.5)))
_MARKERS = "os^Dv+x*<>p"
_MOST_COLUMNS = 5
# Inches around a panel, for its ticks, labels and title. A layout engine would take seconds.
_LEFT, _RIGHT, _BELOW, _ABOVE = 0.8, 0.15, 0.5, 0.45
_LEGEND_ROW = 0.21


class Plot(NamedTuple):
    name: str
    title: str
    note: str
    inches: float
    images: dict[str, bytes]  # by format

    @classmethod
    def of(cls, figure: Figure, name: str, title: str, note: str) -> "Plot":
        images = {}
        for kind, metadata in _FORMATS.items():
            buffer = io.BytesIO()
            figure.savefig(buffer, format=kind, dpi=130, metadata=metadata)
            images[kind] = buffer.getvalue()
        return cls(name, title, note, figure.get_figwidth(), images)


class Look(NamedTuple):
    """Dash and marker tell algorithms apart without the colour."""

    colour: str
    dash: Any
    marker: str


def look(index: int) -> Look:
    colour, marker = _COLOURS[index % len(_COLOURS)], _MARKERS[index % len(_MARKERS)]
    return Look(colour, _DASHES[index % len(_DASHES)], marker)


class Grid:
    """A figure of equal panels, under a legend of `labels`."""

    def __init__(self, n_panels: int, labels: list[str], *, has_lines: bool) -> None:
        self.columns = math.ceil(n_panels / math.ceil(n_panels / _MOST_COLUMNS))
        self.rows = math.ceil(n_panels / self.columns)
        entry_width = 0.85 + text_inches(labels)
        width = max((2.9 if self.columns > 3 else 3.7) * self.columns, 5.5, entry_width + 0.3)
        per_row = int(width / entry_width)
        self.cell = width / self.columns, 0.85 * min(width / self.columns, 4.6)
        legend_height = 0.15 + _LEGEND_ROW * math.ceil(len(labels) / per_row)
        self.figure = Figure((width, self.rows * self.cell[1] + legend_height))
        if labels:
            self._add_legend(labels, per_row, has_lines)

    def panel(self, index: int, title: str, remark: str = "", *, is_3d: bool = False) -> Any:
        (row, column), (width, height) = divmod(index, self.columns), self.cell
        # A 3-D panel holds its own ticks and labels.
        left, right, below = (0.3, 0.05, 0.2) if is_3d else (_LEFT, _RIGHT, _BELOW)
        x, y = column * width + left, (self.rows - 1 - row) * height + below
        box = x, y, width - left - right, height - below - _ABOVE
        whole = (*self.figure.get_size_inches(),) * 2
        place = [inches / of for inches, of in zip(box, whole, strict=True)]
        axes = self.figure.add_axes(tuple(place), projection="3d" if is_3d else None)
        lines = textwrap.wrap(title, int(11 * (width - _LEFT)))
        top = {"xy": (place[0] + place[2] / 2, place[1] + place[3]), "xycoords": "figure fraction"}
        above: dict[str, Any] = {
            "textcoords": "offset points",
            "ha": "center",
            "annotation_clip": False,
            **top,
        }
        size = min(10, (14 if remark else 19) / len(lines))
        axes.annotate("\n".join(lines), xytext=(0, 14 if remark else 7), fontsize=size, **above)
        axes.annotate(remark, xytext=(0, 4), fontsize=7.5, color=MUTED, **above)
        axes.set_title("", y=1.0)  # else Matplotlib measures every tick, to place no title
        return axes

    def _add_legend(self, labels: list[str], per_row: int, has_lines: bool) -> None:
        handles = [
            Line2D([], [], color=colour, ls=dash if has_lines else "", marker=marker, mfc="none")
            for colour, dash, marker in map(look, range(len(labels)))
        ]
        options = {"ncols": per_row, "frameon": False, "handlelength": 3.5 if has_lines else 1.5}
        # Matplotlib hides a label that starts with an underscore, so the texts are set afterwards.
        legend = self.figure.legend(handles, ["x"] * len(labels), loc="upper center", **options)
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set_text(label)


def text_inches(texts: list[str]) -> float:
    """About the width of the longest. East Asian characters are twice as wide."""
    return 0.075 * max((sum(1 + (ord(c) >= 0x2E80) for c in text) for text in texts), default=0)


def say(axes: Any, text: str) -> None:
    """Fill a panel that has nothing to show."""
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", color=MUTED)
    axes.set_yticks([])
