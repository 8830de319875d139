"""Gradient-based repair (Chootinan and Chen, 2006): Newton steps for infeasible children.

This module decides which children are repaired, and how many. Our own rule is that repairs become
rare where they fail.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator

from pymoo_rdex.algorithms.plus.cube import UnitCube, constraints_of
from pymoo_rdex.algorithms.plus.front import promising
from pymoo_rdex.algorithms.plus.jacobians import JacobianCache
from pymoo_rdex.core.state import Record
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.points import Points

_SUCCESS = 0.1  # of the violation is left at most, if the linear model holds
_PROGRESS = 0.5  # below this share the steps converge, so the repair is repeated
_FULL_RATE = 0.2  # of success, from which a repair beats a child and gets its whole share
_LEAST_USE = 0.01  # they always get this part of it, to notice when they begin to work
_MEMORY = 10  # batches with repairs; the rate changes as the population contracts


@dataclass
class GradientRepair(Record):
    latest: Points  # the last children, of which the first are repaired ones
    before: Floats = field(default_factory=lambda: np.empty(0))  # their earlier violations
    n_bred: int = 0  # only so many of the last children may be repaired
    success_rate: float = 0.5

    def wanted(
        self,
        share: float,
        room: int,
        best: Points,
        jacobians: JacobianCache,
        cube: UnitCube,
        rng: Generator,
    ) -> Floats:
        """Repaired copies of some of the latest children; fewer if that has not been working."""
        latest, before = self.latest, self.before
        self.before = before[:0]
        if share == 0:
            return latest.X[:0]
        mean = share * room * min(self.success_rate / _FULL_RATE + _LEAST_USE, 1.0)
        n = int(mean + rng.random())
        if n == 0 or len(jacobians.recent) == 0:
            return latest.X[:0]
        rows = promising(latest, best)
        going_on, new = rows[rows < len(before)], rows[(rows >= len(before)) & (rows < self.n_bred)]
        going_on = going_on[latest.CV[going_on] < _PROGRESS * before[going_on]]
        chosen = latest.take(np.concatenate((going_on, rng.permutation(new)))[:n])
        self.before = chosen.CV
        return jacobians.repaired(chosen.X, constraints_of(chosen), cube)

    def note(self, children: Points, n_repaired: int, n_bred: int) -> None:
        self.latest, self.n_bred = children, n_bred
        self.before = self.before[: min(n_repaired, len(children))]
        if n := len(self.before):
            successes = np.count_nonzero(children.CV[:n] < _SUCCESS * self.before) / n
            self.success_rate += (successes - self.success_rate) / _MEMORY
