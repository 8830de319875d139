"""The environmental selection of RDEx-CMOP as a pymoo `Survival`."""

import warnings
from typing import Any

import numpy as np
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.survival import Survival

from pymoo_rdex.arguments import function, one_of
from pymoo_rdex.kernels.jit import Floats, Ints
from pymoo_rdex.operators.overrides import NotOverridden
from pymoo_rdex.operators.schedule import EpsilonSchedule, Schedule, initial_epsilon
from pymoo_rdex.operators.selection import SPEA2, Kind, Steps, epsilon_select
from pymoo_rdex.operators.settings import INTEGER, Setting, WithSettings, flag, shaped
from pymoo_rdex.operators.termination import share_used, spent_by
from pymoo_rdex.points import Points

_KIND_WITHIN_EPSILON: dict[str, Kind] = {"released": "augmented", "paper": "plain"}
# pymoo's algorithms that need more of a survival than the choice of survivors.
_UNSUITABLE_HOSTS = {
    "CTAEA": "needs a survival that keeps the two archives of C-TAEA",
    "RVEA": "needs a survival that adapts its reference vectors and drops infeasible points",
    "UNSGA3": "mates by the niches that its own survival assigns",
}


def _schedule(name: str, value: Schedule | None) -> Schedule:
    return function(name, value or EpsilonSchedule())


class EpsilonSurvival(Survival, WithSettings):
    """SPEA2 selection that treats violations of at most ε as feasible.

    `select_survivors` does the work, on arrays. To change one equation, override its step:
    `raw_fitness`, `density` or `truncate`. The fitness is the sum of the first two (eq. 10). The
    steps see the points within ε and those outside it in separate calls. Each row of their `F`
    holds the objectives of one point.

    It also works inside other algorithms, as in `NSGA2(survival=EpsilonSurvival())`, where ε
    follows the limit in that algorithm's termination. `do(..., epsilon=)` sets ε directly. With
    neither, ε is 0. Survivors come fittest first and carry `fitness`, `rank` and `crowding`.

    Args:
        variant: "released" counts the violation as one more objective within ε; "paper" does not.
        epsilon_schedule: A function `(initial, progress) -> epsilon`; by default the paper's.
        normalize: Measure distances on objectives scaled by their robust range.
    """

    variant = Setting(one_of, _KIND_WITHIN_EPSILON)
    epsilon_schedule = Setting(_schedule)
    normalize = Setting(flag)

    def __init__(
        self,
        variant: str = "released",
        *,
        epsilon_schedule: Schedule | None = None,
        normalize: bool = False,
    ) -> None:
        super().__init__(filter_infeasible=False)
        self.variant, self.normalize = variant, normalize
        if epsilon_schedule or not callable(self.epsilon_schedule):  # a subclass may define one
            self.epsilon_schedule = epsilon_schedule
        self._initial: float | None = None
        self._progress = 0.0

    def select_survivors(self, candidates: Points, n: int, epsilon: float) -> Points:
        """The `n` survivors with their fitness, fittest first (Algorithm 1, line 6)."""
        F, CV, kind = candidates.F, candidates.CV, _KIND_WITHIN_EPSILON[self.variant]
        chosen = epsilon_select(F, CV, n, epsilon, kind, self.normalize, steps_of(self))
        return candidates.take(*chosen)

    def raw_fitness(self, F: Floats, CV: Floats) -> Floats:
        """The summed strength R of each point's dominators (eq. 8). Only R = 0 is non-dominated.

        `CV` is 0 within ε. There, the released code gives `F` the violation as one more column.
        """
        return SPEA2.raw_fitness(_columns(F), shaped("CV", CV, len(F)))

    def density(self, F: Floats, rows: Ints) -> Floats:
        """The density D of the points in `rows`, at least 0 and below 1 (eq. 9).

        Only points that may survive need one. `F` is that of `raw_fitness`, after `normalize`.
        """
        return SPEA2.density(_columns(F), np.arange(len(F))[rows])

    def truncate(self, F: Floats, n: int) -> Ints:
        """The positions of the `n` points that stay, if too many are non-dominated.

        The most crowded point is deleted, again and again (SPEA2's truncation in EnvSel).
        """
        return SPEA2.truncate(_columns(F), n)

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
        _check_host(algorithm)
        candidates = Points.for_selection(pop)
        is_guest = epsilon is None  # in one of pymoo's algorithms
        if epsilon is None:
            epsilon = self._epsilon_in(algorithm, candidates)
        survivors = self.select_survivors(candidates, n_survive, epsilon)
        assert survivors.fitness is not None

        # NSGA-II returns whatever has rank 0, so that is kept for the truly feasible front.
        rank = 1 + survivors.fitness.astype(int)
        front = survivors.non_dominated()
        rank[front[survivors.CV[front] == 0]] = 0
        result = survivors.to_population()
        result.set(rank=rank, crowding=1 / (1 + survivors.fitness), SPEA_F=survivors.fitness)
        if is_guest:
            self.opt = result[rank == 0]  # NSGA-III returns this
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


_has_own_steps = NotOverridden(EpsilonSurvival, "raw_fitness", "density", "truncate")


def steps_of(survival: EpsilonSurvival) -> Steps:
    """The survival's steps as the selection calls them: on columns, with checked results."""
    if _has_own_steps(survival):
        return SPEA2  # which is all that they call
    return Steps(
        lambda columns, CV: shaped(
            "raw_fitness(...)", survival.raw_fitness(columns.T, CV), len(CV)
        ),
        lambda columns, rows: shaped("density(...)", survival.density(columns.T, rows), len(rows)),
        lambda columns, n: shaped(
            "truncate(...)", survival.truncate(columns.T, n), n, dtype=INTEGER
        ),
    )


def _check_host(algorithm: Any) -> None:
    for host in type(algorithm).__mro__:
        if reason := _UNSUITABLE_HOSTS.get(host.__name__):
            raise TypeError(f"EpsilonSurvival does not work in {host.__name__}, which {reason}")
        if host.__name__ == "GDE3":
            warnings.warn(
                "GDE3 does not tell EpsilonSurvival its progress, so ε is 0", stacklevel=2
            )


def _columns(F: Floats) -> Floats:
    return np.ascontiguousarray(F.T, np.float64)
