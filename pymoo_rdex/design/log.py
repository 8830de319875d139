"""The CSV file of a design problem. docs/simulator.md describes the format."""

import math
import os
import re
import time
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

from pymoo_rdex.atomic import write_atomically
from pymoo_rdex.tabular.cells import TableError, safe_text
from pymoo_rdex.tabular.named import Dialect, Table, read_table, split_rows

Record = dict[str, Any]  # the cells of one simulation, by column

FORMAT_VERSION = 1
RUN_COLUMNS = ("status", "seconds", "error")
# The last column. Its name lists the variables, its cells hold the version, and a row that reaches
# it is whole.
_FORMAT_COLUMN = re.compile(r"log_format\((.*)\)")
_SECONDS_BETWEEN_SYNCS = 1.0  # a sync takes longer than a quick simulation


class LogFile:
    """Reads a log, and adds rows in the form that the file has.

    The file is open only during a call, so a spreadsheet may replace it at any time.
    """

    def __init__(self, path: Path, variables: list[str], choices: Collection[str]) -> None:
        self.path, self._variables = path, variables
        self._as_text = {*choices, "status", "error"}
        self._format_column = f"log_format({' '.join(quote(name) for name in variables)})"
        self._dialect, self._header = Dialect(), dict[str, str]()  # each name as it is written
        self._n_rows = 0
        self._needs_rewrite = True
        self._stamp: Any = "never read"
        self._last_sync = -math.inf

    def has_changed(self) -> bool:
        """Whether someone else has written the file since it was read."""
        return self._stamp != self._present_stamp()

    def read(self) -> Table:
        """The whole rows, without the format column. Raises `TableError`."""
        stamp = self._present_stamp()
        table = read_table(self.path, self._variables, self._as_text) if stamp else Table()
        header = dict(zip(table.columns, table.header, strict=True))
        marked = next(filter(None, map(_FORMAT_COLUMN.fullmatch, header)), None)
        if (
            marked
            and table.has_open_end
            and table.n_cells_in_last_row <= [*header].index(marked[0])
        ):
            del table.lines[-1:]  # the process died while it wrote this row
            for cells in table.columns.values():
                del cells[-1:]
        if not header or (marked and not table.lines):
            header, table.columns = {}, {name: [] for name in self._variables}
        elif marked:
            self._check_version(table.columns.pop(marked[0]))
            self._check_variables(header, [unquote(name) for name in marked[1].split()])
        else:
            self._check_variables(header, [])
        self._dialect, self._header, self._n_rows = table.dialect, header, len(table.lines)
        self._needs_rewrite = table.has_open_end or not table.lines
        self._stamp = stamp
        return table

    def append(self, records: list[Record]) -> None:
        """Add rows to the file as it was last read. Raises `OSError`."""
        records = [record | {self._format_column: FORMAT_VERSION} for record in records]
        names = {name: None for record in records for name in record}
        if self._needs_rewrite or not names.keys() <= self._header.keys():
            self._rewrite(names, self._n_rows)
        try:
            content = self._encoded("".join(map(self._line, records)))
        except UnicodeEncodeError:
            self._rewrite(names, self._n_rows, as_unicode=True)
            content = self._encoded("".join(map(self._line, records)))
        with open(self.path, "ab") as file:
            file.write(content)
            if time.monotonic() > self._last_sync + _SECONDS_BETWEEN_SYNCS:
                file.flush()
                os.fsync(file.fileno())
                self._last_sync = time.monotonic()
        self._n_rows += len(records)
        self._stamp = self._present_stamp()

    def remove_last(self, n_rows: int) -> None:
        self._rewrite((), self._n_rows - n_rows)

    def _rewrite(self, names: Iterable[str], n_rows: int, as_unicode: bool = False) -> None:
        """Replace the file in one step by its first `n_rows` rows, with a column for each name."""
        old = list(self._header)
        order = [name for name in old if not _FORMAT_COLUMN.fullmatch(name)]
        for name in names:
            if name not in order and name != self._format_column:
                before_status = name not in RUN_COLUMNS and "status" in order
                order.insert(order.index("status") if before_status else len(order), name)
        # A column of notes to the right of the format column stays there.
        places = [k for k, name in enumerate(old) if _FORMAT_COLUMN.fullmatch(name)]
        order.insert(len(order) - (len(old) - 1 - places[0] if places else 0), self._format_column)
        header = {name: self._header.get(name, safe_text(name)) for name in order}
        lines = [self._dialect.line(list(header.values()))]
        if n_rows:
            rows = split_rows(self.path.read_bytes(), self._dialect)
            next(rows)
            for _, (_, row, _) in zip(range(n_rows), rows, strict=False):
                cells = dict(zip(old, row, strict=False))
                cells[self._format_column] = str(FORMAT_VERSION)
                lines.append(self._dialect.line([cells.get(name, "") for name in order]))
        try:
            self._encoded(lines[0])
        except UnicodeEncodeError:
            as_unicode = True
        encoding, above = self._dialect.encoding, self._dialect.above_header
        if as_unicode:  # the byte order mark tells a spreadsheet of the change
            encoding, above = "utf-8", "\ufeff" + above.removeprefix("\ufeff")
        with suppress(FileNotFoundError):
            open(self.path, "r+b").close()  # a file that may not be written must not be replaced
        content = (above + "".join(lines)).encode(encoding, "surrogateescape")
        write_atomically(self.path, content, holds_lock=True)
        self._dialect.encoding, self._dialect.above_header = encoding, above
        self._header, self._n_rows, self._needs_rewrite = header, n_rows, False
        self._stamp = self._present_stamp()

    def _line(self, record: Record) -> str:
        return self._dialect.line([self._cell(name, record.get(name)) for name in self._header])

    def _cell(self, name: str, value: Any) -> str:
        if name in self._as_text and isinstance(value, str) and not value.startswith("'"):
            return safe_text(value)
        return self._dialect.cell(value)

    def _encoded(self, text: str) -> bytes:
        return text.encode(self._dialect.encoding, "surrogateescape")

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
