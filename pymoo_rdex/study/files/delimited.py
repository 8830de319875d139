"""Parse a table of numbers from text, as editors, scripts and spreadsheets save it."""

import codecs
import csv
import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.study.errors import StudyError

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_ENCODING_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}
_NOT_A_NUMBER = re.compile(
    r"|[+-]?(nan(\(\w*\))?|1\.#(ind|qnan|snan)0*)|#?n/?a|<na>|null|none|#num!", re.IGNORECASE
)
_COMMENT = re.compile(r"\s*(%|```|#(?!N/A|[A-Z/0]+[!?]))")  # but not a spreadsheet's error
_INFINITY = re.compile(r"[+-]?(∞|1\.#inf0*)", re.IGNORECASE)
_SAMPLED_ROWS = 200
_TYPOGRAPHY = {"−": "-", "\u00a0": " ", "\u202f": " ", "\ufeff": "", "\u200b": "", "\x1a": ""}


class Sheet(NamedTuple):
    """The numbers in a file, and for text what says how to read them."""

    values: Floats
    headings: list[str]  # the titles, headers and comments above the numbers
    first_cells: list[str]  # the first row of `values` as it is written
    cells: list[str]  # likewise, those of the next rows

    @property
    def may_start_with_column_numbers(self) -> bool:
        """Whether the first row is 0, 1, ... or 1, 2, ... in any order, perhaps after a blank."""
        cells = self.first_cells[1:] if self.first_cells[:1] == [""] else self.first_cells
        return is_numbering(cells)


def is_numbering(cells: list[str]) -> bool:
    numberings = ({str(first + k) for k in range(len(cells))} for first in (0, 1))
    return bool(cells) and set(cells) in numberings


def parse_text(content: bytes) -> Sheet:
    """The numbers below any title and header rows. Empty rows and comments are passed over."""
    text = dict(enumerate(_decode(content).splitlines(), start=1))
    filled = {number: line for number, line in text.items() if line.strip(' \t,;|"')}
    lines = {number: line for number, line in filled.items() if not _COMMENT.match(line)}
    delimiter = _delimiter(list(lines.values()))
    rows: dict[int, list[float]] = {}
    filled_width = 0
    width = max((len(_split(line, delimiter)) for line in list(lines.values())[-2:]), default=0)
    for number, line in lines.items():
        cells = _split(line, delimiter)
        if not rows and _is_heading(cells, width):
            continue
        rows[number] = _numbers(cells, number)
        while not cells[-1].strip():
            cells.pop()
        filled_width = max(filled_width, len(cells))
    if not rows:
        raise StudyError("holds no rows of numbers")
    _check_decimal_marks({number: lines[number] for number in rows}, delimiter)
    # A delimiter at the end of a line adds no column.
    values = _rectangle({number: row[:filled_width] for number, row in rows.items()})
    first, *others = (
        [cell.strip() for cell in _split(lines[number], delimiter)[:filled_width]]
        for number in list(rows)[:_SAMPLED_ROWS]
    )
    start = min(rows)
    headings = [line for number, line in filled.items() if number < start]
    return Sheet(values, headings, first, [cell for row in others for cell in row])


def _decode(content: bytes) -> str:
    marked = [name for name, marks in _ENCODING_MARKS.items() if content.startswith(marks)]
    if marked:
        encoding = marked[0]
    elif b"\0" in content[:2]:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    else:
        encoding = "utf-8"
    # Code pages agree on digits, so which one a heading is in does not matter.
    text = content.decode(encoding, errors="replace")
    if "\0" in text:
        raise StudyError("is neither text nor a MATLAB (v4 to v7) or NumPy matrix")
    for typeset, plain in _TYPOGRAPHY.items():
        text = text.replace(typeset, plain)
    return text


def _delimiter(lines: list[str]) -> str | None:
    """What separates the cells, judged from the last rows of numbers; None for blanks."""
    sample = [re.sub(r'"[^"]*"', "0", line).strip(" ") for line in lines[-20:] if line]
    sample = [line for line in sample if re.match(r"[\s,;|]*[-+.\d]", line)] or sample
    for delimiter in ";|\t":
        if sample and all(delimiter in line for line in sample[-3:-1] or sample):
            # Some writers pad with both blanks and tabs.
            padded = delimiter == "\t" and any(re.search(r"\d +[-\d]", line) for line in sample)
            return None if padded else delimiter
    # In "0,5 1,5" the blank separates, and the commas are decimal.
    blank_separates = all(re.search(r"[^\s,] +[^\s,]", line) for line in sample)
    return "," if not blank_separates and any("," in line for line in sample) else None


def _split(line: str, delimiter: str | None) -> list[str]:
    if '"' in line:
        return next(csv.reader([line], delimiter=delimiter or " ", skipinitialspace=True))
    return line.split(delimiter)


def _number(cell: str) -> float | None:
    cell = cell.strip().strip("'")
    if _NOT_A_NUMBER.fullmatch(cell):
        return np.nan
    if _INFINITY.fullmatch(cell):
        return -np.inf if cell.startswith("-") else np.inf
    try:
        return float(re.sub(r"(?<=\d)[dD](?=[+-]?\d)", "e", cell.replace(",", ".")))
    except ValueError:
        return None


def _is_heading(cells: list[str], width: int) -> bool:
    """Whether a row above the numbers is a title or header, and not a row with a slip in it."""
    filled = [cell.strip() for cell in cells if cell.strip()]
    if len(filled) > 1 and filled == [str(column) for column in range(len(filled))]:
        return len(filled) > 3 or not cells[0].strip()  # pandas' default header
    words = [cell for cell in filled if _number(cell) is None]
    starts_with_word = bool(words) and words[0] == filled[0] and not re.match(r"[-+.\d]", words[0])
    # "FEs 1 1 2 2" numbers the runs, whereas "about 0.5, 0.7" is a full row with a slip.
    has_slip = len(words) == 1 and len(cells) == width and not all(map(str.isdecimal, filled[1:]))
    has_slip |= len(words) == 1 and len(cells) == width == 2 and bool(re.search(r"[\d#]", words[0]))
    return len(words) == len(filled) or (starts_with_word and not has_slip)


def _check_decimal_marks(lines: dict[int, str], delimiter: str | None) -> None:
    """Beside decimal points, the comma in 1,425 would mark thousands."""
    if delimiter == "," and not any('"' in line for line in lines.values()):
        return
    commas = r'"[-+\d]+,\d+"' if delimiter == "," else r"\d,\d"
    with_comma = next((n for n in lines if "," in lines[n] and re.search(commas, lines[n])), None)
    with_point = with_comma and next((n for n in lines if re.search(r"\.\d", lines[n])), None)
    if with_point:
        raise StudyError(
            f"line {with_comma} has a comma in a number and line {with_point} a point: save it "
            "with one decimal mark and no thousands separators"
        )


def _numbers(cells: list[str], line_number: int) -> list[float]:
    try:
        return [float(cell) for cell in cells]
    except ValueError:
        numbers = [_number(cell) for cell in cells]
    if None in numbers:
        cell = cells[numbers.index(None)].strip()
        raise StudyError(f"line {line_number}: {cell[:40]!r} is not a number")
    return [number for number in numbers if number is not None]


def _rectangle(rows: dict[int, list[float]]) -> Floats:
    widths = Counter(map(len, rows.values()))
    usual = max(widths, key=widths.__getitem__)
    for number, row in rows.items():
        if len(row) != usual:
            cause = ": the file looks truncated" if number == max(rows) and len(row) < usual else ""
            raise StudyError(f"line {number} has {len(row)} values, the others {usual}{cause}")
    return np.array(list(rows.values()))
