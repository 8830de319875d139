r"""A table as a LaTeX float that needs no package, and fits a page of one or two columns.

The width of the page is not known here, so LaTeX does the fitting. It measures the table, and
tries smaller type and cells of two or three lines until the table fits. If it is still too wide,
and the paper has loaded graphicx, the table is scaled down.
"""

import re
import textwrap
from collections.abc import Sequence

from pymoo_rdex.study.report.latex_text import escape
from pymoo_rdex.study.report.markup import Table
from pymoo_rdex.study.results import RECONSTRUCTION_MARK

# What one float holds. A larger table is continued in further floats.
_MAX_COLUMNS = 10  # besides the column of names
_MAX_LINES = 76
_MAX_COLUMNS_IN_TWO_LINES = 6  # in a wider table, a cell may need three lines
_MAX_PRINTED_TERMS = 3
# In characters: the lines of prose, of a row's name and of a heading, and the widest table that
# is set in one column of a two-column page.
_PROSE_LINE, _NAME_LINE, _HEADING_LINE, _NARROW_TABLE = 62, 20, 12, 70

_FITTING = r"""% \cell sets a mean, its SD, a count and a sign in one, two or three lines.
% \fit acts only if the table is too wide or too high, and \narrow only if it is too wide.
\def\cell#1#2#3#4{#1 #2#3#4}
\def\fit#1{\sbox0{\body}\ifdim\wd0>\linewidth#1\else\ifdim\ht0>.4\textheight#1\fi\fi}
\def\narrow#1{\sbox0{\body}\ifdim\wd0>\linewidth#1\fi}
\footnotesize\setlength{\tabcolsep}{4pt}\def\arraystretch{1.15}
\fit{\scriptsize\setlength{\tabcolsep}{2.5pt}\def\arraystretch{1}}
\narrow{\def\cell#1#2#3#4{\stack{#1#3\cr#2#4}}}
\fit{\fontsize{6}{7}\selectfont\setlength{\tabcolsep}{2pt}}
\narrow{\def\cell#1#2#3#4{\stack{#1\cr#2\cr#3#4}}}
\fit{\fontsize{5}{6}\selectfont\setlength{\tabcolsep}{1.5pt}}
\sbox0{\body}\ifdefined\resizebox\narrow{\sbox0{\resizebox{\linewidth}{!}{\body}}}\fi
\usebox0"""
_STACKS = r"""\def\stack#1{\vtop{\ialign{\hfil\strut##\cr#1\cr}}}
\def\leftstack#1{\vtop{\ialign{\strut##\hfil\cr#1\cr}}}"""
# A cell of a table by problem: mean and SD, or "not reached", then a count of runs and a sign.
_MEAN_AND_SD = re.compile(r"(\S+) (\(\S+\)|reached)( \[\d+\])?( [+−=])?")


def latex(table: Table) -> str:
    """The table's float, with the label `tab:<name>`, and any floats that continue it."""
    texts, bold = table.cells(str), {(i + 1, j) for i, j in table.bold}
    if len(texts[0]) > max(_MAX_COLUMNS + 1, len(texts)):  # pages are higher than they are wide
        texts, bold = _transposed(texts), {(j, i) for i, j in bold}
    cells = _cells(texts, bold, table.is_prose)
    texts = [[text.removesuffix(RECONSTRUCTION_MARK) for text in row] for row in texts]
    heights = [_height(row, table.is_prose) for row in texts[1:]]
    parts = [
        [[cells[i][j] for j in (0, *columns)] for i in (0, *rows)]
        for columns in _groups([1] * (len(texts[0]) - 1), _MAX_COLUMNS)
        for rows in _groups(heights, _MAX_LINES)
    ]
    width = sum(max(map(len, column)) + 2 for column in _transposed(texts))
    environment = "table" if width <= _NARROW_TABLE and not table.is_prose else "table*"
    return "".join(
        _float(table, part, environment, is_first=number == 0) for number, part in enumerate(parts)
    )


def _float(table: Table, cells: list[list[str]], environment: str, *, is_first: bool) -> str:
    header, *rows = (" & ".join(row) + r" \\" for row in cells)
    columns = "l" + ("l" if table.is_prose else "r") * (len(cells[0]) - 1)
    title = escape(table.title)
    caption = rf"\caption{{{title}.}}\label{{tab:{table.name}}}"
    lines = [
        rf"\begin{{{environment}}}[tp]",
        r"\centering",
        caption if is_first else rf"\caption{{{title} (continued).}}",
        rf"\def\body{{\begin{{tabular}}{{{columns}}}",
        *(r"\hline", header, r"\hline", *rows, r"\hline"),
        r"\end{tabular}}",
        _STACKS,
        _FITTING,
        *(_note(table) if is_first else []),
        rf"\end{{{environment}}}",
    ]
    return "\n".join(lines) + "\n"


def _note(table: Table) -> list[str]:
    """The lines of the note. Many definitions would outgrow the table, so they become comments."""
    has_mark = any(cell.endswith(RECONSTRUCTION_MARK) for row in table.cells(str) for cell in row)
    footnote = r" $^\dagger$A reconstruction from an incomplete description."
    note, comments = table.full_note, []
    if len(table.terms) > _MAX_PRINTED_TERMS:
        note, comments = table.note, [f"% {escape(text)}" for text in table.terms.values()]
    text = escape(note) + (footnote if has_mark else "")
    return [rf"\par\smallskip\parbox{{\linewidth}}{{\scriptsize {text}}}", *comments]


def _cells(texts: list[list[str]], bold: set[tuple[int, int]], is_prose: bool) -> list[list[str]]:
    """The header and the rows, as LaTeX."""

    def cell(i: int, j: int, text: str) -> str:
        if j == 0:
            return _name(text, _NAME_LINE, is_left=True)
        if i == 0:
            return _name(text, _PROSE_LINE if is_prose else _HEADING_LINE, is_left=is_prose)
        content = _prose(text) if is_prose else _number(text)
        return rf"\textbf{{{content}}}" if (i, j) in bold else content

    return [[cell(i, j, text) for j, text in enumerate(row)] for i, row in enumerate(texts)]


def _name(text: str, line_length: int, is_left: bool) -> str:
    """A long name is broken into lines, and a reconstruction is marked by a dagger."""
    lines = list(map(escape, _lines(text.removesuffix(RECONSTRUCTION_MARK), line_length)))
    if text.endswith(RECONSTRUCTION_MARK):
        lines[-1] += r"$^\dagger$"
    return _stacked(lines, is_left)


def _prose(text: str) -> str:
    return _stacked(list(map(escape, _lines(text, _PROSE_LINE))), is_left=True)


def _number(text: str) -> str:
    text = re.sub(r"e\+?(-?)0?(\d+)", r"e\1\2", text)  # 1.23e-02 becomes 1.23e-2
    text = re.sub(r"\b0\.0+e0", "0", text)
    if match := _MEAN_AND_SD.fullmatch(text):
        return r"\cell" + "".join(f"{{{escape(part)}}}" for part in match.groups(""))
    return escape(text)


def _lines(text: str, length: int) -> list[str]:
    return textwrap.wrap(text, length) or [""]


def _stacked(lines: list[str], is_left: bool) -> str:
    if len(lines) == 1:
        return lines[0]
    return (r"\leftstack{" if is_left else r"\stack{") + r"\cr ".join(lines) + "}"


def _height(row: Sequence[str], is_prose: bool) -> int:
    """The most lines that a row can take."""
    if is_prose:
        n_lines = len(_lines(row[-1], _PROSE_LINE))
    else:
        n_lines = 2 if len(row) - 1 <= _MAX_COLUMNS_IN_TWO_LINES else 3
    return max(n_lines, len(_lines(row[0], _NAME_LINE)))


def _transposed(cells: list[list[str]]) -> list[list[str]]:
    return [list(column) for column in zip(*cells, strict=True)]


def _groups(sizes: Sequence[int], room: int) -> list[list[int]]:
    """The numbers 1, 2, ... of `sizes`, in groups that fit the room or have one member."""
    groups: list[list[int]] = [[]]
    used = 0
    for number, size in enumerate(sizes, start=1):
        if groups[-1] and used + size > room:
            groups.append([])
            used = 0
        groups[-1].append(number)
        used += size
    return groups
