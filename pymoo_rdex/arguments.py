"""Checks of arguments, whose errors state the value received and the range allowed."""

import math
from collections.abc import Collection
from numbers import Real
from typing import Any

import numpy as np

from pymoo_rdex.kernels.jit import Floats, Function


def _within(value: Any, least: float, most: float) -> bool:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    return is_number and abs(value) < math.inf and least <= value <= most


def _range_text(least: float, most: float) -> str:
    return f"of at least {least}" if most == math.inf else f"from {least} to {most}"


def whole_number(name: str, value: Any, least: int, most: float = math.inf) -> int:
    if not _within(value, least, most) or value != int(value):
        raise ValueError(f"{name} must be a whole number {_range_text(least, most)}, got {value!r}")
    return int(value)


def number(name: str, value: Any, least: float, most: float = math.inf) -> float:
    if not _within(value, least, most):
        raise ValueError(f"{name} must be a number {_range_text(least, most)}, got {value!r}")
    return float(value)


def number_pool(name: str, values: Any, least: float, most: float = math.inf) -> Floats:
    """One or more numbers to draw from."""
    pool = [number(f"each value of {name}", v, least, most) for v in np.ravel(values).tolist()]
    if not pool:
        raise ValueError(f"{name} must hold at least one value, got {values!r}")
    return np.array(pool)


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, got {value!r}")
    return value


def function(name: str, value: Function) -> Function:
    if not callable(value):
        raise TypeError(f"{name} must be callable, got {value!r}")
    return value


def instance_or_none(name: str, value: Any, kind: type) -> Any:
    if value is not None and not isinstance(value, kind):
        raise TypeError(f"{name} must be an instance of {kind.__name__}, got {value!r}")
    return value
