"""A reconstruction of CCPTEA, from the description by Kunjie Yu and Lianhe Duan."""

from dataclasses import dataclass

import numpy as np

from pymoo_rdex.core.algorithm import ConstrainedAlgorithm
from pymoo_rdex.core.state import State
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.operators.moves import genetic_move, lowered, neighbour_move
from pymoo_rdex.operators.selection import best, best_within, rated
from pymoo_rdex.points import Points


@dataclass
class CcpteaState(State):
    unconstrained: Points
    relaxed: Points
    origin: Floats  # the least objectives seen


class CCPTEA(ConstrainedAlgorithm[CcpteaState]):
    """A reconstruction: no code was found, and the description leaves gaps.

    Three populations, feasibility-first (reported), unconstrained and ε-relaxed, first share all
    their children and later only some. Our choices:

    - The selections and the ε schedule are those of released RDEx-CMOP.
    - DE children come from IMTCMO's neighbour move, about the least objectives seen so far.
    - GA children come from SBX of index 20, one child a pair. Both kinds get polynomial mutation
      of index 20 at a rate of 1/D.
    - The second stage starts at half of the budget.
    - Neither helper is ever judged the more effective, so each makes a quarter of the children.
    - The unconstrained population selects first, and the main one sees the outcome.
    """

    is_reconstruction = True
    _n_populations = 3
    _state_type = CcpteaState

    def _start(self, *populations: Points) -> CcpteaState:
        main, unconstrained, relaxed = populations
        return CcpteaState(
            rated(main, "constrained"),
            rated(unconstrained, "plain"),
            rated(relaxed, "constrained"),
            origin=(main + unconstrained + relaxed).F.min(axis=0),
        )

    def _propose(self) -> Floats:
        state, n, box, rng = self._state, self.pop_size, self._box, self.random_state
        if self._run.progress < 0.5:
            broods = []
            for parents in state.population, state.unconstrained, state.relaxed:
                broods.append(genetic_move(parents, n // 2, box, rng))
                broods.append(neighbour_move(parents, n - n // 2, state.origin, box, rng))
        else:
            broods = [
                genetic_move(state.population, n - 2 * (n // 4), box, rng),
                neighbour_move(state.unconstrained, n // 4, state.origin, box, rng),
                neighbour_move(state.relaxed, n // 4, state.origin, box, rng),
            ]
        return np.concatenate(broods)

    def _select(self, children: Points) -> None:
        state, n = self._state, self.pop_size
        state.origin = lowered(state.origin, children.F)
        state.relaxed = best_within(state.relaxed + children, n, self._run.epsilon)
        if self._run.progress < 0.5:
            state.unconstrained = best(state.unconstrained + children, n, "plain")
            state.population = best(state.population + children, n, "constrained")
            return
        of_main, of_unconstrained, of_relaxed = children.split(n - 2 * (n // 4), n // 4)
        seen = of_unconstrained + of_relaxed + state.population
        state.unconstrained = best(state.unconstrained + seen, n, "plain")
        seen = of_main + of_relaxed + state.unconstrained
        state.population = best(state.population + seen, n, "constrained")
