"""DESDE, by Xuanxuan Ban, as released for CEC 2024."""

from pymoo_rdex.core.algorithm import ConstrainedAlgorithm
from pymoo_rdex.core.state import State
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.operators.moves import elite_move
from pymoo_rdex.operators.selection import best_within, rated
from pymoo_rdex.points import Points


class DESDE(ConstrainedAlgorithm[State]):
    """The CEC 2024 winner: differential evolution towards a shrinking elite, with ε-selection.

    Its release lacks the helpers for fitness and index sampling. Those of the same names in IMTCMO
    and CCEMT are assumed.
    """

    _state_type = State

    def _start(self, *populations: Points) -> State:
        # Quirk: the first mating ignores the constraints.
        return State(rated(populations[0], "plain"))

    def _propose(self) -> Floats:
        state, n = self._state, self.pop_size
        n_best = max(2, int(n * (1 - 0.99 * self._run.progress) + 0.5))
        # Quirk: a NaN coordinate becomes 0, the suite's lower bound; clipping does the same.
        return elite_move(state.population, n, n_best, self._box, self.random_state)

    def _select(self, children: Points) -> None:
        state = self._state
        state.population = best_within(
            state.population + children, self.pop_size, self._run.epsilon
        )
