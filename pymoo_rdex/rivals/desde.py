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

    state_type = State

    def start(self, *populations: Points) -> State:
        # As released, the first mating ignores the constraints.
        return State(rated(populations[0], "plain"))

    def propose(self) -> Floats:
        state, n = self.state, self.pop_size
        n_best = max(2, int(n * (1 - 0.99 * self.progress) + 0.5))
        # As released, a NaN coordinate becomes 0, the suite's lower bound. Clipping does that too.
        return pbest_offspring(state.population, n, n_best, self.box, self.random_state)

    def select(self, children: Points) -> None:
        candidates = self.state.population + children
        self.state.population = epsilon_survivors(candidates, self.pop_size, self.epsilon)
