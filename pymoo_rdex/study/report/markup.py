"""A table as Markdown, LaTeX, HTML, CSV or plain text. Whatever is in a cell stays text."""

import html
import re
from collections.abc import Callable
from dataclasses import dataclass, field

import pandas as pd

_LATEX = {character: f"\\{character}" for character in "{}$&#%_"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after \\ these two would be read as its arguments
    "*": "{*}",
    "−": "$-$",
}
_LATEX_WIDTH = 84  # characters of \scriptsize that fit an article's line


@dataclass(frozen=True)
class Table:
    """`header` and `rows` are what a reader sees; `data` has the numbers in full."""

    name: str
    title: str
    note: str
    header: list[str]
    rows: list[list[str]]
    data: pd.DataFrame
    bold: set[tuple[int, int]] = field(default_factory=set)

    def cells(self, escape: Callable[[str], str], bold: str = "{}") -> list[list[str]]:
        """The header and the rows, escaped, with the format `bold` around the best values."""
        return [list(map(escape, self.header))] + [
            [(bold if (i, j) in self.bold else "{}").format(escape(c)) for j, c in enumerate(row)]
            for i, row in enumerate(self.rows)
        ]


def markdown(table: Table) -> str:
    header, *rows = table.cells(_escape_markdown, "**{}**")
    rule = [":--"] + ["--:"] * (len(header) - 1)
    lines = [f"| {' | '.join(row)} |" for row in (header, rule, *rows)]
    title, note = map(_escape_markdown, (table.title, table.note))
    return "\n".join([f"### {title}", "", *lines, "", note, ""])


def latex(table: Table) -> str:
    """A float that needs no package. A table too wide for the page goes on in further floats."""
    cells, floats = table.cells(_escape_latex, r"\textbf{{{}}}"), []
    for part, columns in enumerate(_column_groups(table)):
        caption = f"{table.title} (continued)." if part else f"{table.title}. {table.note}"
        header, *rows = (" & ".join(row[j] for j in columns) + r" \\" for row in cells)
        floats += [
            r"\begin{table}[htbp]",
            r"\centering",
            rf"\caption{{{_escape_latex(caption)}}}",
            r"\scriptsize\setlength{\tabcolsep}{3pt}",
            rf"\begin{{tabular}}{{l{'r' * (len(columns) - 1)}}}",
            *(r"\hline", header, r"\hline", *rows, r"\hline"),
            r"\end{tabular}",
            r"\end{table}",
        ]
    return "\n".join([*floats, ""])


def html_table(table: Table) -> str:
    header, *rows = table.cells(html.escape, "<b>{}</b>")
    head = "".join(f'<th scope="col">{cell}</th>' for cell in header)
    body = "\n".join(
        f'<tr><th scope="row">{first}</th>{"".join(f"<td>{cell}</td>" for cell in rest)}</tr>'
        for first, *rest in rows
    )
    return f"<table>\n<thead><tr>{head}</tr></thead>\n<tbody>\n{body}\n</tbody></table>"


def plain_text(table: Table) -> str:
    widths = _widths(table)
    lines = [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])])
        for row in table.cells(str)
    ]
    return "\n".join([table.title, *lines, ""])


def csv_text(data: pd.DataFrame) -> str:
    """An apostrophe goes before any text that a spreadsheet would take for a formula."""

    def as_text(cell: object) -> object:
        return f"'{cell}" if isinstance(cell, str) and re.match(r"\s*[=+\-@]", cell) else cell

    return str(data.map(as_text).rename(columns=as_text).to_csv(index=False, lineterminator="\n"))


def _escape_markdown(text: str) -> str:
    return html.escape(re.sub(r"[\\`*_\[\]|~$#]", r"\\\g<0>", text), quote=False)


def _escape_latex(text: str) -> str:
    return re.sub("-(?=-)", "-{}", text.translate(str.maketrans(_LATEX)))


def _widths(table: Table) -> list[int]:
    return [max(map(len, column)) for column in zip(*table.cells(str), strict=True)]


def _column_groups(table: Table) -> list[list[int]]:
    widths, groups = _widths(table), [[0]]
    for j in range(1, len(widths)):
        if len(groups[-1]) > 1 and sum(widths[k] + 2 for k in (*groups[-1], j)) > _LATEX_WIDTH:
            groups.append([0])
        groups[-1].append(j)
    return groups
