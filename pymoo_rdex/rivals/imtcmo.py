"""IMTCMO, as released for CEC 2024.

Qiao, Liang, Yu, Yue, Lin, Zhang and Qu, IEEE TEVC 28(4), 2024.
"""

from dataclasses import dataclass, field

import numpy as np

from pymoo_rdex.core.algorithm import ConstrainedAlgorithm
from pymoo_rdex.core.state import State, stored_as
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.operators.moves import neighbour_offspring, pbest_offspring, updated_ideal
from pymoo_rdex.operators.selection import epsilon_survivors, rated, spea2_survivors
from pymoo_rdex.points import Points

_N_PBEST = 10


@dataclass
class ImtcmoState(State):
    auxiliary: Points = field(metadata=stored_as("helper"))
    # Each population has its own ideal point, which only its own children move.
    ideal: Floats = field(metadata=stored_as("origin"))
    auxiliary_ideal: Floats = field(metadata=stored_as("helper_origin"))
    first_progress: float  # the share of the budget that the start took


class IMTCMO(ConstrainedAlgorithm[ImtcmoState]):
    """IMTCMO by Qiao, Liang, Yu, Yue, Lin, Zhang and Qu, as released for CEC 2024.

    The main population puts feasibility first and is reported. An auxiliary population tolerates
    violations up to ε. Each makes half of its children by neighbourhood DE and half by
    DE/current-to-pbest/1, and both see all the children.
    """

    n_populations = 2
    state_type = ImtcmoState

    def start(self, *populations: Points) -> ImtcmoState:
        main, auxiliary = (rated(points, "constrained") for points in populations)
        return ImtcmoState(main, auxiliary, main.F.min(axis=0), auxiliary.F.min(axis=0), 0.0)

    def _epsilon_now(self) -> float:
        state, run = self.state, self._run
        if run.generation == 1:
            state.first_progress = run.progress
        # As released, only half of the evaluations count, so ε ends near e⁻⁶ and not at 0.
        return self._schedule(run.initial_epsilon, (run.progress - state.first_progress) / 2)

    def propose(self) -> Floats:
        state, box, rng = self.state, self.box, self.random_state
        half = self.pop_size // 2
        offspring = []
        ideals = state.ideal, state.auxiliary_ideal
        for parents, ideal in zip((state.population, state.auxiliary), ideals, strict=True):
            offspring.append(neighbour_offspring(parents, half, ideal, box, rng))
            offspring.append(pbest_offspring(parents, self.pop_size - half, _N_PBEST, box, rng))
        return np.concatenate(offspring)

    def select(self, children: Points) -> None:
        state, n = self.state, self.pop_size
        of_main, of_auxiliary = children.split(n)
        state.ideal = updated_ideal(state.ideal, of_main.F)
        state.auxiliary_ideal = updated_ideal(state.auxiliary_ideal, of_auxiliary.F)
        state.population = spea2_survivors(state.population + children, n, "constrained")
        candidates = state.auxiliary + of_auxiliary + of_main
        state.auxiliary = epsilon_survivors(candidates, n, self.epsilon)
