"""The CSV file of a design problem. docs/log-file.md describes the format."""

import errno
import math
import os
import re
import time
import warnings
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

from pymoo_rdex.atomic import write_atomically
from pymoo_rdex.core.space.choices import ChoiceOptions
from pymoo_rdex.tabular.cells import (
    GuardedText,
    TableError,
    folded,
    is_summary_label,
    safe_text,
    summary_labels,
)
from pymoo_rdex.tabular.dialect import Dialect
from pymoo_rdex.tabular.named import Table, cell_text, read_table
from pymoo_rdex.tabular.rows import Expected, Row, split_rows

Record = dict[str, Any]  # the cells of one simulation, by column

FORMAT_VERSION = 1
RUN_COLUMNS = ("status", "seconds", "error")
# The last column. Its name lists the variables, its cells hold the version, and a row that reaches
# it is whole.
_FORMAT_COLUMN = re.compile(r"log_format\((.*)\)", re.IGNORECASE)
_SECONDS_BETWEEN_SYNCS = 1.0  # a sync takes longer than a quick simulation


class LogFile:
    """Reads a log, and adds or changes rows in the form that the file has.

    The file is open only during a call, so a spreadsheet may replace it at any time.

    Args:
        path: The file, which need not exist.
        variables: The names of the variables.
        choices: The options of each variable that has some.
        outputs: The names that are asked for. The file may have them in another case.
    """

    def __init__(
        self,
        path: Path,
        variables: list[str],
        choices: Mapping[str, list[Any]],
        outputs: Collection[str] = (),
    ) -> None:
        self.path, self._variables, self._choices = path, variables, choices
        self._format_column = f"log_format({' '.join(quote(name) for name in variables)})"
        optional = [*outputs, *RUN_COLUMNS, self._format_column]
        self._expected = Expected(variables, optional, {*choices, "status", "error"})
        self._dialect, self._names = Dialect(), dict[str, None]()  # of the columns, in their order
        self._summaries: set[int] = set()  # their positions among the file's rows of data
        self._needs_rewrite = True
        self._stamp: Any = "never read"
        self._last_sync = -math.inf

    def has_changed(self) -> bool:
        """Whether someone else has written the file since it was read."""
        return self._stamp != self._present_stamp()

    def read(self) -> Table:
        """The whole rows of simulations, without the format column. Raises `TableError`."""
        stamp, expected = self._present_stamp(), self._expected
        table = Table()
        if stamp:
            table = read_table(self.path, expected.required, expected.as_text, expected.optional)
        names, end = list(table.columns), table.end
        markers = [match for name in names if (match := _FORMAT_COLUMN.fullmatch(name))]
        if end and _is_cut_off(end):
            table.remove([-1])
        self._summaries = self._summary_rows(table)
        table.remove(self._summaries)
        if not names or (markers and not table.lines and not self._summaries):
            names, table.columns = [], {name: [] for name in self._variables}
        else:
            for marker in markers:
                self._check_version(table.columns.pop(marker[0]))
            self._check_variables(names, [unquote(n) for m in markers for n in m[1].split()])
        self._dialect, self._names, self._stamp = table.dialect, dict.fromkeys(names), stamp
        self._needs_rewrite = end is None or end.has_open_end or end.names != names
        return table

    def append(self, records: list[Record]) -> None:
        """Add rows to the file as it was last read. Raises `OSError`."""
        records = [record | {self._format_column: FORMAT_VERSION} for record in records]
        names = {name: None for record in records for name in record}
        if self._needs_rewrite or not names.keys() <= self._names.keys():
            self._rewrite(names, {})
        try:
            content = self._encoded("".join(map(self._line, records)))
        except UnicodeEncodeError:
            self._rewrite(names, {}, as_unicode=True)
            content = self._encoded("".join(map(self._line, records)))
        with open(self.path, "ab") as file:
            file.write(content)
            if time.monotonic() > self._last_sync + _SECONDS_BETWEEN_SYNCS:
                file.flush()
                os.fsync(file.fileno())
                self._last_sync = time.monotonic()
        self._stamp = self._present_stamp()

    def edit(self, changes: Mapping[int, Record | None]) -> None:
        """Fill rows in where they stand, or delete those whose record is None, in one step.

        A row is given by its position among those that were read and appended. It keeps its
        variables as they are written, and the cells that its record lacks.

        Raises:
            OSError: If the file cannot be written, or someone has saved it since it was read.
        """
        names = {name: None for record in changes.values() for name in record or ()}
        self._rewrite(names, changes)
        if None in changes.values():
            self.read()

    def _rewrite(
        self, names: Collection[str], changes: Mapping[int, Record | None], as_unicode: bool = False
    ) -> None:
        """Replace the file by one that has these changes, and a column for each name."""
        self._expected.optional = {*self._expected.optional, *names}
        new_names = {folded(name) for name in names if name not in self._names}
        if not new_names.isdisjoint(map(folded, self._names)) and not self.has_changed():
            self.read()  # the file may have their columns already, in another case
        order = self._order_with(names)
        content = self.path.read_bytes() if self._stamp else b""
        rows = split_rows(content, self._dialect, self._expected)
        text = "".join(self._rewritten(rows, order, changes))
        encoding = "utf-8" if as_unicode else self._dialect.encoding
        try:
            new = text.encode(encoding, "surrogateescape")
        except UnicodeEncodeError:
            encoding, new = "utf-8", text.encode("utf-8", "surrogateescape")
        mark = "\ufeff".encode(encoding, "ignore")  # it tells a spreadsheet of a new encoding
        if encoding != self._dialect.encoding or content.startswith(mark):
            new = mark + new
        with suppress(FileNotFoundError):
            open(self.path, "r+b").close()  # a file that may not be written must not be replaced
        if self.has_changed():
            raise OSError(errno.EBUSY, "another program has just saved it")
        write_atomically(self.path, new, holds_lock=True)
        self._dialect.encoding, self._names = encoding, dict.fromkeys(order)
        self._needs_rewrite, self._stamp = False, self._present_stamp()

    def _order_with(self, names: Collection[str]) -> list[str]:
        """New outputs come before the status. Notes after the format column stay there."""
        old = list(self._names)
        order = [name for name in old if not _FORMAT_COLUMN.fullmatch(name)]
        for name in names:
            if name not in old and name != self._format_column:
                before_status = name not in RUN_COLUMNS and "status" in order
                order.insert(order.index("status") if before_status else len(order), name)
        marked = [k for k, name in enumerate(old) if _FORMAT_COLUMN.fullmatch(name)]
        order.insert(len(order) - (len(old) - 1 - marked[-1] if marked else 0), self._format_column)
        return order

    def _rewritten(
        self, rows: Iterable[Row], order: list[str], changes: Mapping[int, Record | None]
    ) -> Iterable[str]:
        """The text of each part of the file. What need not change stays letter for letter."""
        row, n_data_rows, n_simulations = None, 0, 0
        for row in rows:
            change: Record | None = {}
            if row.kind == "data":
                if n_data_rows not in self._summaries:
                    change = changes.get(n_simulations, {})
                    n_simulations += 1
                n_data_rows += 1
            if _is_cut_off(row):
                warnings.warn(
                    f"the last line of {self.path} was cut off, and is removed: {row.text!r:.300}. "
                    "If you wrote it, add it again with a line break at its end",
                    stacklevel=2,
                )
            elif row.kind == "remark":
                yield self._dialect.line(row.cells) if row.has_open_end else row.text
            elif change is not None:
                stays = row.names == order and not change and not row.has_open_end
                yield row.text if stays else self._relaid(row, order, change)
        if row is None or not row.names:
            yield self._dialect.line(map(safe_text, order))

    def _relaid(self, row: Row, order: list[str], change: Record) -> str:
        cells = dict(zip(row.names, row.cells, strict=False))
        if row.kind == "header":
            return self._dialect.line(cells.get(name, safe_text(name)) for name in order)
        cells |= {n: self._cell(n, v) for n, v in change.items() if n not in self._variables}
        if row.kind == "data":
            cells[self._format_column] = str(FORMAT_VERSION)
        return self._dialect.line(cells.get(name, "") for name in order)

    def _line(self, record: Record) -> str:
        return self._dialect.line([self._cell(name, record.get(name)) for name in self._names])

    def _cell(self, name: str, value: Any) -> str:
        if isinstance(value, GuardedText):
            return f"'{value}"
        if name in self._expected.as_text and isinstance(value, str) and not value.startswith("'"):
            return safe_text(value)
        return cell_text(value, self._dialect.decimal_mark)

    def _encoded(self, text: str) -> bytes:
        return text.encode(self._dialect.encoding, "surrogateescape")

    def _summary_rows(self, table: Table) -> set[int]:
        """Rows with a label such as "MIN" that no other row has there, and without a status."""
        statuses = table.columns.get("status") or [None] * len(table.lines)
        found: dict[int, str] = {}
        for name, cells in table.columns.items():
            texts = set(cells) if str in set(map(type, cells)) else set()
            options = ChoiceOptions(self._choices.get(name, ())).names
            for label in summary_labels({text for text in texts if isinstance(text, str)}):
                rows = [row for row, cell in enumerate(cells) if cell == label]
                status = str(statuses[rows[0]] or "")
                has_status = status[:1].isalpha() and not is_summary_label(status)
                is_option = folded(label.strip()) in map(folded, filter(None, options))
                if self._expected.holds_numbers(name) or not (is_option or has_status or rows[1:]):
                    found |= dict.fromkeys(rows, label)
        if found:
            lines = ", ".join(f"line {table.lines[row]} ({found[row]})" for row in sorted(found))
            warnings.warn(
                f"the log {self.path} has rows that sum up the others. They stay in the file, but "
                f"are not used: {lines:.200}",
                stacklevel=2,
            )
        return set(found)

    def _present_stamp(self) -> tuple[int, int, int] | None:
        try:
            status = os.stat(self.path)
        except FileNotFoundError:
            return None
        return status.st_ino, status.st_size, status.st_mtime_ns

    def _check_version(self, cells: list[Any]) -> None:
        newest = max((cell for cell in set(cells) if isinstance(cell, float)), default=0)
        if newest > FORMAT_VERSION:
            raise TableError(f"it has format {newest:g}, which needs a later release of pymoo-rdex")

    def _check_variables(self, columns: Collection[str], logged: list[str]) -> None:
        faults = []
        if added := [name for name in self._variables if name not in columns]:
            faults.append(
                f"it has no column for the variable {', '.join(map(repr, added))} (rename one of "
                f"{list(columns)!s:.200}, or add one with the value that the old simulations used)"
            )
        if removed := [name for name in logged if name in columns and name not in self._variables]:
            faults.append(
                f"its designs also vary {', '.join(map(repr, removed))}, which vars= lacks (to fix "
                "a variable, give it equal bounds or a single option)"
            )
        if faults:
            raise TableError(f"{', and '.join(faults)}. Or start a new log")


def _is_cut_off(row: Row) -> bool:
    """Whether the process died while it wrote this row."""
    lacking = row.names[len(row.cells) :]
    return row.kind == "data" and row.has_open_end and any(map(_FORMAT_COLUMN.fullmatch, lacking))
