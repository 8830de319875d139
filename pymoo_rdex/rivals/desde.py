"""DESDE, by Xuanxuan Ban, as released for CEC 2024."""

from pymoo_rdex.core.algorithm import ConstrainedAlgorithm
from pymoo_rdex.core.state import State
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.operators.moves import pbest_offspring
from pymoo_rdex.operators.selection import epsilon_survivors, rated
from pymoo_rdex.points import Points


class DESDE(ConstrainedAlgorithm[State]):
    """DESDE by Xuanxuan Ban, as released for CEC 2024, which it won.

    It is DE/current-to-pbest/1 with a shrinking p, and the ε-level selection of RDEx-CMOP. Its
    release lacks the functions for fitness and index sampling. We use those of the same names in
    IMTCMO and CCEMT.
    """

    _state_type = State

    def _start(self, *populations: Points) -> State:
        # As released, the first mating ignores the constraints.
        return State(rated(populations[0], "plain"))

    def _propose(self) -> Floats:
        state, n = self._state, self.pop_size
        n_best = max(2, int(n * (1 - 0.99 * self._run.progress) + 0.5))
        # As released, a NaN coordinate becomes 0, the suite's lower bound. Clipping does that too.
        return pbest_offspring(state.population, n, n_best, self._box, self.random_state)

    def _select(self, children: Points) -> None:
        candidates = self._state.population + children
        self._state.population = epsilon_survivors(candidates, self.pop_size, self._run.epsilon)
