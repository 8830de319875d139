"""Read `module:factory(arguments)`, and import the user's code that it names."""

import ast
import hashlib
import importlib.util
import pkgutil
import sys
from pathlib import Path
from types import ModuleType
from typing import Any

from pymoo_rdex.study.errors import StudyError

ALIAS = "_study_file_"  # begins the name of a module whose file's own name cannot serve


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
    alias = ALIAS + hashlib.sha256(bytes(file)).hexdigest()[:12]
    spec = importlib.util.spec_from_file_location(alias, file)
    assert spec is not None
    assert spec.loader is not None
    sys.modules[alias] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
