"""A float's bit pattern and back, inside kernels. NumPy's `view` is slow to compile."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import extending, types


def bits_of(value: float) -> int:
    return int(np.float64(value).view(np.int64))


def float_of(bits: int) -> float:
    return float(np.int64(bits).view(np.float64))


def _compile_as_cast(function: Callable[..., Any], source: types.Type, target: types.Type) -> None:
    @extending.type_callable(function)
    def infer(context: Any) -> Callable[..., Any]:
        return lambda given: target if given == source else None

    @extending.lower_builtin(function, source)
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(target))


_compile_as_cast(bits_of, types.float64, types.int64)
_compile_as_cast(float_of, types.int64, types.float64)
