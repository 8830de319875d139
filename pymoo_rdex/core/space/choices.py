"""The options of a `Choice`, which may be any objects, and how a value finds its option."""

import inspect
import math
import re
from collections.abc import Iterable, Iterator
from enum import Enum
from functools import cached_property
from typing import Any

import numpy as np

from pymoo_rdex.core.describe import signature
from pymoo_rdex.tabular.cells import folded, is_rounded, spreadsheet_number

_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")
_BLANK_IN_PANDAS = {"None", "NA", "N/A", "n/a", "#N/A", "<NA>", "NULL", "null", "NaN", "nan"}


class UnknownOption(ValueError):
    pass


class ChoiceOptions:
    """Options by index, and back. An option that is listed twice counts once."""

    def __init__(self, options: Iterable[Any]) -> None:
        distinct = {_key(option): option for option in list(options)}
        self.options = list(distinct.values())
        self._indices = {key: index for index, key in enumerate(distinct)}

    def __reduce__(self) -> tuple[Any, ...]:
        return ChoiceOptions, (self.options,)  # copies of the options have other identities

    @cached_property
    def names(self) -> list[str | None]:
        return [_option_name(option) for option in self.options]

    @cached_property
    def numbers(self) -> list[float]:
        """What a spreadsheet makes of each name, or NaN if it stays text."""
        return [spreadsheet_number(name or "") for name in self.names]

    def index(self, value: Any) -> int:
        """The option that `value` is, or is a copy of, or names as the cell of a table does.

        Raises:
            UnknownOption: If there is none.
            ValueError: If there are several, which differ.
        """
        if (known := self._indices.get(_key(value))) is not None:
            return known
        alike: list[int] = []
        for matches in self._likenesses(value):
            alike = [i for i in alike or range(len(matches)) if matches[i]] or alike
            if alike and all(_is_copy(self.options[alike[0]], self.options[i]) for i in alike[1:]):
                return alike[0]
        if not alike:
            raise UnknownOption(f"{value!r:.80} is not one of its options")
        if value is None or isinstance(value, str | float):
            options = " or ".join(repr(self.options[i]) for i in alike)
            raise ValueError(f"{value or ''!r:.80} is ambiguous: it may stand for {options:.200}")
        raise ValueError(
            f"{value!r:.80} is a copy, and several options look like it: give them attributes "
            "that differ, or pass sampling= to minimize, which does not copy it"
        )

    def _likenesses(self, value: Any) -> Iterator[list[bool]]:
        """Which options `value` is like, from the strictest test to the loosest."""
        if not isinstance(value, str | int | float | None):  # `minimize` copies a warm start
            own = signature(value)
            yield [type(each) is type(value) and signature(each) == own for each in self.options]
        if isinstance(value, np.ndarray | np.str_) and value.dtype.kind == "U":
            # pymoo's sampling casts all options to one type.
            yield [_equal(np.asarray(each, object).astype(str), value) for each in self.options]
        yield [_equal(each, value) for each in self.options]
        is_blank = value is None or (isinstance(value, float) and math.isnan(value))
        if (text := "" if is_blank else _option_name(value)) is None:
            return
        text, names = text.strip(), [name and name.strip() for name in self.names]
        yield [name == text for name in names]
        yield [not text and name in _BLANK_IN_PANDAS for name in names]
        yield [name is not None and folded(name) == folded(text) for name in names]
        number = spreadsheet_number(text)
        yield [number == own for own in self.numbers]
        yield [is_rounded(number, own) or is_rounded(own, number, 12) for own in self.numbers]


def _option_name(option: Any) -> str | None:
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
        return _option_name(sorted(option, key=str))
    if isinstance(name := getattr(option, "name", None), str) and not hasattr(option, "__fspath__"):
        return name
    return None if _ADDRESS.search(str(option)) else str(option)


def _key(value: Any) -> Any:
    """Tells 1, True and 1.0 apart, and needs no hash."""
    if isinstance(value, np.generic):
        value = value.item()
    return (type(value), value) if isinstance(value, str | int | float) else id(value)


def _is_copy(one: Any, other: Any) -> bool:
    return type(one) is type(other) and _equal(one, other)


def _equal(one: Any, other: Any) -> bool:
    try:
        return bool(np.array_equal(np.asarray(one, object), np.asarray(other, object)))
    except (TypeError, ValueError):
        return False
