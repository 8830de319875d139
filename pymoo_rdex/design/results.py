"""The rows of a log as arrays, read by the present variables and the outputs that are needed."""

import math
from array import array
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from pymoo_rdex.design.log import Record
from pymoo_rdex.design.simulation import NAN_ERROR, RESERVED_NAMES
from pymoo_rdex.design.specification import columns_of
from pymoo_rdex.design.variables import RELATIVE_ROUNDING, Row, Variables
from pymoo_rdex.kernels.jit import Bools, Floats, Ints
from pymoo_rdex.tabular.cells import is_rounded
from pymoo_rdex.tabular.named import Table

PLANNED = "planned"
_PENDING = "pending"
_SUCCESSES = (
    *("ok", "okay", "success", "successful", "succeeded", "done", "complete", "completed"),
    *("finished", "converged", "pass", "passed", "true"),
)
# Excel saves a number in 11 characters. That leaves nine digits, or six with an exponent.
_ERROR_OF_9_DIGITS, _ERROR_OF_6_DIGITS = 5e-9, 5e-6


class Results:
    """Each row has either succeeded or failed, or it is planned or incomplete.

    Attributes:
        X: The designs, as rows of floats. NaN is a blank cell, or an option no longer offered.
        inside: Rows within the present bounds and options.
        failed: Rows whose status is no success, or that have NaN for one of `names`.
        planned: Rows that wait for their results.
        incomplete: Rows from a time when one of `names` was no output.
        has_outputs: Rows whose numbers count. A failure's do if its only fault is a NaN.
        outputs: The values of each of `names`, with a column for each element.
    """

    def __init__(self, table: Table, variables: Variables, names: list[str]) -> None:
        self.table, self.variables, n_rows = table, variables, len(table.lines)
        columns: dict[str, Any] = table.columns
        self._cells, self._pending = columns.copy(), dict[str, Bools]()
        for name, cells in columns.items():
            types = set(map(type, cells))
            if types == {float}:
                columns[name] = self._cells[name] = array("d", cells)  # a quarter of the memory
            elif str in types and name not in (*variables.names, *RESERVED_NAMES):
                marks = self._pending[name] = _marked(cells, lambda text: text.lower() == _PENDING)
                self._cells[name] = [None if m else c for c, m in zip(cells, marks, strict=True)]
        self.X = variables.rows_in(table)
        self.inside = variables.contains(self.X)
        self.outputs: dict[str, Floats] = {}
        self._blank = np.ones((n_rows, len(names)), dtype=bool)
        undefined = self._blank.copy()
        for k, name in enumerate(names):
            self.outputs[name], self._blank[:, k] = self._elements(name)
            undefined[:, k] = np.isnan(self.outputs[name]).any(axis=1)
        self._classify(undefined)
        for values in self.outputs.values():
            values[~self.has_outputs | self.incomplete] = math.nan

    def _classify(self, undefined: Bools) -> None:
        words = self.cells("status")
        says_ok = _marked(words, lambda word: word.lower() in _SUCCESSES)
        says_planned = _marked(words, lambda word: word.lower() in (PLANNED, _PENDING))
        says_failed = _marked(words, bool) & ~says_ok & ~says_planned
        for name in self.outputs:
            for column in self._pending.keys() & columns_of(name, self._cells):
                says_planned |= self._pending[column]
        # NaN in one output leaves the others valid, and does no harm once it is not asked for.
        blames_nan = _marked(self.cells("error"), lambda text: text.startswith(NAN_ERROR))
        has_gaps = self._blank.any(axis=1)
        is_empty = has_gaps & self._blank.all(axis=1)
        if (is_empty & says_ok).any():  # such a row may hold the answers to an earlier question
            for values in self._numeric_columns().values():
                is_empty &= ~says_ok | np.isnan(values)
        self.planned = ~says_failed & has_gaps & (is_empty | says_planned)
        self.has_outputs = ~self.planned & (~says_failed | blames_nan)
        has_nan = (undefined & ~self._blank).any(axis=1) | (says_failed & has_gaps)
        self.failed = ~self.planned & (has_nan | ~self.has_outputs)
        self.incomplete = has_gaps & ~self.planned & ~self.failed
        self.succeeded = ~(self.planned | self.failed | self.incomplete)

    def cells(self, name: str) -> Sequence[Any]:
        return self._cells.get(name) or [None] * len(self.table.lines)

    def record_at(self, position: int) -> Record:
        return {name: cells[position] for name, cells in self.table.columns.items()}

    def numeric_outputs(self) -> dict[str, Floats]:
        """Each column of outputs that holds no text, with NaN in the rows without outputs."""
        columns = self._numeric_columns().items()
        return {name: np.where(self.has_outputs, values, math.nan) for name, values in columns}

    def variable_values(self, name: str) -> Floats:
        """Of a variable that has only numbers."""
        column = self.X[:, self.variables.names.index(name)]
        if name not in self.variables.options:
            return column
        options = np.array([*self.variables.options[name], math.nan], dtype=float)
        return options[np.nan_to_num(column, nan=-1).astype(int)]

    def gaps(self) -> list[str]:
        """For each reason that makes rows useless, how many rows lack what."""
        found, names = [], self.variables.names
        unknown = np.argwhere(np.isnan(self.X))
        if rows := sorted({i for i, k in unknown if not isinstance(self.cells(names[k])[i], str)}):
            fault = self.variables.fault_in(self.table, rows[0])
            found.append(f"{len(rows)} rows lack a variable ({fault})")
        if self.incomplete.any():
            lacking = compress(self.outputs, np.asarray(self._blank[self.incomplete].any(axis=0)))
            listed = ", ".join(map(repr, lacking))
            found.append(f"{self.incomplete.sum()} rows have no value for {listed:.200}")
        return found

    def design_numbers(self) -> Ints:
        """A number for each row, which the rows of one design share."""
        numbers = np.zeros(len(self.X), dtype=np.int64)
        for column, is_real in zip(self.X.T, ~self.variables.discrete, strict=True):
            if numbers.max(initial=0) >= len(numbers) - 1:
                break
            order = np.argsort(column)
            values, ranks = column[order], np.zeros_like(numbers)
            is_same = np.diff(values) <= is_real * RELATIVE_ROUNDING * abs(values[1:])
            ranks[order[1:]] = np.cumsum(~is_same)
            numbers = np.unique(numbers * len(numbers) + ranks, return_inverse=True)[1]
        return numbers

    def positions_of(self, row: Row) -> list[int]:
        """The rows of a design, which a spreadsheet may have saved with fewer digits."""
        if not len(self.X):
            return []
        (weights, keys, order), x = self._index, np.array(row)
        is_real, size = ~self.variables.discrete, abs(x)
        has_9_digits = (1e-3 <= size) & (size < 1e11)
        most = np.where(has_9_digits, _ERROR_OF_9_DIGITS * size.clip(1), _ERROR_OF_6_DIGITS * size)
        key, margin = x @ weights, 2 * (most @ weights)
        near = order[keys.searchsorted(key - margin) : keys.searchsorted(key + margin, "right")]
        if not len(near):
            return []
        errors = abs(self.X[near] - x)
        is_same = errors <= is_real * RELATIVE_ROUNDING * size
        if not is_same.all(axis=1).any():
            may_be_rounded = (errors <= is_real * most).all(axis=1)
            for i, k in np.argwhere(may_be_rounded[:, None] & ~is_same):
                is_same[i, k] = is_rounded(self.X[near[i], k], row[k])
        return sorted(near[is_same.all(axis=1)].tolist())

    @cached_property
    def _index(self) -> tuple[Floats, Floats, Ints]:
        """The rows sorted by a weighted sum of their variables, for a binary search."""
        rows = np.flatnonzero(~np.isnan(self.X).any(axis=1))
        sizes = abs(self.X[rows]).max(axis=0, initial=0)
        weights = np.exp(np.sin(np.arange(len(sizes)))) / np.where(sizes > 0, sizes, 1)
        keys = self.X[rows] @ weights
        return weights, np.sort(keys), rows[np.argsort(keys)]

    def _elements(self, name: str) -> tuple[Floats, Bools]:
        """An output, and the rows that lack it, or an element before its last one.

        A short array repeats its first value. For one that was told, only its range may be known.
        """
        elements = [column for column in columns_of(name, self._cells) if column != name]
        if elements and name in self._cells:  # in one row, `s` and `s[0]` are outputs of their own
            pairs = zip(self._cells[name], self._cells[elements[0]], strict=True)
            elements = [] if any(None not in pair for pair in pairs) else elements
        others = [c for c in (name, f"{name}[min]", f"{name}[max]") if c in self._cells]
        if not (columns := elements + others):
            return np.full((len(self.X), 1), math.nan), np.ones(len(self.X), dtype=bool)
        table = Table(columns=self._cells, lines=self.table.lines)
        values = np.column_stack([table.numbers(column) for column in columns])
        if not np.isnan(values).any():
            return values, np.zeros(len(self.X), dtype=bool)
        blank = np.array([[c is None for c in self._cells[n]] for n in columns], dtype=bool).T
        first = values[np.arange(len(values)), blank.argmin(axis=1)]
        lacks = blank.all(axis=1) | (np.diff(1 * blank[:, : len(elements)]) < 0).any(axis=1)
        for column in self._pending.keys() & elements:
            lacks |= self._pending[column]
        return np.where(blank, first[:, None], values), lacks

    def _numeric_columns(self) -> dict[str, Floats]:
        return {
            name: np.array(cells, dtype=float)
            for name, cells in self._cells.items()
            if name not in (*self.variables.names, *RESERVED_NAMES)
            and str not in set(map(type, cells))
        }


def with_records(table: Table, records: list[Record]) -> Table:
    """A table that has the rows of `table`, and then `records`."""
    if not records:
        return table
    names = table.columns | {name: None for record in records for name in record}
    blank = [None] * len(table.lines)
    columns = {
        name: [*table.columns.get(name, blank), *[record.get(name) for record in records]]
        for name in names
    }
    return Table(columns=columns, lines=table.lines + [0] * len(records))


def results_in(records: list[Record], variables: Variables, names: list[str]) -> Results:
    empty = Table(columns={name: [] for name in variables.names})
    return Results(with_records(empty, records), variables, names)


def _marked(cells: Sequence[Any], test: Callable[[str], bool]) -> Bools:
    """The cells that hold a text which passes the test."""
    passing = {cell for cell in set(cells) if isinstance(cell, str) and test(cell.strip())}
    return np.fromiter(map(passing.__contains__, cells), bool, len(cells))
