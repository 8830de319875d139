"""The options of a `Choice`, which may be any objects."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from pymoo_rdex.core.describe import signature
from pymoo_rdex.tabular.options import OptionMatcher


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

    def index(self, value: Any) -> int:
        """The option that `value` is, or else the one that it is most like."""
        if (known := self._indices.get(_key(value))) is not None:
            return known
        for matches in _likenesses(value):
            alike = [i for i, option in enumerate(self.options) if matches(option)]
            equal = [i for i in alike if _equal(self.options[i], value)]
            if len(alike) > 1 and not equal:
                raise ValueError(
                    f"{value!r:.80} is a copy, and several options look like it: give them "
                    "attributes that differ, or pass sampling= to minimize, which does not copy it"
                )
            if alike:
                return (equal or alike)[0]
        # A table may hold the option as text, as a rounded number, or as a blank for None.
        cell = None if isinstance(value, float) and math.isnan(value) else value
        if (found := OptionMatcher(self.options).index(cell)) is None:
            raise UnknownOption(f"{value!r:.80} is not one of its options")
        return found


def _key(value: Any) -> Any:
    """Tells 1, True and 1.0 apart, and needs no hash."""
    if isinstance(value, np.generic):
        value = value.item()
    return (type(value), value) if isinstance(value, str | int | float) else id(value)


def _likenesses(value: Any) -> list[Callable[[Any], bool]]:
    """`minimize` copies a warm start, and pymoo's sampling casts all options to one type."""
    own = signature(value)
    return [
        lambda option: type(option) is type(value) and signature(option) == own,
        lambda option: _equal(option, value),
        lambda option: _is_text(value) and _equal(np.asarray(option, object).astype(str), value),
    ]


def _is_text(value: Any) -> bool:
    return isinstance(value, np.str_ | np.ndarray) and value.dtype.kind == "U"


def _equal(one: Any, other: Any) -> bool:
    try:
        return bool(np.array_equal(np.asarray(one, object), np.asarray(other, object)))
    except (TypeError, ValueError):
        return False
