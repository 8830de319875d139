"""RDEx-CMOP.

Tao, Yang, Zhao, Wang, Liu and Gao, "RDEx-CMOP: feasibility-aware indicator-guided differential
evolution for fixed-budget constrained multiobjective optimization", arXiv:2604.03708.

Algorithm 1 of the paper, and where each line runs:

    1  compute ε₀                           the base class, after the first population
    2  while FE < MaxFE:                    pymoo's loop
    3      update ε(FE)                     the base class, before each `propose`
    4      compute the fitness              `propose`
    5      generate the offspring Q         `propose`
    6      P ← EnvSel(P ∪ Q, N, ε(FE))      `select`

Its equations, and the function that computes each:

    eq. 6   the first tolerance ε₀          operators.schedule.initial_epsilon
    eq. 7   the schedule ε(FE)              operators.schedule.EpsilonSchedule
    eq. 8   strength and raw fitness R      kernels.dominance.raw_fitness
    eq. 9   density D                       kernels.density.density
    eq. 10  fitness R + D                   operators.selection.fitness_of
    eq. 11  the pools of F and CR           operators.mating.make_offspring
    eq. 12  the number p of best members    operators.moves.elite_size
    eq. 13  current-to-pbest/1 mutation     operators.mating.make_offspring
    eq. 14  crossover and perturbation      operators.mating.make_offspring
    EnvSel  environmental selection         operators.selection.epsilon_select

The code that won the competition differs from the paper in four ways, which docs/rdex.md lists.
`variant` chooses between the two.
"""

from collections.abc import Sequence
from typing import Any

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
from pymoo_rdex.operators.mating import RDExMating, make_offspring
from pymoo_rdex.operators.moves import CR_POOL, F_POOL, PERTURBATION_PROB, PERTURBATION_SCALE
from pymoo_rdex.operators.schedule import Schedule
from pymoo_rdex.operators.selection import fitness_of
from pymoo_rdex.operators.survival import EpsilonSurvival, select_survivors
from pymoo_rdex.points import Points


class RDExCMOP(ConstrainedAlgorithm[State]):
    """The winner of the CEC 2025 competition on constrained multi-objective optimisation.

    It is a differential evolution with the selection of SPEA2. Violations up to a tolerance ε count
    as feasible, and ε shrinks to 0 over the budget. All variables must be real and bounded.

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

    state_type = State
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

    def start(self, *populations: Points) -> State:
        """Give the first population its fitness. As released, this ignores the constraints."""
        (population,) = populations
        if self._has_custom_operators():
            self._custom_survivors(population)  # a mating may read what the survival sets
        fitness = fitness_of(population.F, population.CV, "plain", self.normalize)
        return State(population.rated(fitness))

    def propose(self) -> Floats:
        """Lines 4 and 5 of Algorithm 1: one child for each member of the population."""
        if self._has_custom_operators():
            return self._custom_offspring()
        run, parents, n, rng = self._run, self.state.population, self.pop_size, self.random_state
        return make_offspring(self.mating, parents, n, self.box, run.progress, run.epsilon, rng).X

    def select(self, children: Points) -> None:
        """Line 6 of Algorithm 1: the best N of the parents and their children survive."""
        state, n, epsilon = self.state, self.pop_size, self.epsilon
        candidates = state.population + children
        if self._has_custom_operators():
            state.population = self._custom_survivors(candidates)
        else:
            state.population = select_survivors(self.survival, candidates, n, epsilon)

    def settings(self) -> dict[str, Any]:
        own = {name: getattr(self, name) for name in ("variant", "normalize", "mating", "survival")}
        return super().settings() | dict(describe(own | {"epsilon_schedule": self._schedule}))

    # The paper ends here. The methods above work on arrays, which is fast. A mating or survival of
    # the user's own expects pymoo's individuals, so the methods below convert to and from those.

    def _has_custom_operators(self) -> bool:
        return not (
            _mating_is_not_overridden(self.mating)
            and type(self.mating.repair) is NoRepair
            and type(self.mating.eliminate_duplicates) is NoDuplicateElimination
            and _survival_is_not_overridden(self.survival)
        )

    def _custom_offspring(self) -> Floats:
        children = self.mating.do(self.problem, self.pop, self.pop_size, **self._keywords())
        if len(children) == 0:  # they were all duplicates
            return self.box.sample(self.pop_size, self.random_state)
        return self.box.clip(self._space.rows_of(children))

    def _custom_survivors(self, candidates: Points) -> Points:
        pop = self._space.population_of(candidates)
        survivors = self.survival.do(self.problem, pop, n_survive=self.pop_size, **self._keywords())
        return self._space.points_of(self.problem, survivors)

    def _keywords(self) -> dict[str, Any]:
        """What both operators are told about the run."""
        schedule = {"progress": self.progress, "epsilon": self.epsilon}
        return {"algorithm": self, "random_state": self.random_state, **schedule}


_mating_is_not_overridden = NotOverridden(RDExMating, "do", "_do")
_survival_is_not_overridden = NotOverridden(EpsilonSurvival, "do", "_do")
