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

Its equations, and what computes each:

    eq. 6   the first tolerance ε₀          operators.schedule.initial_epsilon
    eq. 7   the schedule ε(FE)              EpsilonSurvival.epsilon_schedule
    eq. 8   strength and raw fitness R      EpsilonSurvival.raw_fitness
    eq. 9   density D                       EpsilonSurvival.density
    eq. 10  fitness R + D                   EpsilonSurvival.select_survivors
            the fitness for mating          RDExMating.assign_fitness
    eq. 11  the pools of F and CR           RDExMating.choose_parameters
    eq. 12  the p best members              RDExMating.choose_pbest
    eq. 13  current-to-pbest/1 mutation     RDExMating.mutate
    eq. 14  crossover and perturbation      RDExMating.cross, RDExMating.perturb
            clipping to the bounds          RDExMating.handle_bounds
    EnvSel  environmental selection         EpsilonSurvival.select_survivors
            its truncation                  EpsilonSurvival.truncate

The code that won the competition differs from the paper in four ways, which docs/rdex.md lists.
`variant` chooses between the two.
"""

import copy
import warnings
from collections.abc import Sequence
from typing import Any

from pymoo.core.duplicate import NoDuplicateElimination
from pymoo.core.infill import InfillCriterion
from pymoo.core.problem import Problem
from pymoo.core.repair import NoRepair
from pymoo.core.survival import Survival

from pymoo_rdex.arguments import instance_or_none
from pymoo_rdex.core.algorithm import ConstrainedAlgorithm
from pymoo_rdex.core.describe import describe
from pymoo_rdex.core.state import State
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.operators.mating import RDExMating
from pymoo_rdex.operators.moves import CR_POOL, F_POOL, PERTURBATION_PROB, PERTURBATION_SCALE
from pymoo_rdex.operators.overrides import NotOverridden
from pymoo_rdex.operators.schedule import EpsilonSchedule, Schedule
from pymoo_rdex.operators.selection import SPEA2, fitness_of
from pymoo_rdex.operators.settings import shaped
from pymoo_rdex.operators.survival import EpsilonSurvival, steps_of
from pymoo_rdex.points import Points

_PAPERS_SCHEDULE = EpsilonSchedule()
_OURS = (RDExMating, EpsilonSurvival)


class _OperatorSetting:
    """An attribute of the algorithm that stands for the same setting of its operators.

    The algorithm's `__dict__` keeps what it was given. It serves if no operator has the setting.
    """

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, algorithm: Any, owner: type | None = None) -> Any:
        if algorithm is None:
            return self
        for operator in _operators_of(algorithm):
            if hasattr(operator, self._name):
                return getattr(operator, self._name)
        return vars(algorithm).get(self._name)

    def __set__(self, algorithm: Any, value: Any) -> None:
        for operator in _operators_of(algorithm):
            if hasattr(operator, self._name):
                setattr(operator, self._name, value)
        vars(algorithm)[self._name] = value


def _operators_of(algorithm: Any) -> tuple[Any, Any]:
    return getattr(algorithm, "survival", None), getattr(algorithm, "mating", None)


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
            It is handed to the survival, which owns it.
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
    variant, normalize = _OperatorSetting(), _OperatorSetting()
    f_pool, cr_pool = _OperatorSetting(), _OperatorSetting()
    perturbation_prob, perturbation_scale = _OperatorSetting(), _OperatorSetting()
    epsilon_schedule = _OperatorSetting()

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

        # There are no operators yet, so these are only noted as they were given.
        self.variant, self.normalize = variant, bool(normalize)
        self.epsilon_schedule = epsilon_schedule
        self.mating = instance_or_none("mating", mating, InfillCriterion) or own_mating
        self.survival = instance_or_none("survival", survival, Survival) or own_survival
        self._adopted, self._replaced_schedule = own_survival, None
        self._conflicts: set[str] = set()
        self._adopt_operators()

    def start(self, *populations: Points) -> State:
        """Give the first population its fitness. As released, this ignores the constraints."""
        (population,) = populations
        if self._has_custom_operators():
            self._custom_survivors(population)  # a mating may read what the survival sets
        steps = steps_of(self.survival) if isinstance(self.survival, EpsilonSurvival) else SPEA2
        fitness = fitness_of(population.F, population.CV, "plain", vars(self)["normalize"], steps)
        return State(population.rated(fitness))

    def _epsilon_now(self) -> float:
        """Line 3 of Algorithm 1."""
        schedule = self.epsilon_schedule or _PAPERS_SCHEDULE
        return float(schedule(self._run.initial_epsilon, self.progress))

    def propose(self) -> Floats:
        """Lines 4 and 5 of Algorithm 1: one child for each member of the population."""
        if self._has_custom_operators():
            return self._custom_offspring()
        parents, n, box, rng = self.state.population, self.pop_size, self.box, self.random_state
        X = self.mating.make_offspring(parents, n, box, self.progress, self.epsilon, rng).X
        # Whatever a subclass does, no point leaves the bounds.
        return box.clip(shaped("the children", X, len(X), len(box.lower)))

    def select(self, children: Points) -> None:
        """Line 6 of Algorithm 1: the best N of the parents and their children survive."""
        state, n, epsilon = self.state, self.pop_size, self.epsilon
        candidates = state.population + children
        if self._has_custom_operators():
            state.population = self._custom_survivors(candidates)
        else:
            state.population = self.survival.select_survivors(candidates, n, epsilon)

    # The paper ends here. The next methods keep the settings in order.

    def settings(self) -> dict[str, Any]:
        own = {name: vars(self)[name] for name in ("variant", "normalize", "mating", "survival")}
        described = describe(own | {"epsilon_schedule": self.epsilon_schedule or _PAPERS_SCHEDULE})
        if self._replaced_schedule:  # stored runs know a survival as it was given
            described["survival"]["epsilon_schedule"] = describe(self._replaced_schedule)
        return super().settings() | dict(described)

    def _setup(self, problem: Problem, **kwargs: Any) -> None:
        self._adopt_operators()  # `minimize`, or the user, may have replaced one
        super()._setup(problem, **kwargs)

    def _adopt_operators(self) -> None:
        """Hand `epsilon_schedule` to a new survival, and warn once of settings that disagree."""
        given, conflicts = vars(self), set()
        schedule, own = given["epsilon_schedule"], getattr(self.survival, "epsilon_schedule", None)
        if self.survival is not self._adopted and schedule and own not in (None, schedule):
            if describe(own) != describe(_PAPERS_SCHEDULE):
                conflicts.add("its epsilon_schedule replaces that of the survival: give only one")
            self.survival, self._replaced_schedule = copy.copy(self.survival), own
            self.survival.epsilon_schedule = schedule
        self._adopted = self.survival

        both = {"mating": self.mating, "survival": self.survival}
        ours = {role: each for role, each in both.items() if isinstance(each, _OURS)}
        variants = {role: each.variant for role, each in ours.items()}
        if "released" in variants.values() and "paper" in (given["variant"], *variants.values()):
            conflicts.add(f"it mixes two variants: variant={given['variant']!r}, with {variants}")
        for role, each in ours.items():
            measures_distances = role == "survival" or each.variant == "paper"
            if given["normalize"] and measures_distances and not each.normalize:
                conflicts.add(f"give normalize=True to the {role} too")
        for conflict in conflicts - self._conflicts:
            warnings.warn(f"{type(self).__name__}: {conflict}", stacklevel=3)
        self._conflicts |= conflicts

    # Another library's operator, and an overridden `do` or `_do`, expect pymoo's individuals. The
    # methods below convert to and from those, which is slow.

    def _has_custom_operators(self) -> bool:
        return not (
            _mating_is_not_overridden(self.mating)
            and type(self.mating.repair) is NoRepair
            and type(self.mating.eliminate_duplicates) is NoDuplicateElimination
            and _survival_is_not_overridden(self.survival)
            and not self.survival.filter_infeasible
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
