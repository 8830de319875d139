"""A table as Markdown, HTML, CSV or plain text. Whatever is in a cell stays text."""

import html
import re
from collections.abc import Callable
from dataclasses import dataclass, field

import pandas as pd

from pymoo_rdex.tabular.cells import safe_text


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
    is_prose: bool = False  # its last column is text that wraps
    terms: dict[str, str] = field(default_factory=dict)  # the definitions that it relies on

    @property
    def full_note(self) -> str:
        """The note with the definitions, for a table that stands alone in a file."""
        return " ".join([self.note, *self.terms.values()])

    def cells(self, escape: Callable[[str], str], bold: str = "{}") -> list[list[str]]:
        """The header and the rows, escaped, with the format `bold` around the best values."""
        return [list(map(escape, self.header))] + [
            [(bold if (i, j) in self.bold else "{}").format(escape(c)) for j, c in enumerate(row)]
            for i, row in enumerate(self.rows)
        ]


def markdown(table: Table) -> str:
    header, *rows = table.cells(_escape_markdown, "**{}**")
    rule = [":--"] + [":--" if table.is_prose else "--:"] * (len(header) - 1)
    lines = [f"| {' | '.join(row)} |" for row in (header, rule, *rows)]
    title, note = map(_escape_markdown, (table.title, table.full_note))
    return "\n".join([f"### {title}", "", *lines, "", note, ""])


def html_table(table: Table) -> str:
    header, *rows = table.cells(html.escape, "<b>{}</b>")
    head = "".join(f'<th scope="col">{cell}</th>' for cell in header)
    body = "\n".join(
        f'<tr><th scope="row"><span>{first}</span></th>'
        f"{''.join(f'<td>{cell}</td>' for cell in rest)}</tr>"
        for first, *rest in rows
    )
    kind = ' class="prose"' if table.is_prose else ""
    return f"<table{kind}>\n<thead><tr>{head}</tr></thead>\n<tbody>\n{body}\n</tbody></table>"


def plain_text(table: Table) -> str:
    widths = [max(map(len, column)) for column in zip(*table.cells(str), strict=True)]
    lines = [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])])
        for row in table.cells(str)
    ]
    return "\n".join([table.title, *lines, ""])


def csv_text(data: pd.DataFrame) -> str:
    """An apostrophe goes before any text that a spreadsheet would take for a formula."""

    def as_text(cell: object) -> object:
        return safe_text(cell) if isinstance(cell, str) else cell

    return str(data.map(as_text).rename(columns=as_text).to_csv(index=False, lineterminator="\n"))


def _escape_markdown(text: str) -> str:
    return html.escape(re.sub(r"[\\`*_\[\]|~$#]", r"\\\g<0>", text), quote=False)
