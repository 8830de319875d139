"""A final population's variables, whatever their kind, in a form that needs no pickle."""

import json
import warnings
from typing import Any

import numpy as np
from pymoo.core.problem import Problem
from pymoo.core.variable import Choice

from pymoo_rdex.core.describe import describe


def storable(problem: Problem, X: np.ndarray) -> np.ndarray:
    """Numbers stay as they are. Anything else becomes one JSON text a member."""
    if X.dtype != object:
        return X
    variables = getattr(problem, "vars", None) or {}
    return np.array([json.dumps(_member(x, variables)) for x in X])


def _member(x: Any, variables: dict[Any, Any]) -> Any:
    if isinstance(x, dict):
        return {str(name): _value(value, variables.get(name)) for name, value in x.items()}
    return list(map(describe, x)) if isinstance(x, np.ndarray | list | tuple) else describe(x)


def _value(value: Any, variable: Any) -> Any:
    """An option that is an object gets its index too, which its description may not tell."""
    described = describe(value)
    if not isinstance(variable, Choice) or isinstance(value, str | int | float | np.generic | None):
        return described
    options = list(variable.options)
    # pymoo's operators copy the options.
    places = [k for k, option in enumerate(options) if option is value]
    places = places or [k for k, option in enumerate(options) if describe(option) == described]
    return {"option": places[0] if len(places) == 1 else None, "value": described}


def restored(problem: Problem, X: np.ndarray) -> np.ndarray | None:
    """Undo `storable`. It returns None where the text does not tell what the values were."""
    if X.dtype.kind in "biuf":
        return X
    variables = getattr(problem, "vars", None)
    if not variables:
        return None
    try:
        members = map(json.loads, X)
        return np.array(
            [{name: _option(x[str(name)], v) for name, v in variables.items()} for x in members]
        )
    except (LookupError, TypeError, ValueError):
        return None


def _option(value: Any, variable: Any) -> Any:
    return list(variable.options)[value["option"]] if isinstance(value, dict) else value


def warn_of_fractions(problem: Problem, X: np.ndarray) -> None:
    """pymoo's algorithms take `vtype` as a hint only, and then solve an easier problem."""
    is_discrete = problem.vtype in (int, bool, np.int32, np.int64, np.bool_)
    if is_discrete and X.dtype.kind == "f" and (X % 1 != 0).any():
        warnings.warn(
            "the problem's variables are whole numbers, but the algorithm evaluated fractions: "
            "give it operators for them, or a RoundingRepair",
            stacklevel=2,
        )
