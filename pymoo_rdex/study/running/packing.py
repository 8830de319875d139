"""Pack tasks for another process, with the user's code where it cannot be imported there."""

import inspect
import site
import sysconfig
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from pymoo_rdex.study.errors import StudyError
from pymoo_rdex.study.running.user_code import ALIAS


def packed(value: Any, factories: Iterable[Any], *, shares_disk: bool) -> bytes:
    """`value`, with the code of those of its factories that the other side cannot import."""
    modules = set().union(*map(_local_modules, factories))
    modules = {m for m in modules if not shares_disk or m.__name__.startswith(ALIAS)}
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(value)
    except Exception as error:  # objects refuse in their own ways
        raise StudyError(
            f"cannot send an algorithm or a problem to another process ({error}). Give a factory "
            "that opens its files, locks and pools itself, or run with jobs=1"
        ) from error
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _local_modules(factory: Any) -> set[ModuleType]:
    if isinstance(factory, partial):
        parts = factory.func, *factory.args, *factory.keywords.values()
        return set().union(*map(_local_modules, parts))
    module = inspect.getmodule(factory)
    file = getattr(module, "__file__", None)
    if module is None or file is None or module.__name__.split(".")[0] in ("pymoo", "pymoo_rdex"):
        return set()
    installed = [sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages()]
    return set() if any(map(Path(file).is_relative_to, installed)) else {module}
