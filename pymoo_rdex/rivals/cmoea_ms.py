"""CMOEA-MS, as released in PlatEMO.

Tian, Zhang, Su, Zhang, Tan and Jin, "Balancing objective optimization and constraint satisfaction
in constrained evolutionary multi-objective optimization", IEEE Transactions on Cybernetics 52(9),
2022.
"""

from typing import Any

import numpy as np

from pymoo_rdex.arguments import number, one_of
from pymoo_rdex.core.algorithm import ConstrainedAlgorithm
from pymoo_rdex.core.budget import share_used
from pymoo_rdex.core.state import State
from pymoo_rdex.kernels.density import density
from pymoo_rdex.kernels.dominance import gather_columns, raw_fitness
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.kernels.truncation import truncate
from pymoo_rdex.kernels.violation import each_violation
from pymoo_rdex.operators.moves import binary_tournaments
from pymoo_rdex.points import Points
from pymoo_rdex.rivals.geometry import scaled_objectives, shifted_density, unit_vectors
from pymoo_rdex.rivals.variation import OPERATORS, de_offspring, ga_children


class CMOEAMS(ConstrainedAlgorithm[State]):
    """CMOEA-MS by Tian, Zhang, Su, Zhang, Tan and Jin (2022), as released in PlatEMO.

    It has one population, and two stages between which it can go back and forth. In stage A, the
    objectives and the constraints count equally. In stage B, feasibility comes first. As released,
    angles are taken from the origin, so adding a constant to an objective changes the run.

    Args:
        pop_size: The size of the population.
        operator: "ga" for simulated binary crossover, or "de" for differential evolution.
        feasible_share: The paper's λ. Stage B needs more than this share of feasible candidates.
    """

    state_type = State
    epsilon = 0.0  # no violation counts as feasible

    def __init__(
        self,
        pop_size: int = 100,
        *,
        operator: str = "ga",
        feasible_share: float = 0.5,
        **kwargs: Any,
    ) -> None:
        super().__init__(pop_size, **kwargs)
        self.operator = one_of("operator", operator, OPERATORS)
        self.feasible_share = number("feasible_share", feasible_share, 0, 1)

    def settings(self) -> dict[str, Any]:
        own = {"operator": self.operator, "feasible_share": self.feasible_share}
        return super().settings() | own

    def start(self, *populations: Points) -> State:
        (population,) = populations
        return State(population.rated(_stage_a_fitness(population)))

    def propose(self) -> Floats:
        population, box, rng = self.state.population, self.box, self.random_state
        if self.operator == "de":
            return de_offspring(population, box, rng)
        winners = binary_tournaments(population, self.pop_size, rng)
        return ga_children(population.X[winners], box, rng)

    def select(self, children: Points) -> None:
        n, candidates = self.pop_size, self.state.population + children
        is_mostly_feasible = np.mean(candidates.CV == 0) > self.feasible_share
        if is_mostly_feasible and share_used(self, self.n_gen) >= 0.1:
            fitness = _angular_fitness(candidates.F.T.copy(), _mean_violation(candidates))
        else:
            fitness = _stage_a_fitness(candidates)
        rows = np.flatnonzero(fitness < 1)
        if len(rows) > n:  # As released, the angles are between objective vectors in both stages.
            rows = rows[truncate(unit_vectors(gather_columns(candidates.F, rows)), n)]
        else:
            rows = np.sort(fitness.argsort(kind="stable")[:n])
        self.state.population = candidates.take(rows, fitness[rows])


def _stage_a_fitness(points: Points) -> Floats:
    """The fitness with two objectives: the shift-based density, and the violation."""
    crowding = shifted_density(scaled_objectives(points))
    has_failed = np.isinf(points.CV).astype(float)
    return _angular_fitness(np.stack((crowding, _mean_violation(points))), has_failed)


def _angular_fitness(columns: Floats, violation: Floats) -> Floats:
    """SPEA2's fitness, in which the smaller violation dominates and density is that of angles."""
    everyone = np.arange(len(violation))
    return raw_fitness(columns, violation) + density(unit_vectors(columns), everyone)


def _mean_violation(points: Points) -> Floats:
    """The mean of a point's violations, each as a share of that constraint's largest.

    A failed point gets 2, which is more than any other.
    """
    has_failed = np.isinf(points.CV)
    total = np.where(has_failed, 0.0, points.CV)
    each = each_violation(points.G, points.H) * (total > 0)[:, None]
    if (each.any(axis=1) != (total > 0)).any() or each.size == 0:
        each = total[:, None]  # the problem gave its own violation, or has no constraint
    largest = each.max(axis=0)
    return np.where(has_failed, 2.0, (each / np.where(largest > 0, largest, 1.0)).mean(axis=1))
