"""How this package compiles a function, and the array types it takes."""

from collections.abc import Callable
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from pymoo_rdex.kernels.cache import KernelCache

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first call, with strict IEEE arithmetic, cached on disk where possible."""
    return _compiled(function, counts_references=True)


def lean_kernel(function: Function) -> Function:
    """A `kernel` that neither makes nor returns an array. It is quicker to compile and to call."""
    return _compiled(function, counts_references=False)


def _compiled(function: Function, counts_references: bool) -> Function:
    # Without Python's division checks, loops vectorise.
    options: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
    options["_nrt"] = counts_references
    compiled: Any = numba.njit(**options)(function)
    compiled._cache = KernelCache(cast(FunctionType, function), options)
    return cast(Function, compiled)
