"""The options of a `Choice` as cells of a table, and the way back."""

import inspect
import math
import re
from collections.abc import Iterable
from enum import Enum
from typing import Any

import numpy as np

from pymoo_rdex.tabular.cells import number_in, truth_value_in, without_typography

_RELATIVE_TOLERANCE = 1e-9  # for a number that a spreadsheet or a formula has rounded
_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")


def option_name(option: Any) -> str | None:
    """A text for the option that is the same in every process, or None if it has none."""
    if isinstance(option, np.generic | np.ndarray):
        option = option.tolist()
    if isinstance(option, Enum):
        return option.name
    if option is None or isinstance(option, str | int | float):
        return str(option)
    if inspect.isroutine(option) or inspect.isclass(option):
        return None if option.__name__ == "<lambda>" else option.__name__
    if isinstance(option, set | frozenset):  # their order differs between processes
        return option_name(sorted(option, key=str))
    if isinstance(name := getattr(option, "name", None), str) and not hasattr(option, "__fspath__"):
        return name
    return None if _ADDRESS.search(str(option)) else str(option)


class OptionMatcher:
    """Finds the option that a cell stands for, even after a spreadsheet has respelt it."""

    def __init__(self, options: Iterable[Any]) -> None:
        self.names = [option_name(option) for option in options]
        self._found: dict[str, int | None] = {
            name.strip(): index for index, name in enumerate(self.names) if name is not None
        }
        self._numbers = {index: _as_number(name) for name, index in self._found.items()}

    def index(self, cell: Any) -> int | None:
        """The position of the option, or None if the cell matches none."""
        if cell is None:  # pandas saves the option None as a blank cell
            return self._found.get("", self._found.get("None"))
        text = (option_name(cell) or "").strip()
        if text not in self._found:
            self._found[text] = self._nearest(_as_number(text))
        return self._found[text]

    def _nearest(self, number: float) -> int | None:
        distances = {
            index: abs(own - number)
            for index, own in self._numbers.items()
            if math.isclose(own, number, rel_tol=_RELATIVE_TOLERANCE)
        }
        return min(distances, key=distances.__getitem__, default=None)


def _as_number(text: str) -> float:
    """NaN, which equals nothing, unless the text is a number or a truth value."""
    truth_value = truth_value_in(text)
    number = number_in(without_typography(text)) if truth_value is None else float(truth_value)
    return math.nan if number is None else number
