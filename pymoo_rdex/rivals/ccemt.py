"""CCEMT, by Xiaoyu Zhong, as released for CEC 2024."""

from dataclasses import dataclass

import numpy as np

from pymoo_rdex.core.algorithm import ConstrainedAlgorithm
from pymoo_rdex.core.state import State
from pymoo_rdex.kernels.jit import Floats, Ints
from pymoo_rdex.operators.moves import lowered, mutate, neighbour_trials, tournaments
from pymoo_rdex.operators.selection import epsilon_select, rated, reduce_to
from pymoo_rdex.points import Points

_REWARDS_REMEMBERED = 10


@dataclass
class CcemtState(State):
    unconstrained: Points
    relaxed: Points
    origin: Floats  # the least objectives seen
    record: Floats  # the same, among feasible children
    rewards: Floats  # the latest ones, a row for each population
    mated: int = 0  # the population that made the latest children


class CCEMT(ConstrainedAlgorithm[CcemtState]):
    """Three populations compete to mate: feasibility-first (reported), unconstrained, relaxed."""

    _n_populations = 3
    _state_type = CcemtState

    def _start(self, *populations: Points) -> CcemtState:
        main, unconstrained, relaxed = populations
        return CcemtState(
            rated(main, "constrained"),
            rated(unconstrained, "plain"),
            rated(relaxed, "constrained"),
            origin=main.F.min(axis=0),
            record=main.F.min(axis=0),
            rewards=np.zeros((3, _REWARDS_REMEMBERED)),
        )

    def _epsilon_now(self) -> float:
        return self._run.initial_epsilon  # Quirk: the threshold's clock never advances.

    def _choose_population(self) -> int:
        sums = self._state.rewards.sum(axis=1)
        merit = np.full(3, 1 / 3)
        if self._run.progress > 0.1 and sums.any():
            merit = 0.1 / 3 + 0.9 * sums / sums.sum()
        # Quirk: the roulette weights by reciprocals, so it favours the less rewarded.
        wheel = np.cumsum(1 / (merit + 1e-6))
        return int(wheel.searchsorted(self.random_state.random() * wheel[-1]))

    def _parents(self, populations: tuple[Points, ...], everyone: Points) -> Ints:
        """Tournament winners, a tenth of them challenged by a member of another population."""
        n, k, rng = self.pop_size, self._state.mated, self.random_state
        parents = k * n + tournaments(populations[k], n, rng)
        challenged, place = rng.random((2, n))
        rivals = ((k + 1) * n + (place * 2 * n).astype(np.int64)) % (3 * n)
        F, CV = everyone.F, everyone.CV
        no_worse = (CV[rivals] == CV[parents]) & (F[rivals] <= F[parents]).all(axis=1)
        wins = (challenged < 0.1) & ((CV[rivals] < CV[parents]) | no_worse)
        return np.where(wins, rivals, parents)

    def _propose(self) -> Floats:
        state, n, rng = self._state, self.pop_size, self.random_state
        state.mated = self._choose_population()
        everyone = state.population + state.unconstrained + state.relaxed
        parents = self._parents((state.population, state.unconstrained, state.relaxed), everyone)
        # Quirk: the second setting is not in the description, and its index of 0.75 mutates widely.
        cr, n_mutated, eta = (1.0, 1.0, 20.0) if rng.random() < 0.5 else (0.5, 0.5, 0.75)
        X, directions = everyone.X[parents], everyone.F[parents] - state.origin
        trials = neighbour_trials(X, directions, np.full(n, 0.5), np.full(n, cr), rng)
        return mutate(trials, self._box, rng, n_mutated, eta)

    def _select(self, children: Points) -> None:
        state, n = self._state, self.pop_size
        main, free = state.population + children, state.unconstrained + children
        relaxed = state.relaxed + children
        rows, fitness = epsilon_select(relaxed.F, relaxed.CV, n, self._run.epsilon)
        if np.count_nonzero(relaxed.CV <= self._run.epsilon) > n:
            fitness = fitness[rows.argsort().argsort()]  # Quirk: it is permuted a second time.
        survivors = (
            reduce_to(main.F, main.CV, n, "constrained"),
            reduce_to(free.F, free.CV, n, "plain"),
            (rows, fitness),
        )
        state.population = main.take(*survivors[0])
        state.unconstrained = free.take(*survivors[1])
        state.relaxed = relaxed.take(*survivors[2])

        record = lowered(state.record, children.F[children.CV == 0])
        entered = np.count_nonzero(survivors[state.mated][0] >= n) / len(children)
        reward = ((record < state.record).any() + entered) / 2
        state.rewards = state.rewards.copy()
        state.rewards[state.mated] = [*state.rewards[state.mated, 1:], reward]
        state.origin, state.record = lowered(state.origin, children.F), record
