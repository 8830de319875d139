"""What a run tells its user: the table of `verbose=True`, and warnings at the end."""

import warnings
from typing import Any

import numpy as np
from pymoo.core.result import Result
from pymoo.util.display.column import Column
from pymoo.util.display.multi import MultiObjectiveOutput
from pymoo.util.display.output import Output
from pymoo.util.display.single import SingleObjectiveOutput


class EpsilonOutput(Output):
    """pymoo's columns, then the tolerated violation and the population's feasible share."""

    def __init__(self) -> None:
        super().__init__()
        self.epsilon = Column("epsilon")
        self.feasible = Column("feasible", width=8)

    def initialize(self, algorithm: Any) -> None:
        single = algorithm.problem.n_obj == 1
        self._usual = SingleObjectiveOutput() if single else MultiObjectiveOutput()
        self._usual.initialize(algorithm)
        self.columns = [*self._usual.columns, self.epsilon, self.feasible]

    def update(self, algorithm: Any) -> None:
        self._usual.update(algorithm)
        self.epsilon.set(algorithm.epsilon)
        self.feasible.set(f"{np.mean(algorithm.reported()[1] == 0):.2f}")


def without_failures(result: Result) -> Result:
    if result.opt is not None and result.opt[0].CV[0] == np.inf:  # every evaluation failed
        result.opt = result.X = result.F = result.CV = result.G = result.H = None
    return result


def warn_of_shortfalls(
    n_failed: int, n_eval: int, least_violation: float, used_up: bool = False
) -> None:
    if used_up:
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
