"""Reference fronts that a user gives, as an array, a table or a file."""

import os
import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.study.errors import StudyError, warn
from pymoo_rdex.study.files.numeric_file import read_sheet
from pymoo_rdex.study.names import problem_name
from pymoo_rdex.tabular.cells import folded, number_in
from pymoo_rdex.tabular.dialect import BLANKS, guess_dialect
from pymoo_rdex.tabular.matrix import Sheet, is_numbering

FrontSource = ArrayLike | os.PathLike[str]
UNNAMED = ""  # the key of a front that was given without its problem

# Such as f2, F_2, f[2], y2, obj 2 or Objective 2.
_OBJECTIVE = re.compile(r"(?<![a-z])(?:f|y|obj(?:ective)?s?|values?)[ _.\[({-]{0,2}(\d+)(?!\d)")
_VARIABLE = re.compile(r"(?<![a-z])(?:x|var(?:iable)?)[ _.\[({-]{0,2}\d")


def asks_for_pooling(source: FrontSource) -> bool:
    """Whether this stands for the front that the runs make together."""
    return isinstance(source, str) and source == "pooled"


def fronts_by_problem(
    fronts: Mapping[str, FrontSource] | FrontSource | None,
    chosen: Collection[str],
    known: Collection[str],
) -> dict[str, FrontSource]:
    """An unnamed front is for the only chosen problem, or asks to pool all that have no other."""
    if fronts is None:
        return {}
    given = fronts if isinstance(fronts, Mapping) else {UNNAMED: fronts}
    named = {problem_name(name): front for name, front in given.items() if name != UNNAMED}
    if unknown := [name for name in named if name not in known]:
        raise StudyError(f"there is a front for {unknown[0]}, but no problem of that name")
    if UNNAMED not in given:
        return named
    if (named or len(chosen) > 1) and not asks_for_pooling(given[UNNAMED]):
        raise StudyError("say which problem the front is for: --front PROBLEM=FILE")
    return dict.fromkeys(chosen, given[UNNAMED]) | named


def given_front(source: FrontSource, n_obj: int, name: str) -> Floats:
    """The front that a user gave for the problem `name`."""
    if isinstance(source, str | os.PathLike):
        origin = str(source)
        points, header = _points_and_header(read_sheet(Path(source), _names_objective), origin)
        names = _column_names(header, points.shape[1], origin)
    else:
        origin = f"the front of {name}"
        source = _without_text_columns(source)
        names = [folded(str(name)).strip() for name in getattr(source, "columns", ())]
        points = _as_numbers(source, origin)
    return checked_front(_objective_columns(points, names, n_obj, origin), n_obj, origin)


def checked_front(points: ArrayLike, n_obj: int, origin: str) -> Floats:
    """Return `points` as a finite float array of shape (points, n_obj)."""
    front = _as_numbers(points, origin)
    if front.ndim != 2 or front.shape[1] != n_obj or len(front) == 0:
        raise StudyError(
            f"{origin} has shape {front.shape}, but the problem has {n_obj} objectives: "
            "give one row a point and one column an objective"
        )
    broken = ~np.isfinite(front).all(axis=1)
    if broken.any():
        raise StudyError(f"{origin}: point {broken.argmax() + 1} is not finite")
    return front


def _names_objective(header: str) -> bool:
    return _OBJECTIVE.search(folded(header)) is not None


def _without_text_columns(table: Any) -> Any:
    """A DataFrame's columns of text are left out, as they are in a file."""
    if not hasattr(table, "iloc") or table.ndim != 2:
        return table

    def is_text(cell: object) -> bool:
        return isinstance(cell, str) and number_in(cell) is None

    has_names = any(_names_objective(str(name)) for name in table.columns)

    def is_kept(name: str, cells: Any) -> bool:
        if has_names:
            return _names_objective(name) or not any(map(is_text, cells))
        return cells.empty or not all(map(is_text, cells))

    return table.loc[:, [is_kept(str(name), column.dropna()) for name, column in table.items()]]


def _as_numbers(points: ArrayLike | FrontSource, origin: str) -> Floats:
    try:
        return np.array(np.ma.filled(np.ma.asarray(points, float), np.nan), ndmin=2)
    except (TypeError, ValueError) as error:
        raise StudyError(f"{origin} is not an array of numbers: {error}") from error


def _points_and_header(sheet: Sheet, origin: str) -> tuple[Floats, str]:
    named = (line for line in reversed(sheet.headings) if _names_objective(line))
    header = next(named, sheet.headings[-1] if sheet.headings else "")
    values, first = sheet.values, sheet.first_cells
    if not first or len(values) < 2 or len(_OBJECTIVE.findall(folded(header))) == len(first):
        return values, header
    is_above_labels = first[0] == "" and sheet.may_start_with_column_numbers
    if is_above_labels or _is_first_row_a_header(sheet, len(_cells(header)) == len(first), origin):
        return values[1:], ",".join(first)
    return values, header


def _is_first_row_a_header(sheet: Sheet, may_have_another: bool, origin: str) -> bool:
    """pandas heads columns with their numbers, which may as well be a point such as (0, 1).

    Unless the row's spelling and its place in the front agree, the user is told.
    """
    row, others = sheet.values[0], sheet.values[1:]
    if not is_numbering([f"{value:.17g}" for value in row]):
        return False
    is_off_front = (row <= others).all(axis=1).any() or (others <= row).all(axis=1).any()
    if not sheet.may_start_with_column_numbers:  # written as 0.0, 1.0
        is_header, is_sure = False, not is_off_front
    else:
        stands_out = not any(re.fullmatch(r"-?\d+", cell) for cell in sheet.cells)
        is_header = is_off_front or (stands_out and not may_have_another)
        is_sure = stands_out and is_off_front if is_header else may_have_another and not stands_out
    if not is_sure:
        warn(
            f"{origin}: the first row, {', '.join(sheet.first_cells)}, may be a point or the "
            f"columns' numbers. It is read as {'a header' if is_header else 'a point'}; to be "
            "sure, head the columns f1, f2, ..."
        )
    return bool(is_header)


def _column_names(header: str, width: int, origin: str) -> list[str]:
    cells = _cells(header)
    if guess_dialect([header]).delimiter != BLANKS:  # empty columns at the end were dropped
        for name in filter(_OBJECTIVE.fullmatch, cells[width:]):
            raise StudyError(f"{origin}: the column {name} holds no numbers")
    if len(cells) == width:
        return cells
    # Blanks may separate the names, and stand inside them too.
    return [match[0] for match in _OBJECTIVE.finditer(folded(header))]


def _objective_columns(points: Floats, cells: list[str], n_obj: int, origin: str) -> Floats:
    """Go by the header's cells where they number the objectives, and otherwise by position."""
    if not cells or points.shape[1:] != (len(cells),):
        return points
    if cells[0] in ("", "unnamed: 0", "index"):  # a table's row labels
        points, cells = points[:, 1:], cells[1:]
    width = len(cells)
    if is_numbering(cells):
        cells = [f"f{cell}" for cell in cells]
    columns = {
        k: int(match[1]) for k, cell in enumerate(cells) if (match := _OBJECTIVE.search(cell))
    }
    if not columns and all(map(_VARIABLE.search, cells)):
        raise StudyError(f"{origin} is headed {', '.join(cells)}, like variables: give objectives")
    numbers = list(columns.values())
    if len(columns) == n_obj and is_numbering(list(map(str, numbers))):
        return points[:, sorted(columns, key=columns.__getitem__)]
    is_in_order = numbers == sorted(numbers) and (
        len(columns) == width or all(number <= k + 1 for k, number in columns.items())
    )
    if width == n_obj and (not is_in_order or any(map(_VARIABLE.match, cells))):
        raise StudyError(
            f"{origin} is headed {', '.join(cells)}: name the objectives f1 to f{n_obj}"
        )
    return points


def _cells(header: str) -> list[str]:
    text = folded(header).lstrip("#% ").rstrip(",;|\t ").removeprefix("|")
    return [cell.strip(" '") for cell in guess_dialect([text]).split(text)] if text else []
