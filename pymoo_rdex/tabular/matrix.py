"""Parse a table of numbers from text, as editors, scripts and spreadsheets save it."""

import re
from collections import Counter
from collections.abc import Callable
from itertools import dropwhile
from typing import NamedTuple

import numpy as np

from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.tabular.cells import (
    TableError,
    encoding_of,
    is_summary_label,
    number_in,
    without_typography,
)
from pymoo_rdex.tabular.dialect import COMMENT, MAY_MARK_THOUSANDS, guess_dialect

_SAMPLED_ROWS = 200
# A cell of text starts with a letter, or is a date, a time or a path. "0.5 kg" is none.
_TEXT = re.compile(r"\W?[^\W\d]|\d+([-/:.])\d+\1\d|\.*/")


class Sheet(NamedTuple):
    """The numbers in a file, and for text what says how to read them."""

    values: Floats
    headings: list[str]  # the titles, headers and comments above the numbers
    first_cells: list[str]  # the first row of `values` as it is written
    cells: list[str]  # likewise, those of the next rows
    text_columns: tuple[int, ...] = ()  # the positions of the columns that were left out
    ambiguity: str | None = None  # what else the numbers could mean, for a warning

    @property
    def may_start_with_column_numbers(self) -> bool:
        """Whether the first row is 0, 1, ... or 1, 2, ... in any order, perhaps after a blank."""
        cells = self.first_cells[1:] if self.first_cells[:1] == [""] else self.first_cells
        return is_numbering(cells)


def is_numbering(cells: list[str]) -> bool:
    numberings = ({str(first + k) for k in range(len(cells))} for first in (0, 1))
    return bool(cells) and set(cells) in numberings


def parse_text(content: bytes, is_needed: Callable[[str], bool] | None = None) -> Sheet:
    """The numbers below any title and header rows.

    Empty rows, comments and columns that hold only text are left out. If `is_needed` picks some
    columns by their headers, any other column with some text in it is left out too.
    """
    text = dict(enumerate(_decode(content).splitlines(), start=1))
    filled = {number: line for number, line in text.items() if line.strip(' \t,;|"')}
    lines = {number: line for number, line in filled.items() if not COMMENT.match(line)}
    dialect = guess_dialect(list(lines.values()))
    cells = {number: dialect.split(line) for number, line in lines.items()}
    data = _below_headings(cells)
    body = data or _like_last_row(cells)
    text_columns = _text_columns(body)
    if is_needed is not None:
        text_columns = tuple(sorted({*text_columns, *_unneeded_columns(cells, is_needed)}))
    if text_columns and body:
        _check_no_summary_row(body, text_columns)
        width = max(map(len, body.values()))
        for number, line in filled.items():
            row = dialect.split(line)
            if number in data or len(row) == width:  # the header too, but no title
                kept = [cell for k, cell in enumerate(row) if k not in text_columns]
                filled[number] = dialect.delimiter.join(kept)
                if number in cells:
                    cells[number] = kept
        data = _below_headings(cells)
    if not data:
        raise TableError("holds no rows of numbers")
    # A delimiter at the end of a line adds no column.
    width = max(map(_filled_width, data.values()))
    rows = {number: [cell.strip() for cell in row[:width]] for number, row in data.items()}
    numbers = {number: _numbers(row, number) for number, row in rows.items()}
    ambiguity = _checked_decimal_marks(rows, dialect.delimiter)
    values = _rectangle(numbers)
    first, *others = list(rows.values())[:_SAMPLED_ROWS]
    start = min(rows)
    headings = [line for number, line in filled.items() if number < start]
    sampled_cells = [cell for row in others for cell in row]
    return Sheet(values, headings, first, sampled_cells, text_columns, ambiguity)


def _decode(content: bytes) -> str:
    text = content.decode(encoding_of(content), errors="replace")
    if "\0" in text:
        raise TableError("is neither text nor a MATLAB (v4 to v7) or NumPy matrix")
    return without_typography(text)


def _below_headings(rows: dict[int, list[str]]) -> dict[int, list[str]]:
    width = max(map(len, list(rows.values())[-2:]), default=0)
    return dict(dropwhile(lambda item: _is_heading(item[1], width), rows.items()))


def _like_last_row(rows: dict[int, list[str]]) -> dict[int, list[str]]:
    """The rows with numbers, in a table whose rows all start with text and so look like titles."""
    width = len(next(reversed(rows.values()), []))
    return {n: row for n, row in rows.items() if len(row) == width and any(map(_is_number, row))}


def _text_columns(rows: dict[int, list[str]]) -> tuple[int, ...]:
    """The columns with text and without any number. One number makes the text a typing error."""
    found = []
    for k in range(max(map(len, rows.values()), default=0)):
        cells = [row[k].strip() for row in rows.values() if k < len(row)]
        if any(map(_is_number, cells)):
            continue
        if any(_TEXT.match(cell) and cell[0] != "#" and number_in(cell) is None for cell in cells):
            found.append(k)
    return tuple(found)


def _unneeded_columns(rows: dict[int, list[str]], is_needed: Callable[[str], bool]) -> list[int]:
    """The columns that are not needed and hold some text, such as a source of "2019" or "Li"."""
    table = list(rows.values())
    starts = (i for i, row in enumerate(table) if len(row) == len(table[-1]))
    start = next((i for i in starts if any(map(is_needed, table[i]))), None)
    if start is None or any(map(_is_number, table[start])):
        return []
    below = [row for row in table[start + 1 :] if any(map(_is_number, row))]
    return [
        k
        for k, name in enumerate(table[start])
        if not is_needed(name) and any(number_in(row[k]) is None for row in below if k < len(row))
    ]


def _check_no_summary_row(rows: dict[int, list[str]], text_columns: tuple[int, ...]) -> None:
    """Without its label, a last row of totals or means would look like any other row."""
    number, last = max(rows.items())
    for label in (last[k].strip() for k in text_columns if k < len(last)):
        if is_summary_label(label) and not any(label in row for row in list(rows.values())[:-1]):
            raise TableError(f"line {number}: the row {label!r} sums up the others; delete it")


def _checked_decimal_marks(rows: dict[int, list[str]], delimiter: str) -> str | None:
    """Refuse two marks. Say so if every number with the unusual one is like 1,425."""
    texts = {number: " ".join(row) for number, row in rows.items()}
    with_comma = next((n for n in texts if "," in texts[n] and re.search(r"\d,\d", texts[n])), None)
    with_point = next((n for n in texts if re.search(r"\.\d", texts[n])), None)
    if with_comma and with_point:
        raise TableError(
            f"line {with_comma} has a comma in a number and line {with_point} a point: save it "
            "with one decimal mark and no thousands separators"
        )
    mark, number = (".", with_point) if delimiter == ";" else (",", with_comma)
    marked = (cell for row in rows.values() for cell in row if mark in cell)
    if number is None or not all(map(MAY_MARK_THOUSANDS.fullmatch, marked)):
        return None
    return (
        f"line {number}: {next(cell for cell in rows[number] if mark in cell)} is read as a number "
        f"with three decimals. If {mark!r} separates thousands, save the file without it"
    )


def _is_number(cell: str) -> bool:
    number = number_in(cell)
    return number is not None and not np.isnan(number)


def _filled_width(cells: list[str]) -> int:
    return next((k for k in range(len(cells), 0, -1) if cells[k - 1].strip()), 0)


def _is_heading(cells: list[str], width: int) -> bool:
    """Whether a row above the numbers is a title or header, and not data with a typing error."""
    filled = [cell.strip() for cell in cells if cell.strip()]
    if len(filled) > 1 and filled == [str(column) for column in range(len(filled))]:
        return len(filled) > 3 or not cells[0].strip()  # pandas' default header
    words = [cell for cell in filled if number_in(cell) is None]
    starts_with_word = bool(words) and words[0] == filled[0] and not re.match(r"[-+.\d]", words[0])
    # "FEs 1 1 2 2" numbers the runs, whereas "about 0.5, 0.7" is a full row with a typing error.
    has_typo = len(words) == 1 and len(cells) == width and not all(map(str.isdecimal, filled[1:]))
    has_typo |= len(words) == 1 and len(cells) == width == 2 and bool(re.search(r"[\d#]", words[0]))
    return len(words) == len(filled) or (starts_with_word and not has_typo)


def _numbers(cells: list[str], line_number: int) -> list[float]:
    try:
        return [float(cell) for cell in cells]
    except ValueError:
        numbers = [number_in(cell) for cell in cells]
    if None in numbers:
        cell = cells[numbers.index(None)].strip()
        raise TableError(f"line {line_number}: {cell[:40]!r} is not a number")
    return [number for number in numbers if number is not None]


def _rectangle(rows: dict[int, list[float]]) -> Floats:
    widths = Counter(map(len, rows.values()))
    usual = max(widths, key=widths.__getitem__)
    for number, row in rows.items():
        if len(row) != usual:
            cause = ": the file looks truncated" if number == max(rows) and len(row) < usual else ""
            raise TableError(f"line {number} has {len(row)} values, the others {usual}{cause}")
    return np.array(list(rows.values()))
