"""Split a file with named columns into its rows, and tell headers and remarks from data."""

import csv
import io
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

from pymoo_rdex.tabular.cells import TableError, folded, truth_value_in
from pymoo_rdex.tabular.dialect import BLANKS, COMMENT, Dialect, column_name, folded_names

_NUMBER = re.compile(r"\s*[-+−]?[.,]?\d(?!/[^\W\d])")  # how one starts; 1/s is a unit
_COMMENTED_OUT = re.compile(r"\s*[#%/]+\s*[-+]?\d+[.,]\d+([eE][-+]?\d+)?")
_OTHER_DELIMITER = re.compile(r"[,;|\t][-+]?\d| [-+\d.e]+ +[-+]?\d")

Kind = Literal["header", "units", "data", "remark"]


class Row(NamedTuple):
    kind: Kind  # a remark is a title, a comment or an empty line
    line: int  # where it starts
    text: str  # as it is written
    cells: list[str]
    names: list[str]  # of the columns, by the last header
    has_open_end: bool  # no line break ends it


@dataclass
class Expected:
    """The columns that a reader looks for."""

    required: Collection[str]  # they mark a line as a header
    optional: Collection[str] = ()  # like those, they are found even if their case differs
    as_text: Collection[str] = ()  # their cells stay text, even if they look like numbers

    def holds_numbers(self, name: str) -> bool:
        return name in self.required and name not in self.as_text

    def names_in(self, header: list[str]) -> list[str]:
        """The columns' names. An expected name may be written in another case, if that is clear."""
        expected = dict.fromkeys([*self.required, *self.optional])
        written = list(map(column_name, header))
        if written and (mark := COMMENT.match(written[0])) and written[0] not in expected:
            unmarked = written[0][mark.end() :]
            if folded(unmarked) in map(folded, expected):
                written[0] = unmarked
        missing = {name: folded(name) for name in expected if name not in written}
        others = [None if name in expected else folded(name) for name in written]
        for name, key in missing.items():
            if others.count(key) == 1 == [*missing.values()].count(key):
                written[others.index(key)] = name
        names: dict[str, None] = {}
        for position, name in enumerate(written):
            if name in names and name in self.required:
                raise TableError(f"two columns are named {name!r}")
            names[name if name and name not in names else f"{name or 'Unnamed'}: {position}"] = None
        return list(names)


def text_lines(content: bytes, encoding: str) -> io.TextIOWrapper:
    """The lines with their own endings, and without the file's byte order mark."""
    # With `surrogateescape`, bytes of another code page can be written back as they were.
    errors = "replace" if encoding.startswith(("utf-16", "utf-32")) else "surrogateescape"
    stream = io.TextIOWrapper(io.BytesIO(content), encoding, errors, newline="")
    if stream.read(1) != "\ufeff":
        stream.seek(0)
    return stream


def split_rows(content: bytes, dialect: Dialect, expected: Expected) -> Iterator[Row]:
    """Every part of the file. Files that were joined have several headers, which may differ."""
    stream = text_lines(content, dialect.encoding)
    for line, text in zip(range(1, dialect.n_title_lines + 1), stream, strict=False):
        yield Row("remark", line, text, [], [], False)
    names: list[str] = []
    numeric: list[int] = []  # the required columns that hold numbers
    is_below_header = False
    for line, text, cells, has_open_end in _csv_rows(stream, dialect):
        kind: Kind = "data"
        # The quick way, for the usual row.
        if not (numeric and _is_number_at(cells, numeric[0]) and not COMMENT.match(cells[0])):
            if not "".join(cells).strip(" \t\x1a\0"):
                kind = "remark"
            elif header := _as_header(cells, names, dialect, expected):
                kind, cells, names = "header", header, expected.names_in(header)
                numeric = [k for k, name in enumerate(names) if expected.holds_numbers(name)]
            else:
                kind = _kind_of(cells, names, expected, is_below_header)
        if kind != "remark":
            is_below_header = kind != "data"
        yield Row(kind, line, text, cells, names, has_open_end)


def _csv_rows(
    stream: Iterator[str], dialect: Dialect
) -> Iterator[tuple[int, str, list[str], bool]]:
    """The line, the text and the cells of each row, and whether its end is open."""
    of_row: list[str] = []
    has_open_end = False

    def lines() -> Iterator[str]:
        nonlocal has_open_end
        for line in stream:
            of_row.append(line)
            has_open_end = line[-1] not in "\r\n"
            if dialect.delimiter == BLANKS and "".join(of_row).count('"') % 2 == 0:
                line = (line if '"' in line else line.replace("\t", " ")).rstrip()
            yield line
        has_open_end = True  # a row that is still being read lacks its closing quote

    start, width = dialect.n_title_lines + 1, 0
    try:
        for cells in csv.reader(lines(), delimiter=dialect.delimiter, skipinitialspace=True):
            if has_open_end and len(of_row) > 1 and _holds_rows(cells[-1], dialect, width):
                raise TableError(f"line {start}: a quotation mark is not closed")
            yield start, "".join(of_row), cells, has_open_end
            start, width = start + len(of_row), width or len(cells)
            of_row.clear()
    except csv.Error as error:
        raise TableError(f"line {start}: {error}; is a quotation mark not closed?") from None


def _holds_rows(cell: str, dialect: Dialect, width: int) -> bool:
    return any(line.count(dialect.delimiter) >= width - 1 for line in cell.splitlines()[1:])


def _is_number_at(cells: list[str], column: int) -> bool:
    return column < len(cells) and _NUMBER.match(cells[column]) is not None


def _has_number(cells: list[str]) -> bool:
    return any(_NUMBER.match(cell) or truth_value_in(cell) is not None for cell in cells)


def _as_header(
    cells: list[str], names: list[str], dialect: Dialect, expected: Expected
) -> list[str] | None:
    """The cells of the header, if this row is the first one or repeats its names."""
    if dialect.delimiter == BLANKS and COMMENT.fullmatch(cells[0]):
        cells = cells[1:]  # as NumPy's savetxt writes a header
    if not names:
        return cells
    n_shared = len(folded_names(cells) & folded_names(names))
    if cells and (dialect.delimiter == BLANKS or COMMENT.match(cells[0])):  # it may be a sentence
        return cells if 2 * n_shared > len(names) == len(cells) else None
    return cells if n_shared >= min(2, len(names)) and not _has_number(cells) else None


def _kind_of(cells: list[str], names: list[str], expected: Expected, is_below_header: bool) -> Kind:
    """Of a row that is neither empty nor a header."""
    is_lone = len(names) > 1 and sum(bool(cell.strip()) for cell in cells) == 1
    numeric = [k for k, name in enumerate(names) if expected.holds_numbers(name)]
    if COMMENT.match(cells[0]):
        # An option or a label may start like a comment, as the size "#8" does.
        is_label = names[0] in expected.as_text or not _COMMENTED_OUT.fullmatch(cells[0])
        is_sentence = is_lone or (" " in cells[0] and not _has_number(cells))
        is_design = all(_is_number_at(cells, k) for k in numeric)
        return "data" if is_label and is_design and not is_sentence else "remark"
    required = [(n, cell) for n, cell in zip(names, cells, strict=False) if n in expected.required]
    if is_below_header and numeric:  # among units, 1 stands for none
        cells = [c if k in numeric or c.strip() != "1" else "-" for k, c in enumerate(cells)]
    if _has_number(cells) or (not numeric and any(c.strip(" -[]()") for _, c in required)):
        return "data"
    if is_lone and _OTHER_DELIMITER.search(cells[0]):
        return "data"  # which the reader refuses or reports, where a remark would vanish
    return "remark" if is_lone else "units" if is_below_header else "data"
