"""Compiled kernels on disk.

Numba's own cache watches only the file that defines a kernel, though the kernels and constants of
other files are compiled into it. It also raises on a full disk, and trusts a damaged file. Here an
entry is one file, sealed with a digest of its bytes and of all that went into them.
"""

import contextlib
import hashlib
import os
import pickle
import sys
import uuid
from collections.abc import Iterator
from enum import EnumType
from functools import cached_property
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core import caching, serialize

from pymoo_rdex.kernels.notice import NOTICE

_SEAL_SIZE = hashlib.sha256().digest_size
_LIBRARIES = ("builtins", "math", "numba", "numpy")  # their versions speak for their contents


class KernelCache(caching.NullCache):
    """What a Numba dispatcher asks before it compiles, and tells afterwards."""

    def __init__(self, function: FunctionType, options: dict[str, Any]) -> None:
        self._function, self._options = function, options

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        with contextlib.suppress(Exception):  # whatever is wrong with an entry, compiling mends it
            content = self._path(sig, target_context.codegen()).read_bytes()
            seal, payload = content[:_SEAL_SIZE], content[_SEAL_SIZE:]
            if seal == self._seal(payload):
                return self._numba.rebuild(target_context, pickle.loads(payload))
        NOTICE.compiling()
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        saved = False
        with contextlib.suppress(OSError):
            if self._numba.check_cachable(cres):
                self._numba.locator.ensure_cache_path()
                payload = serialize.dumps(self._numba.reduce(cres))
                _write_whole(self._path(sig, cres.codegen), self._seal(payload) + payload)
                saved = True
        NOTICE.compiled(saved)

    @cached_property
    def _numba(self) -> Any:
        """Numba's choice of a folder, and its way to turn machine code into data and back."""
        try:
            return caching.CompileResultCacheImpl(self._function)
        except RuntimeError as error:
            raise OSError("no folder for the cache can be written") from error

    def _path(self, sig: Any, codegen: Any) -> Path:
        """One file for each signature and kind of machine, so that an upgrade overwrites it."""
        variant = repr((sig, codegen.magic_tuple(), sys.implementation.cache_tag))
        tag = hashlib.sha256(variant.encode()).hexdigest()[:16]
        name = f"{Path(self._function.__code__.co_filename).stem}.{self._function.__name__}"
        return Path(self._numba.locator.get_cache_path(), f"{name}.{tag}.nbc")

    def _seal(self, payload: bytes) -> bytes:
        checks = os.environ.get("NUMBA_BOUNDSCHECK")
        compiler = numba.__version__, np.__version__, checks, self._options
        sources = list(ingredients(self._function, set()))
        return hashlib.sha256(repr((compiler, sources)).encode() + payload).digest()


def _write_whole(path: Path, content: bytes) -> None:
    partial = path.with_suffix(f".{uuid.uuid4().hex[:16]}")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def ingredients(value: Any, seen: set[Any]) -> Iterator[Any]:
    """All that decides the machine code of `value`, as data whose `repr` every process shares."""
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
            named = _named(_names(value.__code__), value.__globals__)
            yield from ingredients((value.__code__, value.__defaults__, *enclosed, *named), seen)
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names
        yield from ingredients(value.co_consts, seen)
    elif isinstance(value, tuple):
        yield len(value), getattr(value, "_fields", None)
        for item in value:
            yield from ingredients(item, seen)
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


def _names(code: CodeType) -> list[str]:
    """The globals and attributes that `code` and the functions inside it mention."""
    inner = [name for item in code.co_consts if isinstance(item, CodeType) for name in _names(item)]
    return [*code.co_names, *inner]


def _named(names: list[str], namespace: dict[str, Any]) -> Iterator[Any]:
    """What the names mean in `namespace`, and in the modules that they reach from it."""
    for name in names:
        if name in namespace:
            yield (value := namespace[name])
            if isinstance(value, ModuleType) and not _is_library(value.__name__):
                yield from _named([other for other in names if other != name], vars(value))
