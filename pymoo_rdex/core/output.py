"""What a run shows its user: populations, the table of `verbose=True`, and the result."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from pymoo.core.population import Population
from pymoo.core.result import Result
from pymoo.util.display.column import Column
from pymoo.util.display.multi import MultiObjectiveOutput
from pymoo.util.display.output import Output
from pymoo.util.display.single import SingleObjectiveOutput

from pymoo_rdex.core.describe import ORIGIN


class LazyPopulation:
    """pymoo's `pop`, `off` or `opt`. It is made when it is read, and kept until it is set."""

    def __init__(self, source: Callable[[Any], Population | None]) -> None:
        self._source = source

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, algorithm: Any, owner: type | None = None) -> Any:
        if algorithm is None:
            return self
        shown = vars(algorithm)
        if shown[self._name] is None:
            shown[self._name] = self._source(algorithm)
        return shown[self._name]

    def __set__(self, algorithm: Any, pop: Population | None) -> None:
        vars(algorithm)[self._name] = pop


class ProgressTable(Output):
    """pymoo's columns, and then the algorithm's own."""

    def initialize(self, algorithm: Any) -> None:
        single = algorithm.problem.n_obj == 1
        self._usual = SingleObjectiveOutput() if single else MultiObjectiveOutput()
        self._usual.initialize(algorithm)
        self._own = [Column(name, width=width) for name, width in algorithm._columns.items()]
        self.columns = self._usual.columns + self._own

    def update(self, algorithm: Any) -> None:
        self._usual.update(algorithm)
        CV = algorithm.reported()[1]
        if np.isfinite(CV).any():  # a failed evaluation would make the mean infinite
            self._usual.cv_avg.set(CV[np.isfinite(CV)].mean())
        for column, value in zip(self._own, algorithm._column_values(), strict=True):
            column.set(value)


def finished(result: Result, problem: dict[str, Any]) -> Result:
    """pymoo's result, whose points now describe their problem, for a later warm start to check."""
    for pop in result.pop, result.opt, result.archive:
        for individual in pop if isinstance(pop, Population) else ():
            individual.data.setdefault(ORIGIN, problem)
    if result.opt is not None and result.opt[0].CV[0] == np.inf:  # every evaluation failed
        result.opt = result.X = result.F = result.CV = result.G = result.H = None
    return result


def warn_of_shortfalls(n_failed: int, n_eval: int, least_violation: float, exhausted: bool) -> None:
    if exhausted:
        warnings.warn(
            f"the search space is used up (exhausted): the run ended after {n_eval} evaluations, "
            "as no new point could be found",
            stacklevel=3,
        )
    if n_failed:
        warnings.warn(
            f"{n_failed} of {n_eval} evaluations failed (NaN or infinite values); "
            "those points were ranked last",
            stacklevel=3,
        )
    if 0 < least_violation < np.inf:
        warnings.warn(
            f"no feasible point was found; the least constraint violation is {least_violation:.6g} "
            "(return_least_infeasible=True returns that point)",
            stacklevel=3,
        )
