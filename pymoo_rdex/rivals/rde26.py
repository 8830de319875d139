"""RDE26, by Sichen Tao and others, as released for CEC 2026."""

from dataclasses import dataclass, field
from math import ceil

import numpy as np

from pymoo_rdex.core.algorithm import ConstrainedAlgorithm
from pymoo_rdex.core.budget import evaluations_left
from pymoo_rdex.core.state import State
from pymoo_rdex.kernels.jit import Floats, Ints
from pymoo_rdex.kernels.variation import differential_trials, distinct_indices
from pymoo_rdex.operators.mating import RDExMating
from pymoo_rdex.operators.selection import epsilon_survivors, fitness_of, rated, relaxed_violation
from pymoo_rdex.points import Points


@dataclass
class Rde26State(State):
    f: Floats = field(default_factory=lambda: np.empty(0))  # of each member's first trial
    cr: Floats = field(default_factory=lambda: np.empty(0))
    retried: Ints = field(default_factory=lambda: np.arange(0))  # the members with a second trial
    first_trials: Points | None = None  # they wait here while the second ones are evaluated


class RDE26(ConstrainedAlgorithm[Rde26State]):
    """RDE26 by Sichen Tao and others, as released for CEC 2026, which it won.

    It is the released RDEx-CMOP with a second trial for the fittest parents. A generation that has
    second trials takes two rounds of ask and tell.
    """

    _mating = RDExMating("released")
    state_type = Rde26State

    def start(self, *populations: Points) -> Rde26State:
        return Rde26State(rated(populations[0], "plain"))

    def propose(self) -> Floats:
        state, n, rng = self.state, self.pop_size, self.random_state
        if self._run.mid_generation:
            return self._second_trials()
        X, state.f, state.cr = self._mating.make_offspring(
            state.population, n, self.box, self.progress, self.epsilon, rng
        )
        return X

    def _second_trials(self) -> Floats:
        """Another trial for the fittest 8% of the parents, towards one of the fittest 27%.

        These shares and all other numbers in this class are those of the released code.
        """
        state, n, rng = self.state, self.pop_size, self.random_state
        parents, n_var = state.population, self.problem.n_var
        assert parents.fitness is not None
        order, n_trials = parents.fitness.argsort(kind="stable"), ceil(8 * n / 100)
        places = np.arange(n_trials)[None]
        leaders = distinct_indices(places, rng.random((1, n_trials)), ceil(27 * n / 100))
        pairs = order[np.concatenate((places, leaders))]
        indices = np.concatenate((pairs, distinct_indices(pairs, rng.random((2, n_trials)), n)))
        state.retried = indices[0]

        f, cr = state.f[indices[0]], state.cr[indices[0]].clip(0.26, 0.85)
        draws = rng.random((n_trials, n_var))
        draws[places[0], rng.integers(n_var, size=n_trials)] = 0  # one coordinate is forced
        trials = differential_trials(parents.X, indices, 0.62 * f, 1.16 * f, cr, draws)
        inside = self.box.clip(trials.copy())
        pulled_back = 0.79 * parents.X[indices[0]] + 0.21 * inside
        return self.box.clip(np.where(inside == trials, trials, pulled_back))

    def select(self, children: Points) -> None:
        state, n = self.state, self.pop_size
        if state.first_trials is not None:
            children = self._better_of_each_pair(state.first_trials, children)
            state.first_trials, self._run.mid_generation = None, False
        elif (
            self.progress < 0.76
            and np.count_nonzero(state.population.CV <= self.epsilon) > 0.48 * n
            and len(children) == len(state.f) == n  # a first trial for each member, and no other
            and evaluations_left(self) > 0
        ):
            state.first_trials, self._run.mid_generation = children, True
            return
        state.f, state.retried = state.f[:0], state.retried[:0]  # they describe no later batch
        state.population = epsilon_survivors(state.population + children, n, self.epsilon)

    def _better_of_each_pair(self, first: Points, second: Points) -> Points:
        """The first trials, each replaced by its parent's second trial if that one is better.

        The violation decides, then dominance, and then the fitness among the population. Rows of
        `second` beyond the second trials are the user's own points, and are all kept.
        """
        state, n = self.state, self.pop_size
        pool = state.population + first + second
        violation, F = relaxed_violation(pool.CV, self.epsilon), pool.F
        chosen = np.arange(n, 2 * n)
        for parent, new in zip(state.retried, range(2 * n, len(pool)), strict=False):
            old = chosen[parent]
            better, worse = (F[new] < F[old]).any(), (F[new] > F[old]).any()
            if violation[new] != violation[old]:
                wins = violation[new] < violation[old]
            elif better != worse:
                wins = better
            else:
                rows = np.append(np.arange(n), (old, new))
                fitness = fitness_of(F[rows], violation[rows], "constrained")
                wins = fitness[-1] < fitness[-2]
            chosen[parent] = new if wins else old
        return pool.take(np.append(chosen, np.arange(2 * n + len(state.retried), len(pool))))
