"""A reconstruction of CCPTEA, from the description by Kunjie Yu and Lianhe Duan."""

from dataclasses import dataclass, field

import numpy as np

from pymoo_rdex.core.algorithm import ConstrainedAlgorithm
from pymoo_rdex.core.state import State, stored_as
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.operators.moves import neighbour_offspring, sbx_offspring, updated_ideal
from pymoo_rdex.operators.selection import epsilon_survivors, rated, spea2_survivors
from pymoo_rdex.points import Points


@dataclass
class CcpteaState(State):
    unconstrained: Points
    relaxed: Points
    ideal: Floats = field(metadata=stored_as("origin"))  # the least objectives seen


class CCPTEA(ConstrainedAlgorithm[CcpteaState]):
    """A reconstruction of CCPTEA, from the description by Kunjie Yu and Lianhe Duan.

    It has three populations. The main one puts feasibility first and is reported, the second
    ignores the constraints, and the third tolerates violations up to ε. They share all their
    children in the first stage, and only some in the second.

    No code was found, and the description leaves gaps. We filled them as follows:

    - The selections and the ε schedule are those of released RDEx-CMOP.
    - DE children come from IMTCMO's neighbourhood DE, with angles taken at the ideal point.
    - GA children come from SBX of index 20, one child a pair. Both kinds get polynomial mutation
      of index 20 at a rate of 1/D.
    - The second stage starts at half of the budget.
    - The two auxiliary populations count as equally effective, so in the second stage each makes a
      quarter of the children.
    - The unconstrained population selects first, and the main one sees the outcome.
    """

    is_reconstruction = True
    n_populations = 3
    state_type = CcpteaState

    def start(self, *populations: Points) -> CcpteaState:
        main, unconstrained, relaxed = populations
        return CcpteaState(
            rated(main, "constrained"),
            rated(unconstrained, "plain"),
            rated(relaxed, "constrained"),
            ideal=(main + unconstrained + relaxed).F.min(axis=0),
        )

    def propose(self) -> Floats:
        state, n, box, rng = self.state, self.pop_size, self.box, self.random_state
        if self.progress < 0.5:
            offspring = []
            for parents in state.population, state.unconstrained, state.relaxed:
                offspring.append(sbx_offspring(parents, n // 2, box, rng))
                offspring.append(neighbour_offspring(parents, n - n // 2, state.ideal, box, rng))
        else:
            offspring = [
                sbx_offspring(state.population, n - 2 * (n // 4), box, rng),
                neighbour_offspring(state.unconstrained, n // 4, state.ideal, box, rng),
                neighbour_offspring(state.relaxed, n // 4, state.ideal, box, rng),
            ]
        return np.concatenate(offspring)

    def select(self, children: Points) -> None:
        state, n = self.state, self.pop_size
        state.ideal = updated_ideal(state.ideal, children.F)
        state.relaxed = epsilon_survivors(state.relaxed + children, n, self.epsilon)
        if self.progress < 0.5:
            state.unconstrained = spea2_survivors(state.unconstrained + children, n, "plain")
            state.population = spea2_survivors(state.population + children, n, "constrained")
            return
        of_main, of_unconstrained, of_relaxed = children.split(n - 2 * (n // 4), n // 4)
        seen = of_unconstrained + of_relaxed + state.population
        state.unconstrained = spea2_survivors(state.unconstrained + seen, n, "plain")
        seen = of_main + of_relaxed + state.unconstrained
        state.population = spea2_survivors(state.population + seen, n, "constrained")
