"""Read a CSV file whose columns have names, and hold numbers, truth values or text."""

import os
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path

import numpy as np

from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.tabular.cells import (
    TableError,
    encoding_of,
    number_in,
    safe_text,
    truth_value_in,
    without_typography,
)
from pymoo_rdex.tabular.dialect import (
    BLANKS,
    MAY_MARK_THOUSANDS,
    Dialect,
    guess_decimal_mark,
    guess_dialect,
)
from pymoo_rdex.tabular.rows import Expected, Row, split_rows, text_lines

Cell = float | bool | str | None  # None is a blank cell

MAX_BYTES = 2**30
_MOST_LINES_ABOVE_HEADER = 200
_ROWS_AT_ONCE = 200  # only so many rows are in memory as text


@dataclass
class Table:
    """The columns of a file by name. A column without a name is called `Unnamed: <position>`."""

    dialect: Dialect = field(default_factory=Dialect)
    columns: dict[str, list[Cell]] = field(default_factory=dict)
    lines: list[int] = field(default_factory=list)  # where each row starts in the file
    end: Row | None = None  # the last part of the file, which may be no data

    def numbers(self, name: str) -> Floats:
        """A column as floats, with NaN for a blank cell. Text in it is a `TableError`."""
        cells = self.columns[name]
        if str in set(map(type, cells)):
            row = next(row for row, cell in enumerate(cells) if isinstance(cell, str))
            raise TableError(
                f"line {self.lines[row]}: {cells[row]!r:.40} in the column {name!r} is not a "
                "number. Write it without a unit and without thousands separators. If the line is "
                "no row of data, delete it or start it with #"
            )
        return np.array(cells, dtype=float)

    def remove(self, rows: Collection[int]) -> None:
        for row in sorted(rows, reverse=True):
            del self.lines[row]
            for cells in self.columns.values():
                del cells[row]


def read_table(
    path: str | os.PathLike[str],
    names: Collection[str],
    as_text: Collection[str] = (),
    optional: Collection[str] = (),
) -> Table:
    """Read a CSV file in any usual encoding, and with any usual delimiter and decimal mark.

    Titles, comments, a row of units and repeated headers are left out.

    Args:
        path: The file.
        names: Columns that are expected. The header is the line that holds the most of them. The
            caller checks that none is missing.
        as_text: Columns whose cells stay text, even if they look like numbers.
        optional: Other columns that, like `names`, are found even if their case differs.

    Raises:
        TableError: If the content is no table. The message does not name the file.
    """
    if os.path.getsize(path) > MAX_BYTES:
        raise TableError(f"oversized: the limit is {MAX_BYTES // 2**20} MiB")
    content = Path(path).read_bytes()
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise TableError("it is a workbook or an archive: save the sheet as CSV")
    encoding = encoding_of(content)
    first_lines = list(islice(text_lines(content, encoding), _MOST_LINES_ABOVE_HEADER))
    table, expected = Table(guess_dialect(first_lines, names)), Expected(names, optional, as_text)
    table.dialect.encoding = encoding
    data: list[Row] = []
    for row in split_rows(content, table.dialect, expected):
        if row.kind == "header" or len(data) == _ROWS_AT_ONCE:
            _add_rows(table, data, expected)
            table.columns |= {
                n: [None] * len(table.lines) for n in row.names if n not in table.columns
            }
            data = []
        if row.kind == "data":
            data.append(row)
        table.end = row
    _add_rows(table, data, expected)
    return table


def cell_text(value: Cell, decimal_mark: str) -> str:
    """The text from which `read_table` gets `value` back."""
    if isinstance(value, str):
        is_plain = _value(value, ".") == value == _value(value, ",")
        return safe_text(value) if is_plain or not value else f"'{value}"
    if isinstance(value, float):
        return repr(float(value)).replace(".", decimal_mark)
    return "" if value is None else str(value)


def _add_rows(table: Table, rows: list[Row], expected: Expected) -> None:
    """The rows have one header."""
    if not rows:
        return
    dialect, names = table.dialect, rows[0].names
    cells = [r.cells if len(r.cells) == len(names) else _fitted(r, dialect, expected) for r in rows]
    columns = dict(zip(names, zip(*cells, strict=True), strict=True))
    if not table.lines:
        numeric = (column for name, column in columns.items() if name not in expected.as_text)
        dialect.decimal_mark = guess_decimal_mark(chain(*numeric), dialect.delimiter)
    for name, values in table.columns.items():
        column = columns.get(name, [""] * len(rows))
        is_text = name in expected.as_text
        values += map(_text, column) if is_text else _values(column, dialect.decimal_mark)
    table.lines += [row.line for row in rows]


def _fitted(row: Row, dialect: Dialect, expected: Expected) -> list[str]:
    width, lacking = len(row.names), row.names[len(row.cells) :]
    fault = f"line {row.line} has {len(row.cells)} cells, but the header has {width}"
    if any(map(str.strip, row.cells[width:])):
        raise TableError(fault)
    if dialect.delimiter == BLANKS and lacking and not row.has_open_end:
        # Blanks do not show which cell is empty, unless the row ends where a part of it does.
        last_required = max(k for k, n in enumerate(row.names) if n in expected.required)
        if len(row.cells) != last_required + 1 and lacking[0] not in expected.as_text:
            raise TableError(f'{fault}. Write "" for an empty cell')
    return row.cells[:width] + [""] * len(lacking)


def _values(cells: Sequence[str], decimal_mark: str) -> list[Cell]:
    text = "".join(cells)
    if "_" not in text and ("," if decimal_mark == "." else ".") not in text:
        with suppress(ValueError):  # the quick way, for plain numbers and blank cells
            plain = [cell.replace(",", ".") for cell in cells] if "," in text else cells
            return [float(cell) if cell else None for cell in plain]
    values = {cell: _value(cell, decimal_mark) for cell in set(cells)}
    return [values[cell] for cell in cells]


def _value(cell: str, decimal_mark: str) -> Cell:
    plain = without_typography(cell).strip()
    if not plain or plain.startswith("'") or "_" in plain:
        return _text(cell)
    if (truth_value := truth_value_in(plain)) is not None:
        return truth_value
    if (match := MAY_MARK_THOUSANDS.fullmatch(plain)) and match[1] != decimal_mark:
        return cell
    number = number_in(plain)
    return cell if number is None else number


def _text(cell: str) -> str | None:
    """A leading apostrophe only says that the cell is text."""
    return cell.removeprefix("'") if cell.strip() else None
