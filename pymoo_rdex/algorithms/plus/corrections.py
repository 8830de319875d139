"""Which infeasible children get a Newton step towards feasibility, and how many."""

from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator

from pymoo_rdex.algorithms.plus.atlas import Atlas
from pymoo_rdex.algorithms.plus.cube import Cube, constraints_of
from pymoo_rdex.algorithms.plus.front import promising
from pymoo_rdex.core.state import Record
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.points import Points

_TOGETHER = 4  # fewer would take as long
_SUCCESS, _PROGRESS = 0.1, 0.5  # what is left of the violation
_FULL_RATE = 0.2  # from this rate of success on, corrections get all that they may have
_LEAST_USE = 0.01  # of what they may have, to notice when they begin to work
_MEMORY = 10  # batches of corrections


@dataclass
class Corrections(Record):
    latest: Points  # the last children, of which the first are corrections
    before: Floats = field(default_factory=lambda: np.empty(0))  # the violations that those had
    n_bred: int = 0  # only so many of the last children may be corrected
    success_rate: float = 0.5

    def wanted(
        self, share: float, room: int, best: Points, atlas: Atlas, cube: Cube, rng: Generator
    ) -> Floats:
        """Corrected copies of some of the latest children; fewer if that has not been working."""
        latest, before = self.latest, self.before
        mean = share * room * min(self.success_rate / _FULL_RATE + _LEAST_USE, 1.0)
        together = max(min(_TOGETHER, room), 1)
        n = min(together * int(mean / together + rng.random()), room)
        self.before = before[:0]
        if n == 0 or len(atlas.recent) == 0:
            return latest.X[:0]
        rows = promising(latest, best)
        going_on, new = rows[rows < len(before)], rows[(rows >= len(before)) & (rows < self.n_bred)]
        going_on = going_on[latest.CV[going_on] < _PROGRESS * before[going_on]]
        chosen = latest.take(np.concatenate((going_on, rng.permutation(new)))[:n])
        self.before = chosen.CV
        return atlas.corrected(chosen.X, constraints_of(chosen), cube)

    def note(self, children: Points, n_bred: int) -> None:
        self.latest, self.n_bred, self.before = children, n_bred, self.before[: len(children)]
        if n := len(self.before):
            successes = np.count_nonzero(children.CV[:n] < _SUCCESS * self.before) / n
            self.success_rate += (successes - self.success_rate) / _MEMORY
