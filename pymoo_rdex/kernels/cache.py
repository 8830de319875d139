"""Compiled kernels on disk.

Numba's own cache watches only the file that defines a kernel, though the kernels and constants of
other files are compiled into it. It also raises on a full disk, and trusts a damaged file. Here an
entry is one file, which begins with a checksum of its machine code and of all the source that went
into that code.

This module builds on Numba's private classes. `jit.py` does without it if it raises.
"""

import hashlib
import os
import pickle
import sys
from collections.abc import Iterator
from contextlib import suppress
from enum import EnumType
from functools import cached_property
from inspect import signature
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core import caching, serialize

from pymoo_rdex.atomic import write_atomically
from pymoo_rdex.kernels.notice import NOTICE

_CHECKSUM_SIZE = hashlib.sha256().digest_size
_LIBRARIES = ("builtins", "math", "numba", "numpy")  # a version number stands for their source


def attach_cache(dispatcher: Any) -> None:
    """Give a `KernelCache` to the result of `njit`, or raise if Numba's interface has changed."""
    for name in "load_overload", "save_overload":
        # Numba must call these with two arguments, as ours take them.
        signature(getattr(dispatcher._cache, name)).bind(None, None)
    dispatcher._cache = KernelCache(dispatcher.py_func, dict(dispatcher.targetoptions))


class KernelCache(caching.NullCache):
    """What a Numba dispatcher asks before it compiles, and tells afterwards.

    No failure in here stops a run: a kernel that cannot be loaded is compiled, and one that cannot
    be saved is still used.
    """

    def __init__(self, function: FunctionType, options: dict[str, Any]) -> None:
        self._function, self._options = function, options
        self._storage_type = caching.CompileResultCacheImpl

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(Exception):
            target_context.refresh()
            content = self._path(sig, target_context.codegen()).read_bytes()
            checksum, payload = content[:_CHECKSUM_SIZE], content[_CHECKSUM_SIZE:]
            if checksum == self._checksum(payload):
                return self._storage.rebuild(target_context, pickle.loads(payload))
        NOTICE.compiling()
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        saved = False
        with suppress(Exception):
            if self._storage.check_cachable(cres):
                self._storage.locator.ensure_cache_path()
                payload = serialize.dumps(self._storage.reduce(cres))
                write_atomically(self._path(sig, cres.codegen), self._checksum(payload) + payload)
                saved = True
        NOTICE.compiled(saved)

    @cached_property
    def _storage(self) -> Any:
        """Numba's choice of a folder, and its way to turn machine code into data and back.

        It is made late, because it raises where no folder can be written.
        """
        return self._storage_type(self._function)

    def _path(self, sig: Any, codegen: Any) -> Path:
        """One file for each signature and kind of machine, so that an upgrade overwrites it."""
        variant = repr((sig, codegen.magic_tuple(), sys.implementation.cache_tag))
        tag = hashlib.sha256(variant.encode()).hexdigest()[:16]
        name = f"{Path(self._function.__code__.co_filename).stem}.{self._function.__name__}"
        return Path(self._storage.locator.get_cache_path(), f"{name}.{tag}.nbc")

    def _checksum(self, payload: bytes) -> bytes:
        bounds_check = os.environ.get("NUMBA_BOUNDSCHECK")
        compiler = numba.__version__, np.__version__, bounds_check, self._options
        source = list(fingerprint(self._function, set()))
        return hashlib.sha256(repr((compiler, source)).encode() + payload).digest()


def fingerprint(value: Any, seen: set[Any]) -> Iterator[Any]:
    """All that decides the machine code of `value`, as data with the same `repr` in any process.

    For a function, that is its bytecode, its constants and, recursively, every global that it
    names. `seen` holds the functions that have been visited, which ends cycles.
    """
    value = getattr(value, "py_func", value)
    if isinstance(value, ModuleType):
        yield value.__name__
    elif callable(value) and _is_library(getattr(value, "__module__", None) or "builtins"):
        yield getattr(value, "__name__", type(value).__name__)
    elif isinstance(value, FunctionType):
        yield value.__module__, value.__qualname__
        if value not in seen:
            seen.add(value)
            enclosed = [cell.cell_contents for cell in value.__closure__ or ()]
            named = _values_of(_names_in(value.__code__), value.__globals__)
            yield from fingerprint((value.__code__, value.__defaults__, *enclosed, *named), seen)
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names
        yield from fingerprint(value.co_consts, seen)
    elif isinstance(value, tuple):
        yield len(value), getattr(value, "_fields", None)
        for item in value:
            yield from fingerprint(item, seen)
    elif isinstance(value, frozenset):
        yield sorted(map(repr, value))
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, value.tobytes()
    elif isinstance(value, EnumType):
        yield dict(value.__members__)
    elif isinstance(value, type):
        yield value, getattr(value, "_fields", None), getattr(value, "_field_defaults", None)
    else:
        yield value


def _is_library(module_name: str) -> bool:
    return module_name.partition(".")[0] in _LIBRARIES


def _names_in(code: CodeType) -> list[str]:
    """The globals and attributes that `code` and the functions inside it mention."""
    inner = [
        name for item in code.co_consts if isinstance(item, CodeType) for name in _names_in(item)
    ]
    return [*code.co_names, *inner]


def _values_of(names: list[str], namespace: dict[str, Any]) -> Iterator[Any]:
    """What the names mean in `namespace`, and in the modules that they reach from it."""
    for name in names:
        if name in namespace:
            yield (value := namespace[name])
            if isinstance(value, ModuleType) and not _is_library(value.__name__):
                yield from _values_of([other for other in names if other != name], vars(value))
