"""Read `module:factory(arguments)`, import a user's code, and pack it for another process."""

import ast
import hashlib
import importlib.util
import inspect
import pkgutil
import site
import sys
import sysconfig
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from pymoo_rdex.study.errors import StudyError

_ALIAS = "_study_file_"  # begins the name of a module whose file's own name cannot serve


def split_call(text: str) -> tuple[str, list[Any], dict[str, Any]]:
    """The name and the arguments. These are literals or bare words; nothing is evaluated."""
    start = text.find("(", text.find(".py:") + 1)
    if start < 0:
        return text, [], {}
    try:
        call = ast.parse(f"f{text[start:]}", mode="eval").body
        if not isinstance(call, ast.Call) or not isinstance(call.func, ast.Name):
            raise ValueError("not one call")
        keywords = {keyword.arg or "": _literal(keyword.value) for keyword in call.keywords}
        return text[:start].strip(), list(map(_literal, call.args)), keywords
    except (SyntaxError, ValueError, TypeError) as error:
        raise StudyError(
            f"cannot read the arguments of {text}: write plain values, as in 'dtlz2(12,n_obj=3)'"
        ) from error


def _literal(node: ast.expr) -> Any:
    if isinstance(node, ast.Name):
        return {"true": True, "false": False, "none": None}.get(node.id, node.id)
    return ast.literal_eval(node)


def imported(path: str) -> Any:
    """The object at `module:name` or `file.py:name`."""
    module, _, name = path.rpartition(":")
    try:
        if module.endswith(".py"):
            module = _module_in(Path(module).expanduser().resolve(strict=True)).__name__
        return pkgutil.resolve_name(f"{module}:{name}")
    except (Exception, SystemExit) as error:  # importing runs the user's module
        raise StudyError(f"cannot import {path}: {type(error).__name__}: {error}") from error


def _module_in(file: Path) -> ModuleType:
    if str(file.parent) not in sys.path:  # for the file's neighbours, and for other processes
        sys.path.append(str(file.parent))
    importlib.invalidate_caches()
    if file.stem.isidentifier() and file.stem != "__main__":
        found = importlib.util.find_spec(file.stem)
        if found is not None and Path(found.origin or "").resolve() == file:
            return importlib.import_module(file.stem)
    alias = _ALIAS + hashlib.sha256(bytes(file)).hexdigest()[:12]
    spec = importlib.util.spec_from_file_location(alias, file)
    assert spec is not None
    assert spec.loader is not None
    sys.modules[alias] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def packed(value: Any, factories: Iterable[Any], *, shares_disk: bool) -> bytes:
    """`value`, with the code of those of its factories that the other side cannot import."""
    modules = set().union(*map(_local_modules, factories))
    modules = {m for m in modules if not shares_disk or m.__name__.startswith(_ALIAS)}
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
