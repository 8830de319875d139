"""The table that `verbose=True` prints."""

from typing import Any

import numpy as np
from pymoo.util.display.column import Column
from pymoo.util.display.multi import MultiObjectiveOutput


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
