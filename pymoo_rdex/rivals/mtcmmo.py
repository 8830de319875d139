"""A reconstruction of MTCMMO, from the description by Wenhao Wu."""

import math
from dataclasses import dataclass, field

import numpy as np

from pymoo_rdex.core.algorithm import ConstrainedAlgorithm
from pymoo_rdex.core.state import State, stored_as
from pymoo_rdex.kernels.density import squared_distances
from pymoo_rdex.kernels.dominance import gather_columns
from pymoo_rdex.kernels.jit import Floats, Ints, lean_kernel
from pymoo_rdex.operators import selection
from pymoo_rdex.operators.moves import sbx_offspring
from pymoo_rdex.operators.selection import rated, relaxed_violation, spea2_survivors
from pymoo_rdex.points import Points


@dataclass
class MtcmmoState(State):
    auxiliary: Points = field(metadata=stored_as("helper"))


class MTCMMO(ConstrainedAlgorithm[MtcmmoState]):
    """A reconstruction of MTCMMO, from the description by Wenhao Wu.

    The main population puts feasibility first and is reported. It shares its children with an
    auxiliary population that tolerates violations up to ε, and in which only nearby points dominate
    each other.

    No code was found, and the description leaves gaps. We filled them as follows:

    - Each population mates within itself, by binary tournaments, SBX of index 20 with one child a
      pair, and polynomial mutation of index 20 at a rate of 1/D.
    - The main population uses SPEA2 selection, as in the pseudocode, not the prose's crowding.
    - ε follows RDEx-CMOP's schedule, on the share of the budget used.
    - The radius is in decision space, from the ranges of the candidates' variables that vary.
    - Local fitness is the number of dominators within the radius: by the objectives within ε, and
      by the violation first outside it.
    - Crowding and truncation are SPEA2's, in objective space.
    """

    is_reconstruction = True
    n_populations = 2
    state_type = MtcmmoState

    def start(self, *populations: Points) -> MtcmmoState:
        return MtcmmoState(*(rated(points, "constrained") for points in populations))

    def propose(self) -> Floats:
        state, n, box, rng = self.state, self.pop_size, self.box, self.random_state
        of_main = sbx_offspring(state.population, n - n // 2, box, rng)
        return np.concatenate((of_main, sbx_offspring(state.auxiliary, n // 2, box, rng)))

    def select(self, children: Points) -> None:
        state, n = self.state, self.pop_size
        state.population = spea2_survivors(state.population + children, n, "constrained")
        state.auxiliary = self._locally_best(state.auxiliary + children)

    def _locally_best(self, candidates: Points) -> Points:
        """The auxiliary survivors, by dominance within a radius that grows over the run."""
        X, F = candidates.X, candidates.F
        violation = relaxed_violation(candidates.CV, self.epsilon)
        ranges = np.ptp(X, axis=0)
        typical = math.exp(np.log(ranges[ranges > 0]).mean()) if ranges.any() else 0.0
        radius = (1 - math.cos(math.pi * self.progress)) / 2 * typical

        def reduce(members: Ints, n: int, are_feasible: bool) -> selection.Survivors:
            raw = local_dominators(F[members], violation[members], X[members], radius)
            raw[np.isinf(violation[members])] = len(members)  # failed points rank last
            return selection.fittest(gather_columns(F, members), raw, n, F.shape[1])

        return candidates.take(*selection.feasible_first(violation == 0, self.pop_size, reduce))


def local_dominators(F: Floats, violation: Floats, X: Floats, radius: float) -> Floats:
    """How many points within `radius` in decision space dominate each point."""
    counts = np.zeros(len(F))
    _count_dominators(F, violation, X.T.copy(), radius, np.empty(len(F)), counts)
    return counts


@lean_kernel
def _count_dominators(
    F: Floats, violation: Floats, variables: Floats, radius: float, squares: Floats, counts: Floats
) -> None:
    for i in range(len(F)):
        squared_distances(variables, variables, i, squares)
        for j in range(len(F)):
            if squares[j] > radius * radius:
                continue
            better, worse = False, False
            for m in range(F.shape[1]):
                better |= F[i, m] < F[j, m]
                worse |= F[i, m] > F[j, m]
            tied = violation[i] == violation[j]
            counts[j] += (violation[i] < violation[j]) | (tied & better & (not worse))
