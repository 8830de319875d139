"""Any object as plain data. Stored files hold such descriptions, so their form must stay."""

import contextlib
import dis
import functools
import hashlib
import inspect
import json
import os
import re
import sys
from collections.abc import Callable, Mapping
from enum import Enum
from pathlib import PurePath
from types import CodeType
from typing import Any

import numpy as np
from pymoo.core.population import Population

from pymoo_rdex.operators.settings import plain_values

LONGEST_LIST = 16
DEEPEST = 6  # also ends cycles
# Follows a function's name. Its group names the Python version, on which the digest depends.
CODE = re.compile(r" with code ([\w-]+):[0-9a-f]{16}")


def _public_attributes(value: Any) -> dict[str, Any]:
    return {k: v for k, v in getattr(value, "__dict__", {}).items() if not k.startswith("_")}


def describe(
    value: Any, fields: Callable[[Any], dict[str, Any]] = _public_attributes, depth: int = 0
) -> Any:
    """JSON-ready data that is the same for equal values in any process.

    An object is described by its class and what `fields` returns for it, and a function by its
    name and its code.
    """
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, Enum | PurePath):
        return str(value)
    if value is None or isinstance(value, bool | int | str):
        return value
    if isinstance(value, float):
        return value if np.isfinite(value) else repr(value)
    if is_routine(value) or inspect.isclass(value) or inspect.ismodule(value):
        return getattr(value, "__qualname__", value.__name__) + _code_of(value, depth)
    if depth > DEEPEST:
        return type(value).__qualname__
    if isinstance(value, Population):
        return describe(value.get("X"))
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf" and value.size > LONGEST_LIST:
        return _digest(repr(value.shape).encode() + value.astype("<f8").tobytes())
    if isinstance(value, np.ndarray):
        return describe(value.tolist(), fields, depth)
    if isinstance(value, list | tuple | set | frozenset):
        items = [describe(item, fields, depth + 1) for item in value]
        if isinstance(value, set | frozenset):
            items.sort(key=repr)
        return items if len(items) <= LONGEST_LIST else _digest_of_names(items)
    if isinstance(value, Mapping):
        return {str(key): describe(item, fields, depth + 1) for key, item in value.items()}
    if isinstance(value, functools.partial):
        return describe([value.func, value.args, value.keywords], fields, depth)
    own = plain_values(value, fields(value))
    return {"class": type(value).__qualname__, **describe(own, fields, depth)}


def signature(value: Any) -> str:
    """A digest that also tells 1 from 1.0, and objects without public attributes apart."""
    return _digest_of_names(describe(value, _any_attributes))


def _any_attributes(value: Any) -> dict[str, Any]:
    slots = [name for cls in type(value).__mro__ for name in vars(cls).get("__slots__", ())]
    own = {name: getattr(value, name, None) for name in slots if not name.startswith("__")}
    text = {} if " at 0x" in repr(value) else {"repr": repr(value)}
    return _public_attributes(value) or own or text or getattr(value, "__dict__", {})


def _code_of(routine: Any, depth: int) -> str:
    """A digest of a function's instructions, and of the constants that it reads from outside.

    Lists, dicts and objects that it reads are left out, since they may be logs or caches. So are
    the functions of pymoo and this package, whose code changes with every release.
    """
    function = inspect.unwrap(getattr(routine, "__func__", routine))
    if not inspect.isfunction(function) or depth > DEEPEST:
        return ""
    if str(function.__module__).partition(".")[0] in ("pymoo", "pymoo_rdex"):
        return ""
    steps = [step for step in dis.get_instructions(function) if isinstance(step.argval, str)]
    names = {s.argval for s in steps if s.opname == "LOAD_GLOBAL"} & function.__globals__.keys()
    read = {name: function.__globals__[name] for name in sorted(names)}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):  # it has no value yet
            read[name] = cell.cell_contents
    counters = {step.argval for step in steps if step.opname in ("STORE_GLOBAL", "STORE_DEREF")}
    values = [
        *(value for name, value in read.items() if name not in counters),
        *(function.__defaults__ or ()),
        *(function.__kwdefaults__ or {}).values(),
        *_public_attributes(getattr(routine, "__self__", None)).values(),
    ]
    constants = [describe(value, depth=depth + 1) for value in values if _is_constant(value)]
    digest = _digest(repr([_instructions(function.__code__, function.__doc__), constants]).encode())
    return f" with code {sys.implementation.cache_tag}{digest.removeprefix('sha256')}"


def _instructions(code: CodeType, docstring: str | None = None) -> list[Any]:
    """What the code does, without its file, lines, local names and docstring."""
    literals = (value for value in code.co_consts if docstring is None or value != docstring)
    parts = [_instructions(v) if isinstance(v, CodeType) else signature(v) for v in literals]
    return [code.co_code, code.co_names, parts]


def _is_constant(value: Any) -> bool:
    if isinstance(value, str):
        return not os.path.isabs(value)
    if isinstance(value, tuple):
        return all(map(_is_constant, value))
    return isinstance(value, int | float | np.generic | np.ndarray | Enum) or is_lambda(value)


def is_routine(value: Any) -> bool:
    """From Python 3.14 on, `inspect` also takes a `partial`, which has no name, for a routine."""
    return inspect.isroutine(value) and hasattr(value, "__name__")


def is_lambda(value: Any) -> bool:
    return inspect.isfunction(value) and value.__name__ == "<lambda>"


def without_code(description: Any) -> Any:
    """The description with only the names of its functions, as release 0.2 stored it."""
    return json.loads(CODE.sub("", json.dumps(description)))


def _digest_of_names(description: Any) -> str:
    """Without the functions' code, so that it is the same in every version of Python."""
    return _digest(CODE.sub("", repr(description)).encode())


def _digest(content: bytes) -> str:
    return f"sha256:{hashlib.sha256(content).hexdigest()[:16]}"
