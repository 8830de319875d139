"""A problem's attributes as plain data, to tell whether stored values still belong to it."""

import dataclasses
import functools
import inspect
import sys
from collections.abc import Mapping
from decimal import Decimal
from enum import Enum
from fractions import Fraction
from types import SimpleNamespace
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from pymoo_rdex.core.describe.values import DEEPEST, LONGEST_LIST, describe, difference

ORIGIN = "evaluated_on"  # the key in `Individual.data` for the description of its problem
_VARIES = "(changes during a run)"
# How a problem is run, what pymoo caches, and the second copy that its wrappers keep.
_INCIDENTAL = (
    *("elementwise", "elementwise_func", "elementwise_runner", "exclude_from_serialization"),
    *("callback", "cache", "__super__"),
)
_PYMOOS = set(vars(Problem()))  # a release of pymoo may add to these
_VALUES = int | float | str | np.generic | np.ndarray | Enum


class ProblemDescription:
    """Made when a run is set up. What then changes, such as a counter, does not identify it."""

    def __init__(self, problem: Problem) -> None:
        self.values = _attributes(problem, skipped=set())

    def updated(self, problem: Problem) -> dict[str, Any]:
        """`values`, with a mark on everything that has changed since the set-up."""
        varying = {name for name, value in self.values.items() if value == _VARIES}
        self.values = _marked(self.values, _attributes(problem, varying))
        return self.values

    def adopt_marks(self, stored: dict[str, Any]) -> None:
        """Take over a stored description that has no `difference` from this one."""
        self.values = self.values | stored

    def difference(self, stored: dict[str, Any], is_complete: bool = True) -> str | None:
        """The first change since `stored`. Unless that `is_complete`, a new name is no change."""
        added = [name for name in self.values if name.rpartition(".")[2] not in _PYMOOS]
        for name in [*stored, *added] if is_complete else stored:
            old, new = stored.get(name), self.values.get(name)
            if change := difference(old, _masked(new, old), name, new_names=is_complete):
                return change
        return None


def _attributes(
    problem: Problem, skipped: set[str], prefix: str = "", outer: tuple[int, ...] = ()
) -> dict[str, Any]:
    """A problem's class and public attributes, and those of the problems that it wraps."""
    found: dict[str, Any] = {f"{prefix}class": type(problem).__qualname__}
    outer = (*outer, id(problem))
    for name, value in vars(problem).items():
        if name in _INCIDENTAL or prefix + name in skipped:
            continue
        is_public, is_list = not name.startswith("_"), isinstance(value, list | tuple)
        # A checkpoint has its own record of the variables, and a simulator's log is a path.
        is_left_out = name == "vars" or (name == "log" and hasattr(type(problem), "n_logged"))
        if is_public and not is_left_out:
            found[prefix + name] = describe(_data_in(value, outer))
        for i, member in enumerate(value[:LONGEST_LIST] if is_list else [value]):
            place = f"{prefix}{name}[{i}]" if is_list else prefix + name
            if isinstance(member, Problem) and id(member) not in outer and len(outer) <= DEEPEST:
                found |= _attributes(member, skipped, f"{place}.", outer)
            elif is_public and inspect.isfunction(member):
                found[place] = describe(member)
    return found


def _data_in(value: Any, outer: tuple[int, ...]) -> Any:
    """The value, with None for each path, pool or other handle in it. `outer` ends cycles."""
    if isinstance(value, _VALUES) or inspect.isroutine(value):
        return value
    if isinstance(value, Decimal | Fraction | complex | range):
        return str(value)
    if isinstance(value, Problem) or id(value) in outer or len(outer) > 2 * DEEPEST:
        return None
    inner = functools.partial(_data_in, outer=(*outer, id(value)))
    if isinstance(value, Mapping):
        return {key: inner(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [inner(item) for item in value]
    if isinstance(value, set | frozenset):
        return sorted(map(inner, value), key=repr)
    if isinstance(value, functools.partial):
        return inner([value.func, value.args, value.keywords])
    if hasattr(type(value), "to_numpy"):  # a table or a column of pandas
        return value.to_numpy()
    fields = {name: inner(getattr(value, name, None)) for name in _field_names(value)}
    return {"class": type(value).__qualname__, **fields} if fields else None


def _field_names(value: Any) -> list[str]:
    """The public fields of a record, or of an object of the user's own class."""
    if inspect.isclass(value):
        return []
    file = getattr(sys.modules.get(type(value).__module__), "__file__", None) or ""
    is_standard = type(value).__module__.partition(".")[0] in sys.stdlib_module_names
    is_users = not (is_standard or "site-packages" in file or "dist-packages" in file)
    is_record = isinstance(value, SimpleNamespace) or type(value).__name__ == "Namespace"
    if not (is_users or is_record or dataclasses.is_dataclass(value)):
        return []
    names = [*getattr(value, "__dict__", ()), *getattr(type(value), "__slots__", ())]
    return [name for name in names if not name.startswith("_")]


def _marked(before: Any, now: Any) -> Any:
    """`before`, with a mark wherever `now` differs. A dict that grows, a cache say, gets one."""
    are_dicts = isinstance(before, dict) and isinstance(now, dict)
    if are_dicts and (before.keys() == now.keys() or "class" in before):
        return {key: _marked(before.get(key), now.get(key)) for key in before | now}
    return before if before == now else _VARIES


def _masked(now: Any, stored: Any) -> Any:
    """`now`, with the marks that `stored` has."""
    if isinstance(stored, dict) and isinstance(now, dict):
        return {key: _masked(now.get(key), stored.get(key)) for key in stored | now}
    return _VARIES if stored == _VARIES else now
