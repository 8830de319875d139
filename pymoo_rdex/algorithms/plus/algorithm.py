"""The main loop of RDExPlus."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from pymoo_rdex.algorithms.plus import front, variation
from pymoo_rdex.algorithms.plus.allocation import (
    Allocation,
    Sizes,
    SourceCredit,
    hurried,
    relaxation_at,
)
from pymoo_rdex.algorithms.plus.auxiliary import AuxiliaryPopulation, ReferenceDirections, Scales
from pymoo_rdex.algorithms.plus.batch import BatchLayout
from pymoo_rdex.algorithms.plus.cube import UnitCube
from pymoo_rdex.algorithms.plus.jacobians import JacobianCache
from pymoo_rdex.algorithms.plus.linear import LinearConstraints
from pymoo_rdex.algorithms.plus.local_search import Scheduler, StartingPoints
from pymoo_rdex.algorithms.plus.repair import GradientRepair
from pymoo_rdex.algorithms.plus.variation import Offspring, OperatorCredit
from pymoo_rdex.arguments import whole_number
from pymoo_rdex.core.algorithm import MAX_POP_SIZE, ConstrainedAlgorithm
from pymoo_rdex.core.budget import limits_of
from pymoo_rdex.core.start import fitted
from pymoo_rdex.core.state import State, stored_as
from pymoo_rdex.kernels.jit import Floats, Ints
from pymoo_rdex.operators.termination import Limits, may_end_early
from pymoo_rdex.points import Points

# Tuned
_LINEARITY_TEST_SHARE = 0.5  # the most of the budget that it may take
_GROUPS_PER_BATCH = 8  # for the front's children
# With wide variables, random sampling goes on to this share of the budget, or so many populations.
_LOG_SAMPLE_SHARE, _MOST_LOG_SAMPLES = 0.05, 4


@dataclass
class PlusState(State):
    """`population` is the front."""

    auxiliary: AuxiliaryPopulation = field(metadata=stored_as("scouts"))
    repair: GradientRepair = field(metadata=stored_as("corrections"))
    jacobians: JacobianCache = field(metadata=stored_as("atlas"))
    linear: LinearConstraints
    credit: SourceCredit = field(metadata=stored_as("earnings"))
    local_search: Scheduler = field(default_factory=Scheduler, metadata=stored_as("descents"))
    operators: OperatorCredit = field(default_factory=OperatorCredit)
    batch: BatchLayout = field(default_factory=BatchLayout)  # the one that awaits its values


class RDExPlus(ConstrainedAlgorithm[PlusState]):
    """The algorithm to use on your own problem. It needs no tuning, and no scaling of the problem.

    It takes real, integer, binary and categorical variables. An auxiliary population searches along
    reference directions, with constraints relaxed at first. The reported population keeps the best
    feasible front, and breeds too. Local search (SQP) refines it and meets equalities. Linear
    constraints are met before an evaluation, and others by gradient-based repair after it.

    Args:
        pop_size: The number of points reported; 4 to 5000.
        n_offsprings: The number of evaluations a generation. By default it follows the budget,
            from 20 up to `pop_size`. It is `pop_size` if the termination limits the generations.
        eliminate_duplicates: Whether to keep a point from being evaluated twice, or a pymoo
            `DuplicateElimination`. By default it is done if any variable is discrete.
        **kwargs: `sampling`, `repair`, `max_evals`, `checkpoint`, and the arguments of pymoo's
            `Algorithm`, such as `termination`, `evaluator` and `callback`.

    Example:
        >>> from pymoo.optimize import minimize
        >>> from pymoo.problems import get_problem
        >>> res = minimize(get_problem("welded_beam"), RDExPlus(), ("n_eval", 5000), seed=1)
        >>> res.F.shape
        (100, 2)
    """

    revision = 3
    state_type = PlusState
    _takes_discrete = _starts_from_log = True

    def __init__(
        self,
        pop_size: int = 100,
        *,
        n_offsprings: int | None = None,
        eliminate_duplicates: Any = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(pop_size, **kwargs)
        self.n_offsprings, self.eliminate_duplicates = n_offsprings, eliminate_duplicates
        self._checked_batch_size()

    def _checked_batch_size(self) -> int:
        given = self.pop_size if self.n_offsprings is None else self.n_offsprings
        return whole_number("n_offsprings", given, 1, MAX_POP_SIZE)

    def settings(self) -> dict[str, Any]:
        n = self._checked_batch_size()
        return super().settings() | ({} if n == self.pop_size else {"n_offsprings": n})

    def _setup(self, problem: Problem, **kwargs: Any) -> None:
        super()._setup(problem, **kwargs)
        self._checked_batch_size()
        self._may_end_early = may_end_early(self.termination)
        self._cube = UnitCube.of(self._space)
        self._limits: Limits | None = None
        self._fit_to_budget()

    def _fit_to_budget(self) -> None:
        """A run may be given a larger budget at any time."""
        if (limits := limits_of(self)) != self._limits:
            given = None if self.n_offsprings is None else self._checked_batch_size()
            sizes = Sizes.of(limits, self.pop_size, given, self._cube.discrete_share)
            self._limits, self._sizes, n_obj = limits, sizes, self.problem.n_obj
            self._directions = ReferenceDirections.for_population(n_obj, sizes.parents)
            self._prior_odds = variation.prior_odds(self._cube, sizes.brevity)

    @np.errstate(all="ignore")  # failed points have huge or undefined values
    def start(self, *populations: Points) -> PlusState:
        (sample,), cube = populations, self._cube
        return PlusState(
            population=front.select_front(sample, self.pop_size),
            auxiliary=AuxiliaryPopulation.of(sample, self._directions, self._relaxation()),
            repair=GradientRepair(sample),
            jacobians=JacobianCache.of(sample, cube),
            linear=LinearConstraints.of(sample, cube, _LINEARITY_TEST_SHARE * self._sizes.budget),
            credit=SourceCredit.of(sample, len(cube.reals) > 0),
        )

    @np.errstate(all="ignore")
    def _upgraded(self, revision: int, values: dict[str, Any]) -> PlusState:
        """Revision 2 lacks only new credits. Revision 1 had the two populations and no more."""
        if revision == 2:
            return replace(PlusState.taken_from(values), batch=BatchLayout())
        members, names = values["scouts"], ("scale", "typical", "tolerances", "calibrated")
        scales, state = Scales(*(values[name] for name in names)), self.start(members)
        everyone = self._directions._replace(n_members=len(members))
        state.population = front.select_front(values["population"], self.pop_size)
        state.auxiliary = AuxiliaryPopulation.of(members, everyone, self._relaxation(), scales)
        state.auxiliary.members += values["anchors"]
        state.auxiliary.weights = values["weights"] * scales.constraints
        state.repair = GradientRepair(values["latest"])
        return state

    @np.errstate(all="ignore")
    def propose(self) -> Floats:
        """Divide the next batch among the sources of points, and note which rows each has made."""
        self._fit_to_budget()
        state, cube, rng, n = self.state, self._cube, self.random_state, self._sizes.batch
        best = state.population = front.in_order(state.population)
        auxiliary, allocation = state.auxiliary, self._allocation()

        probes = state.linear.next_probes(n, cube)
        n -= len(probes)
        starts = StartingPoints(
            best, auxiliary.members, auxiliary.scales.objectives, self._random_points, rng
        )
        searched = state.local_search.wanted(allocation.local_search, n, starts, cube)
        n -= len(searched)
        repaired = state.repair.wanted(allocation.repair, n, best, state.jacobians, cube, rng)
        n -= len(repaired)
        # The front's children come in groups, since a few take as long to make as many.
        group = max(n // _GROUPS_PER_BATCH, 1)
        n_front = min(group * int(n * allocation.front / group + rng.random()), n)
        of_front, of_auxiliary = self._offspring(n_front, n - n_front)

        state.batch = BatchLayout(
            n_repaired=len(repaired),
            n_front=n_front,
            n_searched=len(searched),
            n_probes=len(probes),
            competitors=of_auxiliary.competitors,
            operators=np.concatenate((of_front.operators, of_auxiliary.operators)),
            rewards=np.concatenate((of_front.rewards, of_auxiliary.rewards)),
        )
        X = np.concatenate((repaired, of_front.X, of_auxiliary.X, searched, probes))
        return self.box.clip(X)  # rounding may pass a bound next to 0

    def _offspring(self, n_front: int, n_auxiliary: int) -> tuple[Offspring, Offspring]:
        state, cube, rng, sizes = self.state, self._cube, self.random_state, self._sizes
        best, auxiliary, progress = state.population, state.auxiliary, self.progress
        breed = partial(
            variation.breed, progress=progress, brevity=sizes.brevity, cube=cube, rng=rng
        )
        odds = state.operators.odds(self._prior_odds)
        of_front = Offspring.none(len(cube.width))
        if n_front:
            of_front = breed(best.X, front.parents_of(best, sizes.parents), odds[0], n_front)
        of_auxiliary = breed(auxiliary.members.X, auxiliary.cosines, odds[1], n_auxiliary)
        state.linear.enforce(of_front.X, of_front.parents, cube, rng)
        state.linear.enforce(of_auxiliary.X, of_auxiliary.parents, cube, rng)
        is_early = (
            progress < _LOG_SAMPLE_SHARE and self._run.n_eval < _MOST_LOG_SAMPLES * self.pop_size
        )
        if auxiliary.must_restart or (len(cube.wide) and is_early):
            of_auxiliary.X[:] = self._random_points(n_auxiliary)
            of_auxiliary.rewards[:], of_auxiliary.competitors[:] = 0, -1
        return of_front, of_auxiliary

    @np.errstate(all="ignore")
    def select(self, children: Points) -> None:
        """Update both populations, credit the sources, and hand each its own rows."""
        state, cube, sizes, batch = self.state, self._cube, self._sizes, self.state.batch
        update = front.updated(front.in_order(state.population), children, sizes.parents)
        state.population = update.front
        if state.credit.are_counted:
            gains = update.measure_gains(state.auxiliary.scales.objectives)
            state.credit.note(batch, update.entered, gains, sizes.pace)
        if state.linear.model is None:
            state.credit.note_tightness(children.G[batch.n_repaired : batch.n_bred])

        # Probes are near copies of one point, and would crowd out the others.
        distinct = children
        if len(children) > batch.n_bred:
            trials = state.local_search.trials()
            distinct = children.take(batch.without_probes(trials, len(children)))
        selected = self._update_auxiliary(distinct)
        state.operators.note(batch, update.breeding, selected)
        state.repair.note(distinct, batch.n_repaired, batch.n_bred)
        state.jacobians.note_points(distinct, cube)
        state.local_search.advance(children, batch.n_bred, state.jacobians, cube)
        state.linear.learn(children, batch.probe_rows, state.jacobians, cube)
        state.batch = BatchLayout()

    def _update_auxiliary(self, children: Points) -> Ints:
        """Returns the children that are selected."""
        state, directions, relaxation = self.state, self._directions, self._relaxation()
        auxiliary, batch, pace = state.auxiliary, state.batch, self._sizes.pace
        first = batch.first_auxiliary
        if auxiliary.must_restart and len(rows := np.arange(len(children))[first : batch.n_bred]):
            fresh = fitted(children.take(rows), directions.n_members)
            state.auxiliary = auxiliary.restarted(fresh, directions, relaxation)
            return rows
        if auxiliary.since_check == 0 and self._sizes.brevity:
            auxiliary.rescale(self._sizes.brevity)
        auxiliary.update_scales(children, self.progress)
        rows = auxiliary.select(children, directions, relaxation, batch.competitors, first, pace)
        auxiliary.check_for_stagnation(state.population, directions, relaxation, pace)
        return rows

    def _random_points(self, n: int) -> Floats:
        """Uniform points, except that wide variables are uniform in their logarithms."""
        cube, rng = self._cube, self.random_state
        X = self._space.sample(n, rng)
        if len(cube.wide):
            X[:, cube.wide] = (cube.unit(X) * cube.to_log(cube.bounds)[1])[:, cube.wide]
            X = cube.from_log(X)
        self.state.linear.enforce(X, X, cube, rng)
        return X

    def _allocation(self) -> Allocation:
        state, run = self.state, self._run
        best, has_restarted = state.population, state.auxiliary.n_restarts > 0
        progress = hurried(run.progress, best) if self._may_end_early else run.progress
        return state.credit.allocation(best, self._sizes, has_restarted, progress, run.n_eval)

    def _relaxation(self) -> float:
        return relaxation_at(self.progress)

    def _epsilon_now(self) -> float:
        allowed = self._relaxation() * sum(self.state.auxiliary.scales.tolerances.tolist())
        return min(self.epsilon, allowed)
