"""IMTCMO, as released for CEC 2024.

Qiao, Liang, Yu, Yue, Lin, Zhang and Qu, IEEE TEVC 28(4), 2024.
"""

from dataclasses import dataclass

import numpy as np

from pymoo_rdex.core.algorithm import ConstrainedAlgorithm
from pymoo_rdex.core.state import State
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.operators.moves import elite_move, lowered, neighbour_move
from pymoo_rdex.operators.selection import best, best_within, rated
from pymoo_rdex.points import Points

_N_ELITE = 10


@dataclass
class ImtcmoState(State):
    helper: Points
    origin: Floats  # the least objectives that the population's own children have reached
    helper_origin: Floats
    first_progress: float  # the share of the budget that the start took


class IMTCMO(ConstrainedAlgorithm[ImtcmoState]):
    """A feasibility-first population, which is reported, and an ε-relaxed helper share children."""

    _n_populations = 2
    _state_type = ImtcmoState

    def _start(self, *populations: Points) -> ImtcmoState:
        main, helper = (rated(points, "constrained") for points in populations)
        return ImtcmoState(main, helper, main.F.min(axis=0), helper.F.min(axis=0), 0.0)

    def _epsilon_now(self) -> float:
        state, run = self._state, self._run
        if run.generation == 1:
            state.first_progress = run.progress
        # Quirk: the clock counts N of a generation's 2N evaluations, so ε ends near e⁻⁶, not 0.
        return self._schedule(run.initial_epsilon, (run.progress - state.first_progress) / 2)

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
        state.helper = best_within(state.helper + of_helper + of_main, n, self._run.epsilon)
