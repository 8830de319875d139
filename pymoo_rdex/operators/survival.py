"""The environmental selection of RDEx-CMOP as a pymoo `Survival`."""

from typing import Any

import numpy as np
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.survival import Survival

from pymoo_rdex.arguments import function, one_of
from pymoo_rdex.operators.schedule import EpsilonSchedule, Schedule, initial_epsilon
from pymoo_rdex.operators.selection import Kind, epsilon_select
from pymoo_rdex.operators.termination import share_used, spent_by
from pymoo_rdex.points import Points

_KIND_WITHIN_EPSILON: dict[str, Kind] = {"released": "augmented", "paper": "plain"}


class EpsilonSurvival(Survival):
    """SPEA2 selection that treats violations of at most ε as feasible.

    It also works inside other algorithms, as in `NSGA2(survival=EpsilonSurvival())`, where ε
    follows the limit in that algorithm's termination. `do(..., epsilon=)` sets ε directly. With
    neither, ε is 0. Survivors come fittest first and carry `fitness`, `rank` and `crowding`.

    Args:
        variant: "released" counts the violation as one more objective within ε; "paper" does not.
        epsilon_schedule: A function `(initial, progress) -> epsilon`; by default the paper's.
        normalize: Measure distances on objectives scaled by their robust range.
    """

    def __init__(
        self,
        variant: str = "released",
        *,
        epsilon_schedule: Schedule | None = None,
        normalize: bool = False,
    ) -> None:
        super().__init__(filter_infeasible=False)
        self.variant = one_of("variant", variant, _KIND_WITHIN_EPSILON)
        self.epsilon_schedule = function("epsilon_schedule", epsilon_schedule or EpsilonSchedule())
        self.normalize = bool(normalize)
        self._initial: float | None = None
        self._progress = 0.0

    def _do(
        self,
        problem: Problem,
        pop: Population,
        *args: Any,
        n_survive: int,
        epsilon: float | None = None,
        algorithm: Any = None,
        **kwargs: Any,
    ) -> Population:
        candidates = Points.for_selection(pop)
        if epsilon is None:
            epsilon = self._epsilon_in(algorithm, candidates)
        survivors = select_survivors(self, candidates, n_survive, epsilon)
        assert survivors.fitness is not None

        # NSGA-II returns whatever has rank 0, so that is kept for the truly feasible front.
        rank = 1 + survivors.fitness.astype(int)
        front = survivors.non_dominated()
        rank[front[survivors.CV[front] == 0]] = 0
        result = survivors.to_population()
        result.set(rank=rank, crowding=1 / (1 + survivors.fitness), SPEA_F=survivors.fitness)
        return result

    def _epsilon_in(self, algorithm: Any, candidates: Points) -> float:
        """ε for a run of one of pymoo's algorithms, whose progress its termination tells."""
        if algorithm is None:
            return 0.0
        if self._initial is None or not algorithm.is_initialized:
            self._initial, self._progress = initial_epsilon(candidates.CV), 0.0
        share = share_used(algorithm.termination, spent_by(algorithm, algorithm.n_gen or 0))
        if share is None:
            return 0.0
        self._progress = float(np.clip(share, self._progress, 1.0))
        return self.epsilon_schedule(self._initial, self._progress)


def select_survivors(survival: EpsilonSurvival, points: Points, n: int, epsilon: float) -> Points:
    """The `n` survivors (Algorithm 1, line 6). This is what `survival.do` does, on arrays."""
    kind, normalize = _KIND_WITHIN_EPSILON[survival.variant], survival.normalize
    return points.take(*epsilon_select(points.F, points.CV, n, epsilon, kind, normalize))
