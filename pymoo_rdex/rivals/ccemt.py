"""CCEMT, by Xiaoyu Zhong, as released for CEC 2024."""

from dataclasses import dataclass, field

import numpy as np

from pymoo_rdex.core.algorithm import ConstrainedAlgorithm
from pymoo_rdex.core.state import State, stored_as
from pymoo_rdex.kernels.jit import Floats, Ints
from pymoo_rdex.operators import moves
from pymoo_rdex.operators.selection import epsilon_select, rated, reduce_to
from pymoo_rdex.points import Points

_REWARD_WINDOW = 10


@dataclass
class CcemtState(State):
    unconstrained: Points
    relaxed: Points
    ideal: Floats = field(metadata=stored_as("origin"))  # the least objectives seen
    feasible_ideal: Floats = field(metadata=stored_as("record"))  # the same, of feasible children
    rewards: Floats  # the latest ones, with a row for each population
    mating_population: int = field(default=0, metadata=stored_as("mated"))  # 0, 1 or 2


class CCEMT(ConstrainedAlgorithm[CcemtState]):
    """CCEMT by Xiaoyu Zhong, as released for CEC 2024.

    It has three populations. The main one puts feasibility first and is reported, the second
    ignores the constraints, and the third tolerates violations up to ε. In each generation, a
    roulette on recent rewards chooses the population that mates, and all three see the children.
    """

    n_populations = 3
    state_type = CcemtState

    def start(self, *populations: Points) -> CcemtState:
        main, unconstrained, relaxed = populations
        return CcemtState(
            rated(main, "constrained"),
            rated(unconstrained, "plain"),
            rated(relaxed, "constrained"),
            ideal=main.F.min(axis=0),
            feasible_ideal=main.F.min(axis=0),
            rewards=np.zeros((3, _REWARD_WINDOW)),
        )

    def _epsilon_now(self) -> float:
        return self._run.initial_epsilon  # As released, ε never shrinks.

    def _choose_population(self) -> int:
        """Draw the population that mates, by a roulette on its recent rewards."""
        sums = self.state.rewards.sum(axis=1)
        merit = np.full(3, 1 / 3)
        if self.progress > 0.1 and sums.any():
            merit = 0.1 / 3 + 0.9 * sums / sums.sum()
        # As released, the roulette weights by reciprocals, so it favours the less rewarded.
        wheel = np.cumsum(1 / (merit + 1e-6))
        return int(wheel.searchsorted(self.random_state.random() * wheel[-1]))

    def _parents(self, populations: tuple[Points, ...], everyone: Points) -> Ints:
        """Tournament winners. A tenth of them must also beat a member of another population."""
        n, k, rng = self.pop_size, self.state.mating_population, self.random_state
        parents = k * n + moves.binary_tournaments(populations[k], n, rng)
        challenged, place = rng.random((2, n))
        challengers = ((k + 1) * n + (place * 2 * n).astype(np.int64)) % (3 * n)
        F, CV = everyone.F, everyone.CV
        no_worse = (CV[challengers] == CV[parents]) & (F[challengers] <= F[parents]).all(axis=1)
        wins = (challenged < 0.1) & ((CV[challengers] < CV[parents]) | no_worse)
        return np.where(wins, challengers, parents)

    def propose(self) -> Floats:
        state, n, rng = self.state, self.pop_size, self.random_state
        state.mating_population = self._choose_population()
        everyone = state.population + state.unconstrained + state.relaxed
        parents = self._parents((state.population, state.unconstrained, state.relaxed), everyone)
        # The second setting is only in the released code. Its index of 0.75 mutates widely.
        cr, n_mutated, eta = (1.0, 1.0, 20.0) if rng.random() < 0.5 else (0.5, 0.5, 0.75)
        X, directions = everyone.X[parents], everyone.F[parents] - state.ideal
        trials = moves.neighbour_trials(X, directions, np.full(n, 0.5), np.full(n, cr), rng)
        return moves.polynomial_mutation(trials, self.box, rng, n_mutated, eta)

    def select(self, children: Points) -> None:
        state, n, k = self.state, self.pop_size, self.state.mating_population
        main, unconstrained = state.population + children, state.unconstrained + children
        relaxed = state.relaxed + children
        rows, fitness = epsilon_select(relaxed.F, relaxed.CV, n, self.epsilon)
        if np.count_nonzero(relaxed.CV <= self.epsilon) > n:
            fitness = fitness[rows.argsort().argsort()]  # As released, it is permuted twice.
        survivors = (
            reduce_to(main.F, main.CV, n, "constrained"),
            reduce_to(unconstrained.F, unconstrained.CV, n, "plain"),
            (rows, fitness),
        )
        state.population = main.take(*survivors[0])
        state.unconstrained = unconstrained.take(*survivors[1])
        state.relaxed = relaxed.take(*survivors[2])

        # Half of the reward is for a better ideal point, and half for the children that survive.
        feasible_ideal = moves.updated_ideal(state.feasible_ideal, children.F[children.CV == 0])
        entered = np.count_nonzero(survivors[k][0] >= n) / len(children)
        reward = ((feasible_ideal < state.feasible_ideal).any() + entered) / 2
        state.rewards = state.rewards.copy()
        state.rewards[k] = [*state.rewards[k, 1:], reward]
        state.ideal = moves.updated_ideal(state.ideal, children.F)
        state.feasible_ideal = feasible_ideal
