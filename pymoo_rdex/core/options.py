"""The keywords of a constructor and of `minimize`, of which pymoo takes any without a word."""

import inspect
import warnings
from typing import Any

from pymoo.constraints.adaptive import AdaptiveConstraintHandling
from pymoo.core.algorithm import Algorithm
from pymoo.core.repair import NoRepair, Repair

from pymoo_rdex.arguments import instance_or_none, whole_number
from pymoo_rdex.core.budget import as_termination


def _parameters(cls: type) -> set[str]:
    found = inspect.signature(vars(cls).get("__init__", lambda: None)).parameters
    return set(found) - {"self", "args", "kwargs"}


_PYMOOS = _parameters(Algorithm)
_SHARED = {"sampling", "repair", "max_evals", "checkpoint"}
# An algorithm that has one of these reads it only after `setup`.
_LATE = {"pop_size", "n_offsprings", "eliminate_duplicates", "mating", "survival"}


def pymoo_options(algorithm: Algorithm, given: dict[str, Any]) -> dict[str, Any]:
    """What a constructor hands on to pymoo's."""
    for name in sorted(given.keys() - _PYMOOS):
        raise TypeError(f"{type(algorithm).__name__} got an unexpected argument {name!r}")
    return {name: value for name, value in given.items() if value is not None}


def checked_repair(repair: Any) -> Repair:
    return instance_or_none("repair", repair, Repair) or NoRepair()


def count(name: str, value: Any) -> int | None:
    return None if value is None else whole_number(name, value, 1)


def setup_options(algorithm: Any, given: dict[str, Any], default_budget: int) -> dict[str, Any]:
    """What `setup` hands on to pymoo's."""
    options, cls = dict(given), type(algorithm)
    if isinstance(algorithm, AdaptiveConstraintHandling):
        raise TypeError(
            f"{type(algorithm.__object__).__name__} handles constraints itself, and needs no "
            f"{cls.__name__} wrapper: pass the algorithm as it is"
        )
    if (x0 := options.pop("x0", None)) is not None:
        if options.get("sampling", algorithm.sampling) is not None:
            raise TypeError("x0 and sampling are both a start: give only one")
        options["sampling"] = x0
    for name in sorted(options.keys() - _PYMOOS - _SHARED - (_LATE & vars(algorithm).keys())):
        if any(name in _parameters(base) for base in cls.__mro__):
            raise TypeError(f"give {name}= to {cls.__name__}(...), not to minimize or setup")
        # It still becomes an attribute, which a callback may read.
        warnings.warn(f"{cls.__name__} does not use the argument {name!r}", stacklevel=4)
    for name, value in given.items():
        if name == "repair":
            options[name] = checked_repair(value)
        elif name in ("max_evals", "n_offsprings"):
            options[name] = count(name, value)
        elif value is None and name in ("callback", "evaluator"):
            del options[name]
    termination = options.get("termination") or algorithm.termination
    budget = options.get("max_evals", algorithm.max_evals) or default_budget
    return options | {"termination": as_termination(termination or ("n_eval", budget))}
