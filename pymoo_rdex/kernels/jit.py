"""How this package compiles a function, and the array types that compiled functions take.

A compiled function is called a kernel. Two private features of Numba make kernels quicker to
compile and to load: the option `_nrt` and the dispatcher's `_cache`. If a release of Numba removes
or changes either, kernels do without it and give the same results.
"""

import warnings
from collections.abc import Callable
from functools import partial
from operator import attrgetter
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

Function = TypeVar("Function", bound=Callable[..., Any])

_NO_CACHE = f"pymoo-rdex has no cache with Numba {numba.__version__}, so each process compiles anew"


def kernel(function: Function) -> Function:
    """Compile on the first call, with strict IEEE arithmetic, and cache on disk where possible."""
    return _compiled(function, allocates=True)


def lean_kernel(function: Function) -> Function:
    """A `kernel` that neither makes nor returns an array. It is quicker to compile and to call."""
    return _compiled(function, allocates=False)


def _compiled(function: Function, allocates: bool) -> Function:
    # Without Python's checks for division by zero, loops vectorise.
    njit: Any = partial(numba.njit, function, error_model="numpy")
    # `_nrt` is Numba's reference counting, which only a kernel that makes arrays needs.
    private = {"_nrt": allocates, "no_cfunc_wrapper": True}
    try:
        dispatcher = njit(**private)
        # Numba itself would refuse an unknown option only at the first call, which is too late.
        attrgetter(*private)(dispatcher.targetdescr.options)
    except Exception:
        dispatcher = njit()
    try:
        from pymoo_rdex.kernels.cache import attach_cache

        attach_cache(dispatcher)
    except Exception:
        if dispatcher is not function:  # NUMBA_DISABLE_JIT leaves it as it is
            warnings.warn(_NO_CACHE, stacklevel=1)
    return cast(Function, dispatcher)
