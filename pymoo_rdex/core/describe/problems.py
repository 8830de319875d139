"""A problem's attributes as plain data, to tell whether stored values still belong to it."""

import dataclasses
import functools
import inspect
import sys
from argparse import Namespace
from array import array
from collections import deque
from collections.abc import Callable, Mapping
from datetime import timedelta
from decimal import Decimal
from enum import Enum
from fractions import Fraction
from types import SimpleNamespace
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from pymoo_rdex.core.describe.changes import are_parallel_lists, difference
from pymoo_rdex.core.describe.values import DEEPEST, LONGEST_LIST, describe, is_lambda, is_routine

ORIGIN = "evaluated_on"  # the key in `Individual.data` for the description of its problem
_VARIES = "(changes during a run)"
# How a problem is run, what pymoo caches, and the second copy that its wrappers keep.
_INCIDENTAL = (
    *("elementwise", "elementwise_func", "elementwise_runner", "exclude_from_serialization"),
    *("callback", "cache", "__super__"),
)
_PYMOOS = set(vars(Problem()))  # a release of pymoo may add to these
_SHAPE = ("n_var", "n_obj", "n_ieq_constr", "n_eq_constr", "xl", "xu")
_VALUES = int | float | str | np.generic | np.ndarray | Enum
# Objects of these packages, or with such methods, only run work or carry its output.
_HANDLE_PACKAGES = (
    *(f"{name}." for name in sys.stdlib_module_names),
    *("dask.", "distributed.", "joblib.", "matplotlib.", "psutil.", "tqdm."),
    *("pymoo.parallelization.", "pymoo_rdex."),
)
_HANDLE_METHODS = (("submit", "shutdown"), ("imap",), ("fileno",), ("cursor", "commit"))
# SciPy's interpolators and pandas' intervals give their numbers by these properties and methods.
_ACCESSORS = ("x", "t", "c", "grid", "values", "get_knots", "get_coeffs", "left", "right", "closed")


class ProblemDescription:
    """Made when a run is set up. What then changes, such as a counter, does not identify it.

    Args:
        problem: Its sizes and bounds always count.
        facts: More that identifies it. If they name it by a `problem_id`, no attribute counts.
    """

    def __init__(self, problem: Problem, facts: dict[str, Any] | None = None) -> None:
        self._facts = facts or {}
        self._is_named = self._facts.get("problem_id") is not None
        self.values = self._present(problem, skipped=set())

    def updated(self, problem: Problem) -> dict[str, Any]:
        """`values`, with a mark on everything that has changed since the set-up."""
        varying = {name for name, value in self.values.items() if value == _VARIES}
        self.values = _marked(self.values, self._present(problem, varying))
        return self.values

    def adopt_marks(self, stored: dict[str, Any]) -> None:
        """What changed during a stored run may change in this one too."""
        self.values = _masked(self.values, stored, lambda _, old: old == _VARIES)

    def difference(self, stored: dict[str, Any], version: int = 4) -> str | None:
        """The first change since `stored`, which is from a checkpoint of this format version.

        What that version did not record is not compared. Version 3 has None for an object of an
        installed package, and versions 1 and 2 lack all but plain attributes.
        """

        def is_unknown(now: Any, old: Any) -> bool:
            is_new_object = isinstance(now, dict) and "class" in now and not isinstance(old, dict)
            return old == _VARIES or (is_new_object and version < 4)

        now = _masked(self.values, stored, is_unknown)
        names = [name for name in stored if name in self.values or not self._is_named]
        if version >= 3:
            names += [name for name in now if name.rpartition(".")[2] not in _PYMOOS]
        for name in names:
            if change := difference(stored.get(name), now.get(name), name, new_names=version >= 3):
                return change
        return None

    def _present(self, problem: Problem, skipped: set[str]) -> dict[str, Any]:
        always = self._facts | {name: describe(getattr(problem, name)) for name in _SHAPE}
        own = {} if self._is_named else _attributes(problem, skipped | always.keys())
        return always | own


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
            found[prefix + name] = describe(_data_in(value))
        for i, member in enumerate(value[:LONGEST_LIST] if is_list else [value]):
            place = f"{prefix}{name}[{i}]" if is_list else prefix + name
            if isinstance(member, Problem) and id(member) not in outer and len(outer) <= DEEPEST:
                found |= _attributes(member, skipped, f"{place}.", outer)
            elif is_public and inspect.isfunction(member):
                found[place] = describe(_data_in(member))
    return found


def _data_in(value: Any, outer: tuple[int, ...] = ()) -> Any:
    """The value, with None for each path, pool or other handle in it. `outer` ends cycles."""
    if isinstance(value, _VALUES) or is_lambda(value):
        return value
    if is_routine(value):  # a simulator that raised may be mended, and the run go on
        return getattr(value, "__qualname__", value.__name__)
    if isinstance(value, Decimal | Fraction | complex | range):
        return str(value)
    if isinstance(value, Problem) or id(value) in outer or len(outer) > DEEPEST + 2:
        return None
    inner = functools.partial(_data_in, outer=(*outer, id(value)))
    if isinstance(value, Mapping):
        return {key: inner(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        items = [inner(item) for item in value]
        # A digest of a long list would not show that it holds objects.
        has_objects = len(items) > LONGEST_LIST and "'class':" in repr(items)
        return {"class": "list", "items": items} if has_objects else items
    if isinstance(value, set | frozenset):
        return sorted(map(inner, value), key=repr)
    if isinstance(value, functools.partial):
        return inner([value.func, value.args, value.keywords])
    if hasattr(type(value), "to_numpy"):  # a table or a column of pandas
        return value.to_numpy()
    fields = {name: inner(item) for name, item in _fields(value).items()}
    return {"class": type(value).__qualname__, **fields} if fields else None


def _fields(value: Any) -> dict[str, Any]:
    """The public data of any object but a handle."""
    if isinstance(value, deque | array):
        return {"items": list(value)}
    if isinstance(value, timedelta):
        return {"seconds": value.total_seconds()}
    kind = type(value)
    is_record = isinstance(value, SimpleNamespace | Namespace) or dataclasses.is_dataclass(value)
    is_handle = f"{kind.__module__}.".startswith(_HANDLE_PACKAGES) or any(
        all(hasattr(kind, name) for name in methods) for methods in _HANDLE_METHODS
    )
    if inspect.isclass(value) or (is_handle and not is_record):
        return {}
    names = [*getattr(value, "__dict__", ()), *getattr(kind, "__slots__", ())]
    fields = {name: getattr(value, name, None) for name in names if not name.startswith("_")}
    if kind.__module__.startswith(("scipy.interpolate", "pandas")):
        found = {name: getattr(value, name) for name in _ACCESSORS if hasattr(kind, name)}
        fields |= {name: item() if callable(item) else item for name, item in found.items()}
    return fields


def _marked(before: Any, now: Any) -> Any:
    """`before`, with a mark wherever `now` differs. A dict that grows, a cache say, gets one."""
    are_dicts = isinstance(before, dict) and isinstance(now, dict)
    if are_dicts and (before.keys() == now.keys() or "class" in before):
        return {key: _marked(before.get(key), now.get(key)) for key in before | now}
    if are_parallel_lists(before, now):
        return list(map(_marked, before, now))
    return before if before == now else _VARIES


def _masked(now: Any, stored: Any, is_masked: Callable[[Any, Any], bool]) -> Any:
    """`now`, with the part of `stored` in each place that `is_masked(now, stored)`."""
    if isinstance(stored, dict) and isinstance(now, dict):
        keys = [*now, *(key for key in stored if stored[key] == _VARIES)]
        return {key: _masked(now.get(key), stored.get(key), is_masked) for key in keys}
    if are_parallel_lists(now, stored):
        return [_masked(*pair, is_masked) for pair in zip(now, stored, strict=True)]
    return stored if is_masked(now, stored) else now
