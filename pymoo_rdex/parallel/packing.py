"""Pack an object for another process, with the user's code where it cannot be imported there."""

import inspect
import io
import marshal
import site
import sys
import sysconfig
from collections.abc import Callable, Iterable
from enum import EnumType
from functools import cache, lru_cache, partial
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any
from weakref import WeakKeyDictionary

import cloudpickle

CachedFunction: Any = type(cache(len))


class PackingError(ValueError):
    """An object cannot be sent to another process. The message is the object's own refusal."""


def packed(value: Any, by_value: Iterable[ModuleType] = ()) -> bytes:
    """`value` as a pickle, which holds the code of lambdas, of scripts and of `by_value`."""
    registered, file = cloudpickle.list_registry_pickle_by_value(), io.BytesIO()
    modules = {module for module in by_value if module.__name__ not in registered}
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        _Pickler(file).dump(value)
        return file.getvalue()
    except Exception as error:  # objects refuse in their own ways
        raise PackingError(str(error)) from error
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


class _Pickler(cloudpickle.Pickler):
    """Keeps what cloudpickle loses or refuses in a script's code."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):  # with the name of its file, for tracebacks
            return marshal.loads, (marshal.dumps(value),)
        if isinstance(value, CachedFunction) and not _can_be_imported(value):
            return _cached, (value.__wrapped__, value.cache_parameters())
        if type(value) is WeakKeyDictionary:  # as in each `functools.singledispatch`
            return WeakKeyDictionary, (dict(value),)
        reduced = super().reducer_override(value)
        if isinstance(value, EnumType) and reduced is not NotImplemented:
            make, arguments, state, *_, set_state = reduced
            members: Any = value.__members__
            attributes = {name: vars(member) for name, member in members.items()}
            return make, arguments, (set_state, state, attributes), None, None, _restore_enum
        return reduced


def _can_be_imported(function: Any) -> bool:
    by_value = {"__main__", *cloudpickle.list_registry_pickle_by_value()}
    is_global = function.__module__ in sys.modules and "<" not in function.__qualname__
    return is_global and function.__module__ not in by_value


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return lru_cache(**parameters)(function)


def _restore_enum(enum: Any, saved: tuple[Any, Any, dict[str, Any]]) -> None:
    """The members get back the attributes that their `__init__` gave them."""
    set_state, state, attributes = saved
    set_state(enum, state)
    for name, values in attributes.items():
        vars(getattr(enum, name)).update(values)


def local_modules(*functions: Any) -> set[ModuleType]:
    """The modules of these functions that are the user's own files, and not installed."""
    installed = [sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages()]
    found = set()
    for function in functions:
        if isinstance(function, partial):
            found |= local_modules(function.func, *function.args, *function.keywords.values())
            continue
        module = inspect.getmodule(function)
        file = getattr(module, "__file__", None)
        if module is None or file is None:
            continue
        is_ours = module.__name__.split(".")[0] in ("pymoo", "pymoo_rdex")
        if not is_ours and not any(map(Path(file).is_relative_to, installed)):
            found.add(module)
    return found
