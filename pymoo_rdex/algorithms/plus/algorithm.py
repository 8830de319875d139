"""The main loop of RDExPlus."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from pymoo_rdex.algorithms.plus import front
from pymoo_rdex.algorithms.plus.allocation import Allocation, Allocator, Sizes, hurried
from pymoo_rdex.algorithms.plus.auxiliary import AuxiliaryPopulation, ReferenceDirections, Stage
from pymoo_rdex.algorithms.plus.batch import BatchLayout
from pymoo_rdex.algorithms.plus.cube import UnitCube
from pymoo_rdex.algorithms.plus.jacobians import JacobianCache
from pymoo_rdex.algorithms.plus.kernels.operators import COMPETITOR, OPERATOR, OWN
from pymoo_rdex.algorithms.plus.linear import LinearConstraints
from pymoo_rdex.algorithms.plus.local_search.scheduler import Scheduler
from pymoo_rdex.algorithms.plus.local_search.starts import StartingPoints
from pymoo_rdex.algorithms.plus.repair import GradientRepair
from pymoo_rdex.algorithms.plus.variation import OperatorCredit, Parents, prior_odds
from pymoo_rdex.arguments import whole_number
from pymoo_rdex.core.algorithm import MAX_POP_SIZE, ConstrainedAlgorithm
from pymoo_rdex.core.budget import limits_of
from pymoo_rdex.core.start import fitted
from pymoo_rdex.core.state import State, stored_as
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.kernels.violation import each_violation
from pymoo_rdex.operators.termination import Limits, may_end_early
from pymoo_rdex.points import Points

_LINEARITY_TEST_SHARE = 0.5  # the most of the budget that it may take, so that it can pay back
# Random points find the decades of wide variables, up to this share or so many populations.
_LOG_SAMPLE_SHARE, _MOST_LOG_SAMPLES = 0.05, 4
_RANDOM_AMONG_FAILURES = 0.25  # of the batches, since a known violation may lead to no success


@dataclass
class PlusState(State):
    """`population` is the front."""

    auxiliary: AuxiliaryPopulation = field(metadata=stored_as("scouts"))
    repair: GradientRepair = field(metadata=stored_as("corrections"))
    jacobians: JacobianCache = field(metadata=stored_as("atlas"))
    linear: LinearConstraints
    allocator: Allocator = field(metadata=stored_as("earnings"))
    local_search: Scheduler = field(default_factory=Scheduler, metadata=stored_as("descents"))
    front_credit: OperatorCredit = field(default_factory=OperatorCredit)
    auxiliary_credit: OperatorCredit = field(default_factory=OperatorCredit)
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

    revision = 6
    state_type = PlusState
    _takes_discrete = _starts_from_log = _searches_among_failures = True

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
            sizes = Sizes.of(limits, self.pop_size, given)
            self._limits, self._sizes, n_obj = limits, sizes, self.problem.n_obj
            self._directions = ReferenceDirections.for_population(n_obj, sizes.parents)
            self._prior_odds = prior_odds(self._cube, sizes.brevity, False)
            self._odds_if_complete = prior_odds(self._cube, sizes.brevity, True)

    @np.errstate(all="ignore")  # failed points have huge or undefined values
    def start(self, *populations: Points) -> PlusState:
        (sample,), cube = populations, self._cube
        return PlusState(
            population=front.select_front(sample, self.pop_size),
            auxiliary=AuxiliaryPopulation.of(sample, self._stage()),
            repair=GradientRepair(sample),
            jacobians=JacobianCache.of(sample, cube),
            linear=LinearConstraints.of(sample, cube, _LINEARITY_TEST_SHARE * self._sizes.budget),
            allocator=Allocator.of(sample),
        )

    @np.errstate(all="ignore")
    def _upgraded(self, revision: int, values: dict[str, Any]) -> PlusState:
        """Revision 1 had the two populations and no more. Later ones had other operators."""
        if revision > 1:
            values = {name: value for name, value in values.items() if "_credit" not in name}
            return replace(PlusState.taken_from(values), batch=BatchLayout())
        state = self.start(members := values["scouts"] + values["anchors"])
        state.population = front.select_front(values["population"], self.pop_size)
        state.auxiliary.members += members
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
        starts = StartingPoints(best, auxiliary, self._random_points, rng)
        searched = state.local_search.wanted(allocation.local_search, n, starts, cube)
        n -= len(searched)
        repaired = state.repair.wanted(allocation.repair, n, best, state.jacobians, cube, rng)
        n -= len(repaired)

        is_from_front = not auxiliary.must_restart and rng.random() < allocation.front
        n_bred = len(repaired) + n
        state.batch = BatchLayout(len(repaired), n_bred, len(searched), len(probes), is_from_front)
        state.batch.needs_jacobians = bool(allocation.repair or len(searched))
        X = np.concatenate((repaired, self._children_for(state.batch, n), searched, probes))
        return self.box.clip(X)  # rounding may pass a bound next to 0

    def _children_for(self, batch: BatchLayout, n: int) -> Floats:
        """Breed one population, and note in `batch` how each child was made."""
        state, cube, rng, sizes = self.state, self._cube, self.random_state, self._sizes
        best, auxiliary = state.population, state.auxiliary
        brevity, prior = sizes.brevity, self._prior_odds
        if batch.is_from_front:
            if front.is_complete(best):  # its ends then need no help
                brevity, prior = 0.0, self._odds_if_complete
            places = front.parents_of(best, sizes.parents)
            parents = Parents(best.X, places, state.front_credit.odds(prior))
        elif self._must_sample():
            return self._random_points(n)
        else:
            odds = state.auxiliary_credit.odds(prior)
            parents = Parents(auxiliary.members.X, auxiliary.cosines, odds)
        X, roles = parents.children(n, self.progress, brevity, cube, rng)
        steps = (X - (origins := parents.X.take(roles[OWN], 0))) / cube.width
        batch.operators, batch.competitors = roles[OPERATOR], roles[COMPETITOR]
        batch.squared_steps = np.einsum("ij,ij->i", steps, steps)
        state.linear.enforce(X, origins, cube, rng)
        return X

    def _must_sample(self) -> bool:
        """Whether the auxiliary population needs random points in place of children."""
        best, n_eval = self.state.population, self._run.n_eval
        if best.CV[0] == np.inf:
            is_guided = each_violation(best.G, best.H).any()
            return not is_guided or self.random_state.random() < _RANDOM_AMONG_FAILURES
        is_early = self.progress < _LOG_SAMPLE_SHARE and n_eval < _MOST_LOG_SAMPLES * self.pop_size
        return self.state.auxiliary.must_restart or (is_early and len(self._cube.wide) > 0)

    @np.errstate(all="ignore")
    def select(self, children: Points) -> None:
        """Update both populations, and hand each source of points its own rows."""
        state, cube, batch = self.state, self._cube, self.state.batch
        before = front.in_order(state.population)
        state.population, breeding = front.updated(before, children, self._sizes.parents)
        if batch.is_from_front:
            state.front_credit.note(batch, breeding - batch.n_repaired)
        if state.linear.model is None:
            state.allocator.note_tightness(children.G[batch.n_repaired : batch.n_bred])

        # Probes are near copies of one point, and would crowd out the others.
        distinct, lead = children, 0.0
        if len(children) > batch.n_bred:
            rows = batch.without_probes(state.local_search.trials(), len(children))
            distinct = children.take(rows)
            if batch.n_searched and len(rows) > batch.n_bred:
                trials = children.take(rows[batch.n_bred :])
                lead = front.lead(trials, before, state.auxiliary.scales.objectives)
            state.allocator.note_search(batch.n_searched, lead)
        self._update_auxiliary(distinct)
        state.repair.note(distinct, batch.n_repaired, batch.n_bred)
        if batch.needs_jacobians:
            state.jacobians.note_points(distinct, cube)
        state.local_search.advance(children, batch.n_bred, state.jacobians, cube)
        state.linear.learn(children, batch.probe_rows, state.jacobians, cube)
        state.batch = BatchLayout()

    def _update_auxiliary(self, children: Points) -> None:
        """Points that stem from the front would undo a restart."""
        state, batch, stage = self.state, self.state.batch, self._stage()
        auxiliary, first = state.auxiliary, batch.n_repaired
        if auxiliary.n_restarts and batch.is_from_front:
            return
        if auxiliary.n_restarts:
            children, first = children.take(np.arange(len(children))[first : batch.n_bred]), 0
        if len(children) == 0:
            return
        if auxiliary.must_restart:
            sample = fitted(children, stage.n_members)
            state.auxiliary = AuxiliaryPopulation.of(sample, stage, auxiliary)
            return
        auxiliary.update_scales(children, stage.progress, self._sizes.brevity)
        competitors = batch.competitors[:0] if batch.is_from_front else batch.competitors
        kept = auxiliary.select(children, stage, competitors, first)
        if not batch.is_from_front:
            state.auxiliary_credit.note(batch, kept - first)
        auxiliary.check_for_stagnation(state.population, stage)

    def _stage(self) -> Stage:
        n, pace = self._sizes.parents, min(self._sizes.batch / self._sizes.parents, 1.0)
        return Stage(self._directions, n, pace, self.progress)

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
        state, best, n_reals = self.state, self.state.population, len(self._cube.reals)
        time = hurried(self.progress, best) if self._may_end_early else self.progress
        return state.allocator.allocation(
            best, self._sizes, n_reals, state.auxiliary.n_restarts, time, self._run.n_eval
        )

    def _epsilon_now(self) -> float:
        allowed = self._stage().relaxation * sum(self.state.auxiliary.scales.tolerances.tolist())
        return min(self.epsilon, allowed)
