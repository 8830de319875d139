"""A design in its three forms: the simulator's dict, a row of floats, and the cells of the log."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pymoo.core.variable import Binary, Choice, Integer, Real

from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.tabular.cells import TableError
from pymoo_rdex.tabular.named import Table
from pymoo_rdex.tabular.options import OptionMatcher, option_name

Row = tuple[float, ...]  # a choice is the index of its option

# A spreadsheet keeps 15 digits, and some programs misread the last few of them.
RELATIVE_ROUNDING = 1e-12


class Variables:
    """The `vars=` of a design problem."""

    def __init__(self, variables: Mapping[str, Any]) -> None:
        if not isinstance(variables, Mapping) or not variables:
            raise ValueError(f"vars must map names to variables, got {variables!r:.80}")
        self.names = list(variables)
        self.options = {n: list(v.options) for n, v in variables.items() if isinstance(v, Choice)}
        self.matchers = {name: OptionMatcher(options) for name, options in self.options.items()}
        self.types = [_type_of(name, variable) for name, variable in variables.items()]
        self._discrete = {
            n: t for n, t in zip(self.names, self.types, strict=True) if t is not float
        }
        self._bounds = [self._bounds_of(name, variable) for name, variable in variables.items()]

    def signature(self) -> Any:
        """Equal for two objects that read a log alike."""
        return self.names, self.types, self._bounds, [m.names for m in self.matchers.values()]

    def check_option_names(self) -> None:
        for name, options in self.options.items():
            for option, text in zip(options, self.matchers[name].names, strict=True):
                index = self.matchers[name].index(option)
                if text is None or index is None or repr(options[index]) != repr(option):
                    raise ValueError(
                        f"the option {option!r:.60} of {name!r} has no name of its own for the log "
                        "and the table. Give it a `name` attribute, or use strings as options and "
                        "look the objects up in the simulator"
                    )

    def row_of(self, design: Mapping[str, Any] | Sequence[Any]) -> Row:
        if not isinstance(design, Mapping):
            design = dict(zip(self.names, design, strict=True))
        row = []
        for name in self.names:
            if name not in design:
                raise ValueError(f"a design lacks the variable {name!r}")
            matcher = self.matchers.get(name)
            value = matcher.index(design[name]) if matcher else design[name]
            if value is None or not math.isfinite(value):
                raise ValueError(f"{design[name]!r:.80} is no value of the variable {name!r}")
            row.append(float(value))
        return tuple(row)

    def design_of(self, row: Sequence[float]) -> dict[str, Any]:
        """With Python's own types, and the very objects that are the options."""
        design: dict[str, Any] = dict(zip(self.names, row, strict=True))
        for name, kind in self._discrete.items():
            if name in self.options:
                design[name] = self.options[name][int(design[name])]
            elif kind(design[name]) == design[name]:
                design[name] = kind(design[name])
        return design

    def cells_of(self, design: Mapping[str, Any]) -> dict[str, Any]:
        cells = dict(design)
        for name in self.options:
            option = design[name].item() if isinstance(design[name], np.generic) else design[name]
            cells[name] = option if type(option) in (bool, int, float) else option_name(option)
        return cells

    def rows_in(self, table: Table) -> Floats:
        """The designs of a log. An option that is no longer offered becomes NaN."""
        columns = []
        for name in self.names:
            if name in self.matchers:
                columns.append(
                    np.array([*map(self.matchers[name].index, table.columns[name])], float)
                )
                continue
            columns.append(table.numbers(name))
            for row in np.flatnonzero(~np.isfinite(columns[-1])):
                raise TableError(f"line {table.lines[row]} has no value for the variable {name!r}")
        X = np.column_stack(columns)
        nearest = X.clip(*np.transpose(self._bounds))
        return np.where(abs(nearest - X) <= RELATIVE_ROUNDING * abs(X), nearest, X)

    def contains(self, X: Floats) -> NDArray[np.bool_]:
        lower, upper = np.transpose(self._bounds)
        is_real = np.array([kind is float for kind in self.types])
        return ((lower <= X) & (X <= upper) & (is_real | (X == np.rint(X)))).all(axis=1)

    def _bounds_of(self, name: str, variable: Any) -> tuple[float, float]:
        if isinstance(variable, Choice | Binary):
            return 0, len(self.options.get(name, (False, True))) - 1
        lower, upper = variable.bounds
        if lower is None or upper is None or not 0 <= upper - lower < math.inf:
            raise ValueError(
                f"variable {name!r} has the bounds {variable.bounds!r}: give it finite bounds, "
                "as bounds=(lower, upper)"
            )
        return float(lower), float(upper)


def _type_of(name: str, variable: Any) -> type:
    for cls, kind in (Real, float), (Integer, int), (Binary, bool), (Choice, int):
        if isinstance(variable, cls):
            return kind
    raise TypeError(
        f"variable {name!r} is a {type(variable).__name__}: use LogReal, or pymoo's Real, Integer, "
        "Binary or Choice"
    )
