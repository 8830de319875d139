"""What a run tells its user: the table of `verbose=True`, and warnings at the end."""

import warnings
from typing import Any

import numpy as np
from pymoo.util.display.column import Column
from pymoo.util.display.multi import MultiObjectiveOutput

from pymoo_rdex.core.state import RunState


class EpsilonOutput(MultiObjectiveOutput):
    """pymoo's columns, then the tolerated violation and the population's feasible share."""

    def __init__(self) -> None:
        super().__init__()
        self.epsilon = Column("epsilon")
        self.feasible = Column("feasible", width=8)

    def initialize(self, algorithm: Any) -> None:
        super().initialize(algorithm)
        self.columns += [self.epsilon, self.feasible]

    def update(self, algorithm: Any) -> None:
        super().update(algorithm)
        self.epsilon.set(algorithm.epsilon)
        self.feasible.set(f"{np.mean(algorithm.reported()[1] == 0):.2f}")


def warn_of_shortfalls(run: RunState) -> None:
    if run.n_failed:
        warnings.warn(
            f"{run.n_failed} of {run.n_eval} evaluations failed (NaN or infinite values); "
            "those points were ranked last",
            stacklevel=3,
        )
    if 0 < (least := run.reserve.CV[0]) < np.inf:
        warnings.warn(
            f"no feasible point was found; the least constraint violation is {least:.6g} "
            "(return_least_infeasible=True returns that point)",
            stacklevel=3,
        )
