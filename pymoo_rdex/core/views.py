"""pymoo's `pop`, `off` and `opt`, which are made only when someone reads them."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from pymoo_rdex.core.space import Space
from pymoo_rdex.points import Points


class View:
    """An attribute that keeps showing what `source(algorithm)` gave, until it is set to None."""

    def __init__(self, source: Callable[[Any], Population | None]) -> None:
        self._source = source

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, algorithm: Any, owner: type | None = None) -> Any:
        if algorithm is None:
            return self
        shown = vars(algorithm)
        if shown[self._name] is None and algorithm.is_initialized:
            shown[self._name] = self._source(algorithm)
        return shown[self._name]

    def __set__(self, algorithm: Any, pop: Population | None) -> None:
        vars(algorithm)[self._name] = pop


def edited(problem: Problem, space: Space, shown: Population, before: Points) -> Points | None:
    """`shown` as points, if it has been changed since it was handed out."""
    now = space.points_of(problem, shown)
    pairs = (now.X, before.X), (now.F, before.F), (now.CV, before.CV)
    return None if all(np.array_equal(*pair) for pair in pairs) else now
