"""Where a new local search begins, and which place on the front is its goal."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from pymoo_rdex.algorithms.plus.auxiliary import AuxiliaryPopulation
from pymoo_rdex.algorithms.plus.cube import UnitCube
from pymoo_rdex.algorithms.plus.front import extent, n_best
from pymoo_rdex.algorithms.plus.local_search.search import LocalSearch, values_of
from pymoo_rdex.algorithms.plus.local_search.sqp import AUGMENTATION
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.points import Points

# Shares of the searches. The others start at random points, and so try other basins.
_FROM_FRONT, _FROM_FRONT_IF_STUCK = 0.5, 0.2  # if it is infeasible, or after a restart
_FROM_AUXILIARY = 0.2  # its members may have crossed to a better basin
_TO_AN_END = 0.25  # these minimise one objective alone, since breeding is slow to extend a front
_RADIUS, _RADIUS_FROM_ANYWHERE = 0.1, 0.3  # the first trust region; a random point has far to go


class StartingPoints(NamedTuple):
    front: Points
    auxiliary: AuxiliaryPopulation
    random_points: Callable[[int], Floats]
    rng: Generator

    def new(self, number: int, cube: UnitCube) -> LocalSearch:
        """The first searches of a run go from the front to each of its ends."""
        front, rng, members = self.front, self.rng, self.auxiliary.members
        F, n_obj = front.F[: n_best(front)], front.F.shape[1]
        scale = extent(front, self.auxiliary.scales.objectives)
        (origin, aim), member = rng.random(2), rng.integers(len(F))
        goal = F[member]
        if number < n_obj or aim < _TO_AN_END:
            objective = number if number < n_obj else rng.integers(n_obj)
            member = ((F / scale)[:, objective] + AUGMENTATION * (F / scale).sum(axis=1)).argmin()
            goal = np.where(np.arange(n_obj) == objective, F[member], np.inf)

        is_stuck = front.CV[0] > 0 or self.auxiliary.n_restarts
        from_front = _FROM_FRONT_IF_STUCK if is_stuck else _FROM_FRONT
        if number < n_obj or origin < from_front:
            start = front.take(np.array([member]))
        elif origin < from_front + _FROM_AUXILIARY:
            start = members.take(rng.integers(len(members), size=1))
        else:
            x, unknown = self.random_points(1)[0], np.nan * values_of(front)[0]
            return LocalSearch.at(x, unknown, goal, scale, _RADIUS_FROM_ANYWHERE, cube)
        return LocalSearch.at(start.X[0], values_of(start)[0], goal, scale, _RADIUS, cube)
