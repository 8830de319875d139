"""Runs several local searches side by side, and divides their evaluations among them."""

from dataclasses import dataclass, field

import numpy as np

from pymoo_rdex.algorithms.plus.cube import UnitCube
from pymoo_rdex.algorithms.plus.jacobians import JacobianCache
from pymoo_rdex.algorithms.plus.local_search.search import LocalSearch, values_of
from pymoo_rdex.algorithms.plus.local_search.starts import StartingPoints
from pymoo_rdex.core.state import Record, stored_as
from pymoo_rdex.kernels.jit import Floats, Ints
from pymoo_rdex.points import Points

_MOST_SEARCHES = 16  # more would each go on too slowly to end
_SPARED = 10  # one point in this many is left to the populations, so that they never stop


@dataclass
class Scheduler(Record):
    running: tuple[LocalSearch, ...] = ()  # the oldest first
    granted: Ints = field(default_factory=lambda: np.arange(0))  # to each, in the latest batch
    savings: float = field(default=0.0, metadata=stored_as("credit"))  # unused evaluations
    n_started: int = 0

    def wanted(self, share: float, room: int, starts: StartingPoints, cube: UnitCube) -> Floats:
        """The searches' next points: on average `share` of `room`, saved up until a step is whole.

        Older searches are served first, and what is left starts new ones.
        """
        self.granted = self.granted[:0]
        if share == 0 or room == 0 or len(cube.reals) == 0:
            return cube.bounds[:0]
        self.savings = min(self.savings + share * room, 2.0 * room)
        room, granted, rows = room - room // _SPARED, [], [cube.bounds[:0]]
        for turn in range(_MOST_SEARCHES):
            is_new = turn == len(self.running)
            n = min(len(cube.reals) if is_new else self.running[turn].n_wanted(cube), room)
            if not 0 < n <= self.savings:
                break
            if is_new:
                self.running += (starts.new(self.n_started, cube),)
                self.n_started += 1
            rows.append(self.running[turn].wanted(n, cube))
            granted.append(n := len(rows[-1]))
            self.savings, room = self.savings - n, room - n
        self.granted = np.array(granted, np.int64)
        return np.concatenate(rows)

    def trials(self) -> list[int]:
        """The positions of the wanted points that are no probes."""
        rows, first = list[int](), 0
        for search, n in zip(self.running, self.granted.tolist(), strict=False):
            rows += () if search.trials is None else range(first, first + n)
            first += n
        return rows

    def advance(
        self, children: Points, first: int, jacobians: JacobianCache, cube: UnitCube
    ) -> None:
        """The wanted points are among `children` from `first` on, unless the batch was cut."""
        if len(self.granted) == 0:
            return
        values, running = values_of(children), list[LocalSearch | None](self.running)
        for turn, n in enumerate(self.granted.tolist()):
            if first < len(values):
                rows, later = slice(first, first + n), self.running[turn].snapshot()
                goes_on = later.take_in(children.X[rows], values[rows], jacobians, cube)
                running[turn] = later if goes_on else None
            first += n
        self.running, self.granted = tuple(filter(None, running)), self.granted[:0]
