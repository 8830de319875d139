"""IMTCMO, as released for CEC 2024.

Qiao, Liang, Yu, Yue, Lin, Zhang and Qu, IEEE TEVC 28(4), 2024.
"""

import numpy as np

from pymoo_rdex.core.algorithm import ConstrainedAlgorithm
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.operators.moves import elite_move, lowered, neighbour_move
from pymoo_rdex.operators.selection import best, best_within, rated
from pymoo_rdex.points import Points

_N_ELITE = 10


class IMTCMO(ConstrainedAlgorithm):
    """A feasibility-first population, which is reported, and an ε-relaxed helper share children."""

    _n_populations = 2

    def _start(self, *populations: Points) -> None:
        state = self._state
        state.population, state.helper = (rated(points, "constrained") for points in populations)
        state.origin, state.helper_origin = (points.F.min(axis=0) for points in populations)
        state.first_progress = 0.0

    def _epsilon_now(self) -> float:
        state = self._state
        if state.generation == 1:
            state.first_progress = state.progress
        # Quirk: the clock counts N of a generation's 2N evaluations, so ε ends near e⁻⁶, not 0.
        return self._schedule(state.initial_epsilon, (state.progress - state.first_progress) / 2)

    def _propose(self) -> Floats:
        state, box, rng = self._state, self._box, self.random_state
        half = self.pop_size // 2
        broods = []
        for parents, origin in (
            (state.population, state.origin),
            (state.helper, state.helper_origin),
        ):
            broods.append(neighbour_move(parents, half, origin, box, rng))
            broods.append(elite_move(parents, self.pop_size - half, _N_ELITE, box, rng))
        return np.concatenate(broods)

    def _select(self, children: Points) -> None:
        state, n = self._state, self.pop_size
        of_main, of_helper = children.split(n)
        state.origin = lowered(state.origin, of_main.F)
        state.helper_origin = lowered(state.helper_origin, of_helper.F)
        state.population = best(state.population + children, n, "constrained")
        state.helper = best_within(state.helper + of_helper + of_main, n, state.epsilon)
