"""Reference fronts: from a problem, an array or a file."""

import os
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.problem import Problem

from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.study.errors import StudyError
from pymoo_rdex.study.files.numeric_file import read_matrix

FrontSource = ArrayLike | os.PathLike[str]


def own_front(problem: Problem, name: str, way_out: str) -> Floats:
    """The problem's `pareto_front()`; `way_out` tells the user how to give another."""
    try:
        front = problem.pareto_front()
    except Exception as error:
        hint = " (pymoo downloads some fronts)" if isinstance(error, OSError) else ""
        raise StudyError(f"cannot get the front of {name}{hint}: {error}; {way_out}") from error
    if front is None:
        raise StudyError(f"{name} has no reference front: {way_out}")
    return checked_front(front, problem.n_obj, f"the front of {name}")


def given_front(source: FrontSource, n_obj: int, name: str) -> Floats:
    """The front that a user gave for the problem `name`, as an array or a file."""
    if isinstance(source, str | os.PathLike):
        return checked_front(read_matrix(Path(source)), n_obj, str(source))
    return checked_front(source, n_obj, f"the front of {name}")


def checked_front(points: ArrayLike, n_obj: int, origin: str) -> Floats:
    """Return `points` as a finite float array of shape (points, n_obj)."""
    front = np.array(points, dtype=float, ndmin=2)
    if front.ndim != 2 or front.shape[1] != n_obj or len(front) == 0:
        raise StudyError(
            f"{origin} has shape {front.shape}, but the problem has {n_obj} objectives: "
            "give one row a point and one column an objective"
        )
    broken = ~np.isfinite(front).all(axis=1)
    if broken.any():
        raise StudyError(f"{origin}: point {broken.argmax() + 1} is not finite")
    return front
