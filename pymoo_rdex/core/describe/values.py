"""Any object as plain data, and the first difference between two such descriptions."""

import functools
import hashlib
import inspect
from collections.abc import Callable, Mapping
from enum import Enum
from pathlib import PurePath
from typing import Any

import numpy as np
from pymoo.core.population import Population

LONGEST_LIST = 16
DEEPEST = 6  # also ends cycles


def _public_attributes(value: Any) -> dict[str, Any]:
    return {k: v for k, v in getattr(value, "__dict__", {}).items() if not k.startswith("_")}


def describe(
    value: Any, fields: Callable[[Any], dict[str, Any]] = _public_attributes, depth: int = 0
) -> Any:
    """JSON-ready data that is the same for equal values in any process.

    An object is described by its class and what `fields` returns for it.
    """
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, Enum | PurePath):
        return str(value)
    if value is None or isinstance(value, bool | int | str):
        return value
    if isinstance(value, float):
        return value if np.isfinite(value) else repr(value)
    if inspect.isroutine(value) or inspect.isclass(value) or inspect.ismodule(value):
        return getattr(value, "__qualname__", value.__name__)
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
        return items if len(items) <= LONGEST_LIST else _digest(repr(items).encode())
    if isinstance(value, Mapping):
        return {str(key): describe(item, fields, depth + 1) for key, item in value.items()}
    if isinstance(value, functools.partial):
        return describe([value.func, value.args, value.keywords], fields, depth)
    return {"class": type(value).__qualname__, **describe(fields(value), fields, depth)}


def signature(value: Any) -> str:
    """A digest that also tells 1 from 1.0, and objects without public attributes apart."""
    return _digest(repr(describe(value, _any_attributes)).encode())


def _any_attributes(value: Any) -> dict[str, Any]:
    slots = [name for cls in type(value).__mro__ for name in vars(cls).get("__slots__", ())]
    own = {name: getattr(value, name, None) for name in slots if not name.startswith("__")}
    text = {} if " at 0x" in repr(value) else {"repr": repr(value)}
    return _public_attributes(value) or own or text or getattr(value, "__dict__", {})


def _digest(content: bytes) -> str:
    return f"sha256:{hashlib.sha256(content).hexdigest()[:16]}"


def difference(stored: Any, now: Any, name: str = "", *, new_names: bool = True) -> str | None:
    """Name the first place where two descriptions differ, if they do.

    Without `new_names`, a name that was not stored does not count.
    """
    if isinstance(stored, dict) and isinstance(now, dict):
        for key in stored | now if new_names else stored:
            path = f"{name}.{key}" if name else key
            if found := difference(stored.get(key), now.get(key), path, new_names=new_names):
                return found
        return None
    return None if stored == now else f"{name} was {stored!r:.80} and is now {now!r:.80}"
