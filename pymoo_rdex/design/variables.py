"""A design in its three forms: the simulator's dict, a row of floats, and the cells of the log."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pymoo_rdex.core.space import NamedSpace
from pymoo_rdex.core.space.choices import ChoiceOptions, UnknownOption
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.tabular.cells import GuardedText, TableError, is_rounded
from pymoo_rdex.tabular.named import Table

Row = tuple[float, ...]  # a choice is the index of its option

# A spreadsheet keeps 15 digits, and some programs misread the last few of them.
RELATIVE_ROUNDING = 1e-12


class Variables:
    """The `vars=` of a design problem. Unlike the rows of `space`, its rows hold no logarithms."""

    def __init__(self, variables: Mapping[str, Any]) -> None:
        self.space = space = NamedSpace(variables)
        self.names, self.types, self.discrete = space.names, space.types, space.discrete
        self.lower, self.upper = space.plain_box
        self.options = {name: choice.options for name, choice in space.choices.items()}
        self._cells = {name: _cells_of_options(choice) for name, choice in space.choices.items()}
        self._whole = {n: t for n, t in zip(self.names, self.types, strict=True) if t is not float}

    def signature(self) -> Any:
        """Equal for two objects that read a log alike."""
        return self.names, self.types, self.lower.tolist(), self.upper.tolist(), self._cells

    def check_option_names(self) -> None:
        for name, choice in self.space.choices.items():
            first_with_name: dict[str, Any] = {}
            for option, text in zip(choice.options, choice.names, strict=True):
                first = first_with_name.setdefault((text or "").strip(), option)
                if text is None or repr(first) != repr(option):
                    raise ValueError(
                        f"the option {option!r:.60} of {name!r} has no name of its own for the log "
                        "and the table. Give it a `name` attribute, or use strings as options and "
                        "look the objects up in the simulator"
                    )

    def row_of(self, design: Mapping[str, Any] | Sequence[Any]) -> Row:
        row = tuple(self.space.plain_row(design, "a design"))
        for name, value in zip(self.names, row, strict=True):
            if not math.isfinite(value):
                raise ValueError(f"{value} is no value of the variable {name!r}")
        return row

    def design_of(self, row: Sequence[float]) -> dict[str, Any]:
        """With Python's own types, and the very objects that are the options."""
        design: dict[str, Any] = dict(zip(self.names, row, strict=True))
        for name, kind in self._whole.items():
            if name in self.options:
                design[name] = self.options[name][int(design[name])]
            elif kind(design[name]) == design[name]:
                design[name] = kind(design[name])
        return design

    def cells_of(self, design: Mapping[str, Any]) -> dict[str, Any]:
        cells = dict(design)
        for name, choice in self.space.choices.items():
            cells[name] = self._cells[name][choice.index(design[name])]
        return cells

    def rows_in(self, table: Table) -> Floats:
        """The designs of a log. A blank cell, or an option that is not offered, becomes NaN."""
        X = np.column_stack(
            [self._indices(table, n) if n in self.options else table.numbers(n) for n in self.names]
        )
        X[np.isinf(X)] = math.nan
        # A value at a bound may have been rounded to one just outside.
        nearest = X.clip(self.lower, self.upper)
        distance = np.where(self.discrete, 0, abs(nearest - X))
        for row, column in np.argwhere((distance > 0) & (distance < 1e-5 * abs(X))):
            shown, bound = X[row, column], nearest[row, column]
            if abs(shown - bound) <= RELATIVE_ROUNDING * abs(shown) or is_rounded(shown, bound):
                X[row, column] = bound
        return X

    def contains(self, X: Floats) -> NDArray[np.bool_]:
        return np.asarray(self._holds(X).all(axis=1))

    def fault_in(self, table: Table, row: int) -> str:
        """Names the cell that puts this row of a log outside the space."""
        alone = Table(columns={n: [table.columns[n][row]] for n in self.names}, lines=[0])
        name = self.names[self._holds(self.rows_in(alone)).argmin()]
        cell, line = table.columns[name][row], table.lines[row]
        if cell is None or cell != cell:
            return f"line {line} has no value for {name!r}"
        allowed = "options" if name in self.options else "values"
        return f"line {line} has {cell!r:.40} for {name!r}, which is not one of its {allowed}"

    def _holds(self, X: Floats) -> NDArray[np.bool_]:
        is_whole: NDArray[np.bool_] = X == np.rint(X)
        return (self.lower <= X) & (X <= self.upper) & (is_whole | ~self.discrete)

    def _indices(self, table: Table, name: str) -> Floats:
        cells, indices = table.columns[name], {}
        for cell in dict.fromkeys(cells):
            try:
                indices[cell] = float(self.space.choices[name].index(cell))
            except UnknownOption:
                indices[cell] = math.nan
            except ValueError as error:
                line = table.lines[cells.index(cell)]
                raise TableError(f"line {line}, column {name!r}: {error}. Write which") from None
        return np.array([indices[cell] for cell in cells])


def _cells_of_options(choice: ChoiceOptions) -> list[Any]:
    """Options such as "1.1" and "1.10", which a spreadsheet would merge, are guarded from it."""
    order, numbers = np.argsort(choice.numbers), np.sort(choice.numbers)
    merges = np.isclose(numbers[:-1], numbers[1:], rtol=1e-9, atol=0)
    merging = {*order[:-1][merges], *order[1:][merges]}
    cells = []
    for index, (option, name) in enumerate(zip(choice.options, choice.names, strict=True)):
        value = option.item() if isinstance(option, np.generic) else option
        cell = value if type(value) in (bool, int, float) else name
        cells.append(GuardedText(name) if index in merging else cell)
    return cells
