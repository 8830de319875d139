"""A pymoo `Algorithm` whose populations are made only when someone reads them."""

from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population

from pymoo_rdex.core.reserve import optimum
from pymoo_rdex.core.state import State
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.points import Points


class LazyAlgorithm(Algorithm):
    """Shows the arrays in `_state` as pymoo's `pop`, `off` and `opt`."""

    pop_size: int

    def __init__(self, **kwargs: Any) -> None:
        self._state = State()
        self._pop: Population | None = None
        self._opt: Population | None = None
        self._off: Population | Points | None = None
        super().__init__(**kwargs)

    @property
    def pop(self) -> Population | None:
        if self._pop is None and self.is_initialized:
            self._pop = self._state.population.to_population()
        return self._pop

    @pop.setter
    def pop(self, pop: Population | None) -> None:
        self._pop = pop

    @property
    def off(self) -> Population | None:
        if isinstance(self._off, Points):
            self._off = self._off.to_population()
        return self._off

    @off.setter
    def off(self, off: Population | None) -> None:
        self._off = off

    @property
    def opt(self) -> Population | None:
        if self._opt is None and self.is_initialized:
            state = self._state
            self._opt = optimum(state.population, state.reserve, self.pop_size).to_population()
        return self._opt

    @opt.setter
    def opt(self, opt: Population | None) -> None:
        self._opt = opt

    def reported(self) -> tuple[Floats, Floats]:
        """Copies of F and CV of `pop`, without the cost of making it. CV is inf after a failure."""
        population = self._state.population
        return population.F.copy(), population.CV.copy()

    def _set_optimum(self) -> None:
        self._opt = None

    def _edited_population(self) -> Points | None:
        """`pop` as points, if it was handed out and has been changed since."""
        if self._pop is None:
            return None
        now, before = Points.from_population(self.problem, self._pop), self._state.population
        same = (np.array_equal(getattr(now, a), getattr(before, a)) for a in ("X", "F", "CV"))
        return None if all(same) else now
