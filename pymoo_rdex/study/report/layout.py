"""What the plots share: a paper's size, a grid of panels, and a line style for each algorithm."""

import io
import math
import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeVar

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

# In inches: the text of an IEEE page, less the height of a caption.
PAGE_WIDTH, PAGE_HEIGHT = 7.0, 8.6
STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a name with dollar signs is not a formula
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "axes.formatter.limits": (-3, 5),
    "font.size": 8,
    "axes.labelpad": 2,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "xtick.major.pad": 2,
    "ytick.major.pad": 2,
    "pdf.fonttype": 42,  # publishers refuse Matplotlib's usual Type 3
    "svg.hashsalt": "pymoo-rdex",  # the same results give the same file
    "savefig.bbox": "standard",
}
MUTED = "#505a68"
# The formats of a figure, each with the metadata that would differ from one report to the next.
_FORMATS: dict[str, dict[str, None]] = {
    "png": {},
    "pdf": {"CreationDate": None},
    "svg": {"Date": None},
}
# Okabe and Ito's colours, which colour-blind readers can tell apart, with brown for their yellow.
_COLOURS = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#8c564b"),
    *("#6a3d9a", "#8c8c8c"),  # so that the first algorithm keeps its own colour among ten
)
_DASHES = ("-", (0, (5, 2)), (0, (1, 1.2)), (0, (5, 1.5, 1, 1.5)), (0, (2.5, 1.5)))
_MARKERS = "os^Dv+x*<>p"
MAX_COLUMNS = 4
# Inches around a panel, for its ticks, labels and title. A layout engine would take seconds.
_LEFT, _RIGHT, _BELOW, _ABOVE = 0.56, 0.12, 0.36, 0.34
_LEGEND_ROW = 0.18
_CHARACTER = 0.068  # the mean width of one, in inches

Item = TypeVar("Item")


class Plot(NamedTuple):
    """A finished figure. `terms` are the definitions that its note relies on."""

    name: str
    title: str
    note: str
    terms: dict[str, str]
    inches: float
    images: dict[str, bytes]  # by format

    @classmethod
    def of(
        cls, figure: Figure, name: str, title: str, note: str, terms: dict[str, str], page: int = 1
    ) -> "Plot":
        """Render the figure. A page after the first is named as in `fronts-2`."""
        images = {}
        for kind, metadata in _FORMATS.items():
            buffer = io.BytesIO()
            figure.savefig(buffer, format=kind, dpi=180, metadata=metadata)
            images[kind] = buffer.getvalue()
        if page > 1:
            name, title, note, terms = f"{name}-{page}", f"{title}, part {page}", "", {}
        return cls(name, title, note, terms, figure.get_figwidth(), images)


class LineStyle(NamedTuple):
    """Dash and marker tell algorithms apart without the colour."""

    colour: str
    dash: Any
    marker: str


def line_style(index: int) -> LineStyle:
    colour, marker = _COLOURS[index % len(_COLOURS)], _MARKERS[index % len(_MARKERS)]
    return LineStyle(colour, _DASHES[index % len(_DASHES)], marker)


class Grid:
    """A figure of equal panels that is as wide as a page, under a legend of `labels` if any."""

    def __init__(self, n_panels: int, columns: int, labels: Sequence[str] = ()) -> None:
        self.columns, self.rows = columns, math.ceil(n_panels / columns)
        self.cell = _cell_size(columns)
        height = self.rows * self.cell[1] + _legend_height(labels)
        self.figure = Figure((PAGE_WIDTH, height))
        if labels:
            self._add_legend(labels)

    def panel(self, index: int, title: str, remark: str = "", *, is_3d: bool = False) -> Any:
        """Add the axes of a panel. Panels are counted along the rows."""
        (row, column), (width, height) = divmod(index, self.columns), self.cell
        # A 3-D panel holds its own ticks and labels.
        left, right, below = (0.25, 0.15, 0.16) if is_3d else (_LEFT, _RIGHT, _BELOW)
        x, y = column * width + left, (self.rows - 1 - row) * height + below
        box = x, y, width - left - right, height - below - _ABOVE
        whole = (*self.figure.get_size_inches(),) * 2
        place = [inches / of for inches, of in zip(box, whole, strict=True)]
        axes = self.figure.add_axes(tuple(place), projection="3d" if is_3d else None)
        axes.set_title("", y=1.0)  # else Matplotlib measures every tick, to place no title

        # The title is centred on the cell, so that it has the cell's whole width.
        centre = (column + 0.55) * width / PAGE_WIDTH
        above: dict[str, Any] = {
            "xy": (centre, place[1] + place[3]),
            "xycoords": "figure fraction",
            "textcoords": "offset points",
            "ha": "center",
            "annotation_clip": False,
        }
        lines = textwrap.wrap(title, int(0.95 * width / _CHARACTER))
        size = min(8, (13 if remark else 16) / len(lines))
        axes.annotate("\n".join(lines), xytext=(0, 12 if remark else 5), fontsize=size, **above)
        axes.annotate(remark, xytext=(0, 4), fontsize=7, color=MUTED, **above)
        return axes

    def _add_legend(self, labels: Sequence[str]) -> None:
        handles = [
            Line2D([], [], color=colour, ls=dash, lw=1.1, marker=marker, ms=4.5, mfc="none")
            for colour, dash, marker in map(line_style, range(len(labels)))
        ]
        options = {"ncols": _legend_columns(labels), "frameon": False, "handlelength": 3.5}
        # Matplotlib hides a label that starts with an underscore, so the texts are set afterwards.
        legend = self.figure.legend(handles, ["x"] * len(labels), loc="upper center", **options)
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set_text(label)


def even_columns(n_panels: int) -> int:
    """The number of columns that leaves the last row of panels as full as it can be."""
    return math.ceil(n_panels / math.ceil(n_panels / MAX_COLUMNS))


def panels_per_page(columns: int, labels: Sequence[str] = ()) -> int:
    rows = (PAGE_HEIGHT - _legend_height(labels)) // _cell_size(columns)[1]
    return columns * max(int(rows), 1)


def pages(items: Sequence[Item], most: int) -> list[Sequence[Item]]:
    """The items in order, shared evenly among as few pages as can hold them."""
    size = math.ceil(len(items) / math.ceil(len(items) / max(most, 1)))
    return [items[start : start + size] for start in range(0, len(items), size)]


def text_inches(texts: Sequence[str]) -> float:
    """About the width of the longest. East Asian characters are twice as wide."""
    lengths = (sum(1 + (ord(character) >= 0x2E80) for character in text) for text in texts)
    return _CHARACTER * max(lengths, default=0)


def _cell_size(columns: int) -> tuple[float, float]:
    width = PAGE_WIDTH / columns
    return width, min(0.95 * width, 3.2)


def _legend_columns(labels: Sequence[str]) -> int:
    return max(int(PAGE_WIDTH / (0.7 + text_inches(labels))), 1)


def _legend_height(labels: Sequence[str]) -> float:
    return 0.05 + _LEGEND_ROW * math.ceil(len(labels) / _legend_columns(labels))
