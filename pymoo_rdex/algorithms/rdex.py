"""RDEx-CMOP.

Tao, Yang, Zhao, Wang, Liu and Gao, "RDEx-CMOP: feasibility-aware indicator-guided differential
evolution for fixed-budget constrained multiobjective optimization", arXiv:2604.03708.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pymoo.core.duplicate import NoDuplicateElimination
from pymoo.core.infill import InfillCriterion
from pymoo.core.repair import NoRepair
from pymoo.core.survival import Survival

from pymoo_rdex.arguments import instance_or_none
from pymoo_rdex.core.algorithm import ConstrainedAlgorithm
from pymoo_rdex.core.describe import describe
from pymoo_rdex.core.evaluation import NotOverridden
from pymoo_rdex.core.state import State
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.operators.mating import PERTURBATION_PROB, PERTURBATION_SCALE, RDExMating, breed
from pymoo_rdex.operators.moves import CR_POOL, F_POOL
from pymoo_rdex.operators.schedule import Schedule
from pymoo_rdex.operators.selection import fitness_of
from pymoo_rdex.operators.survival import EpsilonSurvival, survive
from pymoo_rdex.points import Points

_is_stock_mating = NotOverridden(RDExMating, "do", "_do")
_is_stock_survival = NotOverridden(EpsilonSurvival, "do", "_do")


class RDExCMOP(ConstrainedAlgorithm[State]):
    """The winner of the CEC 2025 competition on constrained multi-objective optimisation.

    Args:
        pop_size: The population size, 4 to 5000.
        variant: "released" is the code that won, which gives the paper's tables. "paper" is the
            algorithm as printed.
        f_pool: The scale factors, of which each child draws one.
        cr_pool: The crossover rates, of which each child draws one.
        perturbation_prob: The probability of the Cauchy perturbation.
        perturbation_scale: Its scale, as a share of each variable's range.
        epsilon_schedule: An `EpsilonSchedule`, or any function `(initial, progress) -> epsilon`.
        normalize: Measure distances on objectives scaled by their robust range.
        mating: Replaces the `RDExMating` that the arguments above describe.
        survival: Replaces the `EpsilonSurvival` that the arguments above describe.
        **kwargs: `sampling`, `repair`, `max_evals`, `checkpoint`, and the arguments of pymoo's
            `Algorithm`, such as `termination`, `evaluator` and `callback`.

    Example:
        >>> from pymoo.optimize import minimize
        >>> from pymoo_rdex import SDC
        >>> res = minimize(SDC(2), RDExCMOP(), ("n_eval", 5050), seed=1)
        >>> res.algorithm.evaluator.n_eval
        5050
    """

    tournament_type = "comp_by_dom_and_crowding"  # NSGA-II's mating looks for this

    def __init__(
        self,
        pop_size: int = 100,
        variant: str = "released",
        *,
        f_pool: Sequence[float] = F_POOL,
        cr_pool: Sequence[float] = CR_POOL,
        perturbation_prob: float = PERTURBATION_PROB,
        perturbation_scale: float = PERTURBATION_SCALE,
        epsilon_schedule: Schedule | None = None,
        normalize: bool = False,
        mating: InfillCriterion | None = None,
        survival: Survival | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(pop_size, **kwargs)
        own_mating = RDExMating(
            variant,
            f_pool=f_pool,
            cr_pool=cr_pool,
            perturbation_prob=perturbation_prob,
            perturbation_scale=perturbation_scale,
            normalize=normalize,
        )
        own_survival = EpsilonSurvival(
            variant, epsilon_schedule=epsilon_schedule, normalize=normalize
        )
        if mating and describe(own_mating) != describe(RDExMating(variant, normalize=normalize)):
            raise ValueError("with mating=, give the pools and the perturbation to the mating")
        if survival and normalize and not getattr(survival, "normalize", True):
            raise ValueError("with survival=, give normalize=True to the survival")

        self.variant, self.normalize = variant, own_survival.normalize
        self.mating = instance_or_none("mating", mating, InfillCriterion) or own_mating
        self.survival = instance_or_none("survival", survival, Survival) or own_survival
        self._schedule = epsilon_schedule or getattr(survival, "epsilon_schedule", self._schedule)

    def settings(self) -> dict[str, Any]:
        own = {name: getattr(self, name) for name in ("variant", "normalize", "mating", "survival")}
        return super().settings() | dict(describe(own | {"epsilon_schedule": self._schedule}))

    _state_type = State

    def _start(self, *populations: Points) -> State:
        (population,) = populations
        if not self._has_stock_operators():  # a mating may need what the survival notes down
            self._survive(population)
        fitness = fitness_of(population.F, population.CV, "plain", self.normalize)
        return State(population.rated(fitness))

    def _propose(self) -> Floats:
        run, n, rng = self._run, self.pop_size, self.random_state
        if self._has_stock_operators():
            parents = self._state.population
            return breed(self.mating, parents, n, self._box, run.progress, run.epsilon, rng).X
        children = self.mating.do(self.problem, self.pop, n, **self._context())
        if len(children) == 0:  # they were all duplicates
            return self._box.sample(n, rng)
        return self._box.clip(np.array(children.get("X"), dtype=float))

    def _select(self, children: Points) -> None:
        self._state.population = self._survive(self._state.population + children)

    def _survive(self, candidates: Points) -> Points:
        if self._has_stock_operators():
            return survive(self.survival, candidates, self.pop_size, self._run.epsilon)
        survivors = self.survival.do(
            self.problem, candidates.to_population(), n_survive=self.pop_size, **self._context()
        )
        return Points.from_population(self.problem, survivors)

    def _context(self) -> dict[str, Any]:
        return {
            "algorithm": self,
            "random_state": self.random_state,
            "progress": self._run.progress,
            "epsilon": self._run.epsilon,
        }

    def _has_stock_operators(self) -> bool:
        return (
            _is_stock_mating(self.mating)
            and type(self.mating.repair) is NoRepair
            and type(self.mating.eliminate_duplicates) is NoDuplicateElimination
            and _is_stock_survival(self.survival)
        )
