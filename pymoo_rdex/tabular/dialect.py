"""How a table is written as text, and how that is guessed from a file."""

import csv
import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from pymoo_rdex.tabular.cells import folded

BLANKS = " "  # as a delimiter, it stands for any run of spaces and tabs
COMMENT = re.compile(r"\s*(%|// |```|#(?!N/A|[A-Z/0]+[!?]))[#%\s]*")  # not a spreadsheet's error
MAY_MARK_THOUSANDS = re.compile(r"\s*[-+]?[1-9]\d{0,2}([.,])\d{3}\s*")

_DELIMITERS = ",;\t|"
_WITH_DECIMAL_MARK = re.compile(r"\s*[-+]?\d*([.,])\d+([eE][-+]?\d+)?\s*")
_STARTS_WITH_NUMBER = re.compile(r"[\s,;|]*[-+.\d]")
_HOLDS_NUMBER = re.compile(r"^(?!\s*[#%])(.*[\s,;|])?[-+]?\.?\d")
_TEXT_BETWEEN_COMMAS = re.compile(r"(^|(?<=,)) *(?!nan|inf)[^\W\d][^,]*", re.IGNORECASE)
_NEEDS_QUOTES = {mark: re.compile(f'["\r\n{mark}]') for mark in _DELIMITERS}
_NEEDS_QUOTES[BLANKS] = re.compile(r'["\s]|^$')


@dataclass
class Dialect:
    """How a file is written."""

    encoding: str = "utf-8"
    delimiter: str = ","
    decimal_mark: str = "."
    newline: str = "\n"
    n_title_lines: int = 0

    def split(self, line: str) -> list[str]:
        """The cells of a row that has one line."""
        if self.delimiter == BLANKS:
            line = " ".join(line.split())
        if '"' not in line:
            return line.split(self.delimiter)
        return next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))

    def line(self, cells: Iterable[str]) -> str:
        needs_quotes = _NEEDS_QUOTES[self.delimiter].search
        quoted = ['"' + c.replace('"', '""') + '"' if needs_quotes(c) else c for c in cells]
        return self.delimiter.join(quoted) + self.newline


def guess_dialect(lines: Sequence[str], names: Collection[str] = ()) -> Dialect:
    """The delimiter, and where the header is.

    The header is the line that holds the most of `names`, in upper or lower case. Without `names`,
    the last rows of numbers show the delimiter.
    """
    if not names:
        return Dialect(delimiter=_delimiter_of_numbers(lines))
    wanted = {folded(name) for name in names}

    def likeness_to_header(dialect: Dialect) -> tuple[int, ...]:
        row = dialect.n_title_lines
        cells = dialect.split(lines[row][: csv.field_size_limit()])
        # A title or a comment may mention the names too, but no numbers follow it.
        is_plain = dialect.delimiter != BLANKS and not COMMENT.match(lines[row])
        has_rows = is_plain or any(map(_HOLDS_NUMBER.search, lines[row + 1 : row + 2]))
        n_found = len(folded_names(cells) & wanted)
        if dialect.delimiter == BLANKS and _has_blanks_inside_names(lines[row : row + 2]):
            n_found = 0
        return n_found, is_plain, has_rows, -row, dialect.delimiter != BLANKS, len(cells)

    best = Dialect()
    best_likeness: tuple[int, ...] = ()
    for row, line in enumerate(lines):
        newline = line[len(line.rstrip("\r\n")) :] or "\n"
        for delimiter in _DELIMITERS + BLANKS:
            dialect = Dialect(delimiter=delimiter, newline=newline, n_title_lines=row)
            if (likeness := likeness_to_header(dialect)) > best_likeness:
                best, best_likeness = dialect, likeness
        if best_likeness[:2] == (len(wanted), True):
            break
    return best


def _has_blanks_inside_names(header_and_row: Sequence[str]) -> bool:
    """Whether another delimiter makes both lines equally wide and blanks do not, as in "w [mm]"."""
    counts = ({line.count(mark) for line in header_and_row} for mark in _DELIMITERS)
    widths = {len(line.split()) for line in header_and_row}
    return len(widths) > 1 and any(len(count) == 1 and count != {0} for count in counts)


def column_name(cell: str) -> str:
    """The name in a cell of the header. In joined files, any line may have a byte order mark."""
    return (cell[1:].strip('"') if cell[:1] == "\ufeff" else cell).strip().removeprefix("'")


def folded_names(cells: list[str]) -> set[str]:
    """The names that a header may hold. It may be written as a comment."""
    names = [folded(column_name(cell)) for cell in cells]
    return {*names, *(COMMENT.sub("", name, count=1) for name in names[:1])}


def guess_decimal_mark(cells: Iterable[str], delimiter: str) -> str:
    """The mark that most numbers have. One such as 1,425 counts only if there is no other."""
    sure: Counter[str] = Counter()
    unsure: Counter[str] = Counter()
    for cell in cells:
        if match := _WITH_DECIMAL_MARK.fullmatch(cell):
            (unsure if MAY_MARK_THOUSANDS.fullmatch(cell) else sure)[match[1]] += 1
    counts = sure if sure or delimiter == "," else unsure
    if counts[","] == counts["."]:
        return "," if delimiter == ";" else "."
    return "," if counts[","] > counts["."] else "."


def _delimiter_of_numbers(lines: Sequence[str]) -> str:
    sample = [re.sub(r'"[^"]*"', "0", line).strip(" ") for line in lines[-20:] if line]
    sample = [line for line in sample if _STARTS_WITH_NUMBER.match(line)] or sample
    for delimiter in ";|\t":
        if sample and all(delimiter in line for line in sample[-3:-1] or sample):
            # Some writers pad with both blanks and tabs.
            padded = delimiter == "\t" and any(re.search(r"\d +[-\d]", line) for line in sample)
            return BLANKS if padded else delimiter
    # In "0,5 1,5" the blank separates, and the commas are decimal.
    without_text = (_TEXT_BETWEEN_COMMAS.sub("0", line) for line in sample)
    blank_separates = all(re.search(r"[^\s,] +[^\s,]", line) for line in without_text)
    return "," if not blank_separates and any("," in line for line in sample) else BLANKS
