"""The rows of a log as arrays, judged by the present variables and specification."""

import math
from array import array
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from pymoo_rdex.design.log import Record
from pymoo_rdex.design.simulation import NAN_ERROR
from pymoo_rdex.design.variables import RELATIVE_ROUNDING, Row, Variables
from pymoo_rdex.kernels.jit import Floats, Ints
from pymoo_rdex.tabular.named import Table

_FAILURES = ("failed", "fail", "failure", "timeout", "error", "crashed")  # ours, and usual others


class Results:
    """Simulations that have ended.

    Attributes:
        X: The designs, as rows of floats.
        values: The values of `names`. All are NaN in a row that failed or is incomplete.
        failed: Rows of simulations that failed, or that have NaN for one of `names`.
        incomplete: The other rows that lack one of `names`.
        inside: Rows within the present bounds and options.
    """

    def __init__(self, table: Table, variables: Variables, names: list[str]) -> None:
        self.table, n_rows = table, len(table.lines)
        columns: dict[str, Any] = table.columns
        for name, cells in columns.items():
            if set(map(type, cells)) == {float}:
                columns[name] = array("d", cells)  # a quarter of the memory
        self.X = variables.rows_in(table)
        self.inside = variables.contains(self.X)
        self.values = np.column_stack([self._numbers(name, variables) for name in names])
        blank = np.array([[cell is None for cell in self.cells(name)] for name in names], bool).T
        undefined = np.isnan(self.values)
        self.failed = (undefined & ~blank).any(axis=1) & self.inside
        for row, status, error in zip(
            range(n_rows), self.cells("status"), self.cells("error"), strict=True
        ):
            if status and status.strip().lower() in _FAILURES:
                # NaN in an output that is no longer asked for does no harm.
                is_harmless = (error or "").startswith(NAN_ERROR) and not undefined[row].any()
                self.failed[row] = not is_harmless
        self.incomplete = undefined.any(axis=1) & ~self.failed
        self.lacking = [n for k, n in enumerate(names) if blank[self.incomplete, k].any()]
        self.values[self.failed | self.incomplete] = math.nan

    def cells(self, name: str) -> Sequence[Any]:
        return self.table.columns.get(name) or [None] * len(self.table.lines)

    def usable_rows(self) -> Ints:
        """One row for each design that a run can start from, whatever the order of the file."""
        rows = np.flatnonzero(self.inside & ~self.incomplete)[::-1]
        rows = rows[np.argsort(self.failed[rows], kind="stable")]  # the latest success counts
        rows = rows[np.unique(self.X[rows], axis=0, return_index=True)[1]]
        # They are now sorted by the first variable, which would bias any part of them.
        return rows[np.argsort(np.arange(len(rows)) * math.sqrt(2) % 1)]

    def find(self, row: Row) -> Floats | None:
        """The values of a design."""
        return None if (position := self.find_row(row)) is None else self.values[position]

    def find_row(self, row: Row) -> int | None:
        """The position of a design, which the file may hold with fewer digits."""
        weights, keys, order = self._index
        if not len(keys):
            return None
        x = np.array(row)
        key, margin = x @ weights, 2 * RELATIVE_ROUNDING * (abs(x) @ weights)
        near = order[keys.searchsorted(key - margin) : keys.searchsorted(key + margin, "right")]
        same = [i for i in near if (abs(self.X[i] - x) <= RELATIVE_ROUNDING * abs(x)).all()]
        return min(same, key=lambda i: (abs(self.X[i] - x).sum(), self.failed[i], -i), default=None)

    @cached_property
    def _index(self) -> tuple[Floats, Floats, Ints]:
        """The rows sorted by a weighted sum of their variables, for a binary search."""
        rows = np.flatnonzero(~self.incomplete & ~np.isnan(self.X).any(axis=1))
        sizes = abs(self.X[rows]).max(axis=0, initial=0)
        weights = np.exp(np.sin(np.arange(len(sizes)))) / np.where(sizes > 0, sizes, 1)
        keys = self.X[rows] @ weights
        return weights, np.sort(keys), rows[np.argsort(keys)]

    def _numbers(self, name: str, variables: Variables) -> Floats:
        if name in variables.options:
            options = np.array([*variables.options[name], math.nan], dtype=float)
            return options[
                np.nan_to_num(self.X[:, variables.names.index(name)], nan=-1).astype(int)
            ]
        if name in self.table.columns:
            return self.table.numbers(name)
        return np.full(len(self.X), math.nan)


def with_records(table: Table, records: list[Record]) -> Table:
    """A table that has the rows of `table`, and then `records`."""
    if not records:
        return table
    names = table.columns | {name: None for record in records for name in record}
    blank = [None] * len(table.lines)
    columns = {
        name: [*table.columns.get(name, blank), *(record.get(name) for record in records)]
        for name in names
    }
    return Table(columns=columns, lines=table.lines + [0] * len(records))
