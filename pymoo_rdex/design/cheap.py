"""The `cheap=` function of a design problem: named outputs that need no simulation."""

import math
from collections.abc import Callable, Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from pymoo_rdex.design.variables import Variables
from pymoo_rdex.kernels.jit import Bools, Floats

CheapFunction = Callable[[dict[str, Any]], Mapping[str, Any]]


class Cheap:
    """The function is called once at the start, to learn its outputs.

    Attributes:
        names: Its outputs.
        example: Their values at that call, by column. An array has the columns `name[0]`, ...
    """

    def __init__(self, function: CheapFunction | None, design: dict[str, Any]) -> None:
        self._function = function
        outputs = self._outputs(design)
        self.names, self.example = list(outputs), _as_columns(outputs, design)

    def columns(self, designs: Iterable[Mapping[str, Any]]) -> dict[str, Floats]:
        return self._stacked(map(self._values, designs))

    def columns_at(self, X: Floats, inside: Bools, variables: Variables) -> dict[str, Floats]:
        """For the rows of a log. Outside the bounds the function may fail, which gives NaN."""

        def values(row: Floats, is_inside: bool) -> list[float]:
            try:
                return self._values(variables.design_of(row.tolist()))
            except Exception:
                if is_inside:
                    raise
                return [math.nan] * len(self.example)

        return self._stacked(map(values, X, inside))

    def _stacked(self, rows: Iterable[list[float]]) -> dict[str, Floats]:
        if not self.example:
            return {}
        values = np.array(list(rows), dtype=float).reshape(-1, len(self.example))
        return dict(zip(self.example, values.T, strict=True))

    def _values(self, design: Mapping[str, Any]) -> list[float]:
        columns = _as_columns(self._outputs(design), design)
        if columns.keys() != self.example.keys():
            raise ValueError(
                f"cheap must give the same outputs for each design, but gave {list(columns)!s:.200}"
                f" for {design} and {list(self.example)!s:.200} before"
            )
        return [columns[name] for name in self.example]

    def _outputs(self, design: Mapping[str, Any]) -> Mapping[str, Any]:
        try:
            outputs = self._function(dict(design)) if self._function else {}
        except Exception as error:
            error.add_note(
                f"cheap raised this for the design {design}. It is called for any design within "
                "the bounds, so let it return NaN where a formula has no value."
            )
            raise
        if not isinstance(outputs, Mapping):
            raise TypeError(f"cheap must return a dict of named outputs, but gave {outputs!r:.200}")
        return outputs


def _as_columns(outputs: Mapping[str, Any], design: Mapping[str, Any]) -> dict[str, float]:
    columns = {}
    for name, value in outputs.items():
        if isinstance(value, float | Real):  # the test for a float is much faster
            columns[name] = float(value)
            continue
        array: Any = np.ma.ravel(np.ma.array(value, dtype=object))
        if not array.size or not all(isinstance(v, Real | np.bool_) for v in array.compressed()):
            raise ValueError(f"the cheap output {name!r} is no number: {value!r:.80} for {design}")
        numbers = np.ma.filled(array.astype(float), math.nan).tolist()
        names = [name] if array.size == 1 else [f"{name}[{k}]" for k in range(array.size)]
        columns.update(zip(names, numbers, strict=True))
    return columns
