"""Read a CSV file whose columns have names, and hold numbers, truth values or text."""

import csv
import io
import os
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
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

Cell = float | bool | str | None  # None is a blank cell

MAX_BYTES = 2**30
_DELIMITERS = ",;\t|"
_MOST_LINES_ABOVE_HEADER = 50
_ROWS_AT_ONCE = 200  # only so many rows are in memory as text
_WITH_DECIMAL_MARK = re.compile(r"\s*[-+]?\d*([.,])\d+([eE][-+]?\d+)?\s*")
_MAY_MARK_THOUSANDS = re.compile(r"\s*[-+]?[1-9]\d{0,2}([.,])\d{3}\s*")


@dataclass
class Dialect:
    """How a file is written."""

    encoding: str = "utf-8"
    delimiter: str = ","
    decimal_mark: str = "."
    newline: str = "\n"
    above_header: str = ""  # a byte order mark and titles

    def cell(self, value: Cell) -> str:
        """The text from which `read_table` gets `value` back."""
        if isinstance(value, str):
            is_plain = _value(value, ".") == value == _value(value, ",")
            return safe_text(value) if is_plain or not value else f"'{value}"
        if isinstance(value, float):
            return repr(value).replace(".", self.decimal_mark)
        return "" if value is None else str(value)

    def line(self, cells: Sequence[str]) -> str:
        text = io.StringIO()
        # The writer quotes a cell that holds any character of its own line ending.
        csv.writer(text, delimiter=self.delimiter, lineterminator="\r\n").writerow(cells)
        return text.getvalue()[:-2] + self.newline


@dataclass
class Table:
    """The columns of a file by name. A column without a name is called `Unnamed: <position>`."""

    dialect: Dialect = field(default_factory=Dialect)
    header: list[str] = field(default_factory=list)  # as it is written
    columns: dict[str, list[Cell]] = field(default_factory=dict)
    lines: list[int] = field(default_factory=list)  # where each row starts in the file
    n_cells_in_last_row: int = 0
    has_open_end: bool = False  # no line break ends the last row

    def numbers(self, name: str) -> Floats:
        """A column as floats, with NaN for a blank cell. Text in it is a `TableError`."""
        cells = self.columns[name]
        if str in set(map(type, cells)):
            row = next(row for row, cell in enumerate(cells) if isinstance(cell, str))
            raise TableError(
                f"line {self.lines[row]}: {cells[row]!r:.40} in the column {name!r} is not a "
                "number. Write it without a unit and without thousands separators"
            )
        return np.array(cells, dtype=float)


def read_table(
    path: str | os.PathLike[str], names: Collection[str], as_text: Collection[str] = ()
) -> Table:
    """Read a CSV file in any usual encoding, and with any usual delimiter and decimal mark.

    Args:
        path: The file.
        names: Columns that are expected. The header is the line that holds the most of them. The
            caller checks that none is missing.
        as_text: Columns whose cells stay text, even if they look like numbers.

    Raises:
        TableError: If the content is no table. The message does not name the file.
    """
    if os.path.getsize(path) > MAX_BYTES:
        raise TableError(f"oversized: the limit is {MAX_BYTES // 2**20} MiB")
    content = Path(path).read_bytes()
    table = Table(_dialect(content, names))
    rows = split_rows(content, table.dialect)
    _, table.header, _ = next(rows, (0, [], False))
    table.columns = {name: [] for name in _column_names(table.header, names)}
    width = len(table.header)
    while chunk := list(islice(rows, _ROWS_AT_ONCE)):
        _, last_row, table.has_open_end = chunk[-1]
        table.n_cells_in_last_row = len(last_row)
        padded = [row if len(row) == width else _fitted(row, width, n) for n, row, _ in chunk]
        columns = dict(zip(table.columns, zip(*padded, strict=True), strict=True))
        if not table.lines:
            table.dialect.decimal_mark = _decimal_mark(columns, as_text, table.dialect.delimiter)
        for name, cells in columns.items():
            if name in as_text:
                table.columns[name] += map(_text, cells)
            else:
                table.columns[name] += _values(cells, table.dialect.decimal_mark)
        table.lines += [line for line, _, _ in chunk]
    return table


def split_rows(content: bytes, dialect: Dialect) -> Iterator[tuple[int, list[str], bool]]:
    """The header and each row that is not empty: its line, its cells, and if its end is open."""
    stream = _stream(content, dialect.encoding)
    stream.read(len(dialect.above_header))
    n_above = len(re.findall(r"\r\n?|\n", dialect.above_header))
    has_open_end = False

    def lines() -> Iterator[str]:
        nonlocal has_open_end
        for line in stream:
            has_open_end = line[-1] not in "\r\n"
            yield line
        has_open_end = True  # a row that is still being read lacks its closing quote

    reader = csv.reader(lines(), delimiter=dialect.delimiter, skipinitialspace=True)
    start, width = n_above + 1, 0
    try:
        for row in reader:
            end = n_above + reader.line_num
            if end > start and has_open_end and _holds_rows(row[-1], dialect, width):
                raise TableError(f"line {start}: a quotation mark is not closed")
            if "".join(row).strip(" \t\x1a\0"):
                width = width or len(row)
                yield start, row, has_open_end
            start = end + 1
    except csv.Error as error:
        raise TableError(f"line {start}: {error}; is a quotation mark not closed?") from None


def _holds_rows(cell: str, dialect: Dialect, width: int) -> bool:
    return any(line.count(dialect.delimiter) >= width - 1 for line in cell.splitlines()[1:])


def _stream(content: bytes, encoding: str) -> io.TextIOWrapper:
    # With `surrogateescape`, bytes of another code page can be written back as they were.
    errors = "replace" if encoding.startswith(("utf-16", "utf-32")) else "surrogateescape"
    return io.TextIOWrapper(io.BytesIO(content), encoding, errors, newline="")


def _dialect(content: bytes, names: Collection[str]) -> Dialect:
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise TableError("it is a workbook or an archive: save the sheet as CSV")
    encoding = encoding_of(content)
    lines = list(islice(_stream(content, encoding), _MOST_LINES_ABOVE_HEADER)) or [""]
    byte_order_mark = "\ufeff" if lines[0].startswith("\ufeff") else ""
    lines[0] = lines[0].removeprefix("\ufeff")

    def likeness_to_header(candidate: tuple[int, str]) -> tuple[int, int, int]:
        row, delimiter = candidate
        text = lines[row][: csv.field_size_limit()]
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
        return len(set(map(_name, cells)) & set(names)), -row, len(cells)

    candidates = [(row, delimiter) for row in range(len(lines)) for delimiter in _DELIMITERS]
    row, delimiter = max(candidates, key=likeness_to_header)
    newline = lines[row][len(lines[row].rstrip("\r\n")) :] or "\n"
    return Dialect(encoding, delimiter, ".", newline, byte_order_mark + "".join(lines[:row]))


def _name(cell: str) -> str:
    return cell.strip().removeprefix("'")


def _column_names(header: list[str], expected: Collection[str]) -> list[str]:
    names: list[str] = []
    for position, name in enumerate(map(_name, header)):
        if name in names and name in expected:
            raise TableError(f"two columns are named {name!r}")
        names.append(f"{name or 'Unnamed'}: {position}" if not name or name in names else name)
    return names


def _fitted(row: list[str], width: int, line: int) -> list[str]:
    if any(map(str.strip, row[width:])):
        raise TableError(f"line {line} has {len(row)} cells, but the header has {width}")
    return row[:width] + [""] * (width - len(row))


def _decimal_mark(
    columns: dict[str, tuple[str, ...]], as_text: Collection[str], delimiter: str
) -> str:
    """The mark that most numbers have. One such as 1,425 counts only if there is no other."""
    sure: Counter[str] = Counter()
    unsure: Counter[str] = Counter()
    for name in columns.keys() - set(as_text):
        for cell in columns[name]:
            if match := _WITH_DECIMAL_MARK.fullmatch(cell):
                (unsure if _MAY_MARK_THOUSANDS.fullmatch(cell) else sure)[match[1]] += 1
    counts = sure if sure or delimiter == "," else unsure
    if counts[","] == counts["."]:
        return "," if delimiter == ";" else "."
    return "," if counts[","] > counts["."] else "."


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
    if (match := _MAY_MARK_THOUSANDS.fullmatch(plain)) and match[1] != decimal_mark:
        return cell
    number = number_in(plain)
    return cell if number is None else number


def _text(cell: str) -> str | None:
    """A leading apostrophe only says that the cell is text."""
    return cell.removeprefix("'") if cell.strip() else None
