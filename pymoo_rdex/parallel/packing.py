"""Pack an object for another process, with the user's code where it cannot be imported there."""

import inspect
import site
import sysconfig
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle


class PackingError(ValueError):
    """An object cannot be sent to another process. The message is the object's own refusal."""


def packed(value: Any, by_value: Iterable[ModuleType] = ()) -> bytes:
    """`value` as a pickle, which holds the code of lambdas, of scripts and of `by_value`."""
    modules = set(by_value)
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(value)
    except Exception as error:  # objects refuse in their own ways
        raise PackingError(str(error)) from error
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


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
