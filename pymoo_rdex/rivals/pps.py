"""PPS, as released in PlatEMO.

Fan, Li, Cai, Li, Wei, Zhang, Deb and Goodman, "Push and pull search for solving constrained
multi-objective optimization problems", Swarm and Evolutionary Computation 44, 2019.
"""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pymoo.core.problem import Problem
from pymoo.util.reference_direction import das_dennis

from pymoo_rdex.arguments import number, whole_number
from pymoo_rdex.core.algorithm import ConstrainedAlgorithm
from pymoo_rdex.core.budget import evaluations_left, share_used
from pymoo_rdex.core.state import State
from pymoo_rdex.kernels.jit import Floats, Ints
from pymoo_rdex.lattice import most_partitions
from pymoo_rdex.points import Points
from pymoo_rdex.rivals.variation import de_children

_WINDOW = 20  # the generations over which the ideal and nadir points must settle


@dataclass
class PpsState(State):
    archive: Points
    ideal: Floats
    extremes: Floats  # a row for each of the latest generations: the ideal and the nadir point
    epsilon: float = math.inf  # it is infinite during the push stage
    first_epsilon: float = 0.0  # that of the pull stage
    turn: int = 0  # the member whose child is next
    pool: Ints = field(default_factory=lambda: np.arange(0))  # those that the child may replace
    set_aside: Points | None = None  # the population, while the archive is reported in its place


class PPS(ConstrainedAlgorithm[PpsState]):
    """Push and pull search by Fan and others (2019), as released in PlatEMO.

    It is MOEA/D with differential evolution. The push stage ignores the constraints. When the ideal
    and nadir points have settled, the pull stage tolerates violations up to a shrinking ε. At the
    end of the budget, an archive of feasible points is reported in place of the population.

    Each child depends on those before it, so a round of ask and tell has one point.

    Args:
        pop_size: The most members. Set-up lowers it to the number of weight vectors, which is 91
            for three objectives and a `pop_size` of 100.
        prob_neighbor_mating: The paper's δ, the probability that a child's parents, and the members
            that it may replace, are neighbours.
        n_replacements: The paper's n_r, the most members that one child replaces.
    """

    state_type = PpsState

    def __init__(
        self,
        pop_size: int = 100,
        *,
        prob_neighbor_mating: float = 0.9,
        n_replacements: int = 2,
        **kwargs: Any,
    ) -> None:
        super().__init__(pop_size, **kwargs)
        self.prob_neighbor_mating = number("prob_neighbor_mating", prob_neighbor_mating, 0, 1)
        self.n_replacements = whole_number("n_replacements", n_replacements, 1)

    def settings(self) -> dict[str, Any]:
        names = "prob_neighbor_mating", "n_replacements"
        return super().settings() | {name: getattr(self, name) for name in names}

    def _setup(self, problem: Problem, **kwargs: Any) -> None:
        super()._setup(problem, **kwargs)
        self._weights = weights = weight_vectors(problem.n_obj, self.pop_size)
        self.pop_size, n_neighbours = len(weights), max(math.ceil(len(weights) / 10), 2)
        distances = (np.linalg.norm(weights - own, axis=1) for own in weights)
        self._neighbours = [row.argsort(kind="stable")[:n_neighbours].copy() for row in distances]

    @property
    def epsilon(self) -> float | None:
        """The violation that the latest generation tolerated. The push stage tolerates any."""
        return self.state.epsilon if self.is_initialized else None

    def start(self, *populations: Points) -> PpsState:
        (population,) = populations
        archive, ideal = self._archived(population), population.F.min(axis=0)
        return PpsState(population, archive, ideal, extremes=np.empty((0, 2 * len(ideal))))

    def propose(self) -> Floats:
        state, rng = self.state, self.random_state
        self._take_up_population()
        if state.turn == 0 and len(state.pool) == 0:
            self._update_epsilon()
        is_local = rng.random() < self.prob_neighbor_mating
        state.pool = rng.permutation(self._neighbours[state.turn] if is_local else self.pop_size)
        x, y, z = state.population.X[[state.turn, state.pool[0], state.pool[1]], None]
        return de_children(x, y, z, self.box, rng)

    def _update_epsilon(self) -> None:
        """Begin generation k. The pull stage must start before generation K, and has ε = 0 then."""
        state, k, population = self.state, self.n_gen - 1, self.state.population
        # K is 0.9 times the generations that the budget allows, the last of which may be partial.
        share_of_k = k / (0.9 * math.ceil(round(k / self.progress, 6))) if self.progress else 0.0
        if state.epsilon == math.inf:
            is_known = population.CV < np.inf
            nadir = population.F[is_known].max(axis=0, initial=-np.inf)
            state.extremes = np.vstack((state.extremes, np.r_[state.ideal, nadir]))[-_WINDOW:]
            # As released, a run that has not settled before generation K is never pulled.
            if share_of_k >= 1 or not _have_settled(state.extremes):
                return
            state.epsilon = state.first_epsilon = float(population.CV[is_known].max(initial=0.0))
        if share_of_k >= 1:
            state.epsilon = 0.0
        elif np.mean(population.CV <= 1e-6) < 0.95:
            state.epsilon *= 0.95
        else:
            state.epsilon = state.first_epsilon * (1 - share_of_k) ** 2

    def select(self, children: Points) -> None:
        state, n = self.state, self.pop_size
        self._take_up_population()
        for i in range(len(children)):
            if len(state.pool):
                pool, state.pool, state.turn = state.pool, state.pool[:0], state.turn + 1
            else:  # a point of the user's own
                pool = self.random_state.permutation(n)
            self._replace(pool, children, i)

        if state.turn == n or evaluations_left(self) <= 0:
            state.turn = 0
        self._run.mid_generation = state.turn > 0
        if state.turn == 0:
            # As released, surviving members enter the archive again, so it holds many copies.
            state.archive = self._archived(state.archive + state.population)
            if len(state.archive) and share_used(self, self.n_gen) >= 1:
                state.population, state.set_aside = state.archive, state.population

    def _take_up_population(self) -> None:
        """A finished run that is given more budget goes on from its population."""
        state = self.state
        if state.set_aside is not None:
            state.population, state.set_aside = state.set_aside, None

    def _replace(self, pool: Ints, children: Points, i: int) -> None:
        """Put child `i` in the place of the first members of `pool` that it beats."""
        state, members, weights = self.state, self.state.population, self._weights[pool]
        f, violation = children.F[i], children.CV[i]
        state.ideal = np.minimum(state.ideal, f)
        # Tchebycheff's function, with the weights of each member.
        of_members = (weights * np.abs(members.F[pool] - state.ideal)).max(axis=1)
        beats = (weights * (f - state.ideal)).max(axis=1) <= of_members
        if state.epsilon < math.inf:
            # As released, the smaller violation wins even if both are within ε.
            violations = members.CV[pool]
            is_tolerated = violation <= np.maximum(violations, state.epsilon)
            beats = (violation < violations) | (beats & is_tolerated)
        if len(replaced := pool[beats][: self.n_replacements]):
            rows = np.arange(len(members))
            rows[replaced] = len(members) + i
            state.population = (members + children).take(rows)

    def _archived(self, candidates: Points) -> Points:
        """The feasible, non-dominated points, and at most `pop_size` by their crowding distance."""
        rows = candidates.non_dominated()
        rows = rows[candidates.CV[rows] == 0]
        if len(rows) > self.pop_size:
            distances = crowding_distances(candidates.F[rows])
            rows = rows[np.argsort(-distances, kind="stable")[: self.pop_size]]
        return candidates.take(rows)


def _have_settled(extremes: Floats) -> bool:
    """Whether no coordinate of the ideal and nadir points moved by over a tenth in the window."""
    if len(extremes) < _WINDOW or not np.isfinite(extremes[0]).all():
        return False
    old, new = extremes[0], extremes[-1]
    # As released, there is no absolute value, so a negative coordinate must all but stand still.
    return bool((np.abs(new - old) <= 0.1 * np.maximum(old, 1e-6)).all())


def weight_vectors(n_obj: int, most: int) -> Floats:
    """The finest Das–Dennis lattice of at most `most` points. A coarse one gets an inner layer."""
    if n_obj == 1:
        return np.ones((most, 1))
    if most < n_obj:
        raise ValueError(f"PPS needs a pop_size of at least n_obj = {n_obj}, got {most}")
    partitions = most_partitions(n_obj, most)
    weights = das_dennis(partitions, n_obj)
    if partitions < n_obj and (inner := most_partitions(n_obj, most - len(weights))):
        weights = np.vstack((weights, das_dennis(inner, n_obj) / 2 + 1 / (2 * n_obj)))
    return np.maximum(weights, 1e-6)


def crowding_distances(F: Floats) -> Floats:
    """NSGA-II's crowding distance. Unlike pymoo's, it treats copies like any other points."""
    distances = np.zeros(len(F))
    for values in F.T:
        order = values.argsort(kind="stable")
        ascending = values[order]
        distances[order[1:-1]] += (ascending[2:] - ascending[:-2]) / (np.ptp(values) or 1.0)
        distances[order[[0, -1]]] = np.inf
    return distances
