"""BiCo, as released in PlatEMO.

Liu, Wang and Tang, "Handling constrained multiobjective optimization problems via bidirectional
coevolution", IEEE Transactions on Cybernetics 52(10), 2022.
"""

from dataclasses import dataclass

import moocore
import numpy as np

from pymoo_rdex.core.algorithm import ConstrainedAlgorithm
from pymoo_rdex.core.state import State
from pymoo_rdex.kernels.dominance import gather_columns, raw_fitness
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.kernels.truncation import truncate
from pymoo_rdex.operators.moves import binary_tournaments
from pymoo_rdex.points import Points
from pymoo_rdex.rivals import geometry
from pymoo_rdex.rivals.variation import ga_children

_MARGIN = 1e-10  # the released code adds it to ranges and to scaled objectives


@dataclass
class BicoState(State):
    archive: Points  # infeasible points, at most as many as the population has


class BiCo(ConstrainedAlgorithm[BicoState]):
    """BiCo by Liu, Wang and Tang (2022), as released in PlatEMO.

    The population puts feasibility first and is reported. An archive keeps good infeasible points.
    Once it is full, parents come from both, so the search nears the front from both sides.
    """

    state_type = BicoState
    epsilon = 0.0  # no violation counts as feasible

    def start(self, *populations: Points) -> BicoState:
        (population,) = populations
        return BicoState(population, archive=population.take(np.arange(0)))

    def propose(self) -> Floats:
        return ga_children(self._parents(), self.box, self.random_state)

    def _parents(self) -> Floats:
        population, archive = self.state.population, self.state.archive
        n, rng = self.pop_size, self.random_state
        if len(archive) < n:
            # As released, the larger violation wins. A failed point is given no such advantage.
            keys = np.where(population.CV < np.inf, -population.CV, np.inf)
            return population.X[binary_tournaments(population.rated(keys), n, rng)]
        both = population + archive
        scaled = geometry.scaled_objectives(both, _MARGIN) + _MARGIN
        order = geometry.crowding_order(geometry.unit_vectors(scaled))
        member, archived = rng.integers(n, size=n), n + rng.integers(n, size=n)
        # The contests are by violation and by crowding in turn. As released, the second kind reads
        # the sorting order where the rank was meant, and so says little about the two points.
        member_wins = both.CV[member] < both.CV[archived]
        member_wins[1::2] = (order[member] < order[archived])[1::2]
        return both.X[np.where(member_wins, member, archived)]

    def select(self, children: Points) -> None:
        state = self.state
        state.archive = self._archived(state.population + state.archive + children)
        state.population = self._survivors(state.population + children)

    def _archived(self, candidates: Points) -> Points:
        """The infeasible points that are non-dominated when the violation is one more objective.

        As released, a point that both the population and the archive hold is kept twice.
        """
        rows = np.flatnonzero(candidates.CV < np.inf)
        columns = gather_columns(np.column_stack((candidates.F, candidates.CV)), rows)
        rows = rows[(raw_fitness(columns, np.zeros(len(rows))) == 0) & (candidates.CV[rows] > 0)]
        if len(rows) > self.pop_size:
            rows = self.random_state.permutation(rows)  # so that chance settles ties
            columns, CV = gather_columns(candidates.F, rows), candidates.CV[rows]
            gains = columns.max(axis=1, keepdims=True) - columns
            directions = geometry.unit_vectors(gains / (gains.max(axis=1, keepdims=True) + _MARGIN))
            # As released, a point that is the worst in every objective has no angle, and stays.
            directions[:, ~gains.any(axis=0)] = np.nan
            rows = np.sort(rows[geometry.thin_closest_pairs(directions, CV, self.pop_size)])
        return candidates.take(rows)

    def _survivors(self, candidates: Points) -> Points:
        """Whole fronts while they fit, and then the next one after SPEA2's truncation."""
        n, is_feasible = self.pop_size, candidates.CV == 0
        levels = candidates.CV.copy()  # infeasible points of equal violation share a front
        if np.count_nonzero(is_feasible) > n:
            levels[is_feasible] = moocore.pareto_rank(candidates.F[is_feasible]) - 2.0 * len(levels)
        last_level = np.sort(levels)[n - 1]
        is_kept, last_front = levels < last_level, np.flatnonzero(levels == last_level)
        columns = geometry.scaled_objectives(candidates, _MARGIN).take(last_front, 1)
        is_kept[last_front[truncate(columns, n - int(is_kept.sum()))]] = True
        return candidates.take(np.flatnonzero(is_kept))
