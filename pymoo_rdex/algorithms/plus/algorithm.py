"""The main loop of RDExPlus."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from pymoo_rdex.algorithms.plus import front, variation
from pymoo_rdex.algorithms.plus.allocation import (
    Allocation,
    BatchLayout,
    Credit,
    hurried,
    relaxation_at,
)
from pymoo_rdex.algorithms.plus.auxiliary import AuxiliaryPopulation, ReferenceDirections, Scales
from pymoo_rdex.algorithms.plus.cube import UnitCube
from pymoo_rdex.algorithms.plus.jacobians import JacobianCache
from pymoo_rdex.algorithms.plus.linear import LinearConstraints
from pymoo_rdex.algorithms.plus.local_search import Scheduler, StartingPoints
from pymoo_rdex.algorithms.plus.repair import GradientRepair
from pymoo_rdex.arguments import whole_number
from pymoo_rdex.core.algorithm import MAX_POP_SIZE, ConstrainedAlgorithm
from pymoo_rdex.core.budget import limits_of
from pymoo_rdex.core.start import fitted
from pymoo_rdex.core.state import State, stored_as
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.operators.termination import may_end_early
from pymoo_rdex.points import Points

_LINEARITY_TEST_SHARE = 0.5  # the most of the budget that it may take


@dataclass
class PlusState(State):
    """`population` is the front."""

    auxiliary: AuxiliaryPopulation = field(metadata=stored_as("scouts"))
    repair: GradientRepair = field(metadata=stored_as("corrections"))
    jacobians: JacobianCache = field(metadata=stored_as("atlas"))
    linear: LinearConstraints
    credit: Credit = field(metadata=stored_as("earnings"))
    local_search: Scheduler = field(default_factory=Scheduler, metadata=stored_as("descents"))
    batch: BatchLayout = field(default_factory=BatchLayout)  # the one that awaits its values


class RDExPlus(ConstrainedAlgorithm[PlusState]):
    """The algorithm to use on your own problem. It needs no tuning, and no scaling of the problem.

    It takes real, integer, binary and categorical variables. An auxiliary population searches along
    reference directions, with constraints relaxed at first. The reported population keeps the best
    feasible front, and breeds too. Local search (SQP) refines it and meets equalities. Linear
    constraints are met before an evaluation, and others by gradient-based repair after it.

    Args:
        pop_size: The number of points reported; 4 to 5000.
        n_offsprings: The number of evaluations a generation; by default `pop_size`.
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

    revision = 2
    _state_type = PlusState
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
        self._batch_size = self._checked_batch_size()

    def _checked_batch_size(self) -> int:
        given = self.pop_size if self.n_offsprings is None else self.n_offsprings
        return whole_number("n_offsprings", given, 1, MAX_POP_SIZE)

    def settings(self) -> dict[str, Any]:
        n = self._checked_batch_size()
        return super().settings() | ({} if n == self.pop_size else {"n_offsprings": n})

    def _setup(self, problem: Problem, **kwargs: Any) -> None:
        super()._setup(problem, **kwargs)
        self._batch_size = self._checked_batch_size()
        self._pace = min(self._batch_size / self.pop_size, 1.0)  # in generations of pop_size
        self._may_end_early = may_end_early(self.termination)
        self._cube = UnitCube.of(self._space)
        self._directions = ReferenceDirections.for_population(problem.n_obj, self.pop_size)
        self._front_operators, self._auxiliary_operators = variation.operator_mixes(
            self._cube, problem.n_obj
        )

    def _start(self, *populations: Points) -> PlusState:
        (sample,), cube, limits = populations, self._cube, limits_of(self)
        budget = min(limits.evaluations, limits.generations * self._batch_size)
        with np.errstate(all="ignore"):
            return PlusState(
                front.select_front(sample, self.pop_size),
                AuxiliaryPopulation.of(sample, self._directions, self._relaxation()),
                GradientRepair(sample),
                JacobianCache.of(sample, cube),
                LinearConstraints.of(sample, cube, _LINEARITY_TEST_SHARE * budget),
                Credit.of(sample, len(cube.reals) > 0),
            )

    def _upgraded(self, revision: int, values: dict[str, Any]) -> PlusState:
        """Revision 1 had both populations too. The other parts start afresh."""
        auxiliary, population = values["scouts"], values["population"]
        scales = Scales(
            *(values[name] for name in ("scale", "typical", "tolerances", "calibrated"))
        )
        state = self._start(auxiliary)
        with np.errstate(all="ignore"):
            state.population = front.select_front(population, self.pop_size)
            state.auxiliary = AuxiliaryPopulation.of(
                auxiliary, self._directions, self._relaxation(), scales
            )
        state.auxiliary.members += values["anchors"]
        state.auxiliary.weights = values["weights"] * scales.constraints
        state.repair = GradientRepair(values["latest"])
        return state

    @np.errstate(all="ignore")  # failed points have huge or undefined values
    def _propose(self) -> Floats:
        """Divide the next batch among the sources of points, and note which rows each has made."""
        state, cube, rng, n = self._state, self._cube, self.random_state, self._batch_size
        best = state.population = front.in_order(state.population)
        auxiliary, allocation, progress = state.auxiliary, self._allocation(), self._run.progress

        probes = state.linear.next_probes(n, cube)
        n -= len(probes)
        starts = StartingPoints(
            best, auxiliary.members, auxiliary.scales.objectives, self._random_points, rng
        )
        searched = state.local_search.wanted(allocation.local_search, n, starts, cube)
        n -= len(searched)
        repaired = state.repair.wanted(allocation.repair, n, best, state.jacobians, cube, rng)
        n -= len(repaired)

        n_front = int(n * allocation.front + rng.random())
        breed = partial(variation.breed, progress=progress, cube=cube, rng=rng)
        of_front = breed(best.X, front.scaled_objectives(best), self._front_operators, n_front)
        of_auxiliary = breed(
            auxiliary.members.X, auxiliary.cosines, self._auxiliary_operators, n - n_front
        )
        state.linear.enforce(of_front.X, of_front.parent_of, cube, rng)
        if state.linear.binds_auxiliary:
            state.linear.enforce(of_auxiliary.X, of_auxiliary.parent_of, cube, rng)
        if auxiliary.must_restart:
            of_auxiliary.X[:] = self._random_points(n - n_front)

        state.batch = BatchLayout(
            len(repaired), n_front, len(searched), of_auxiliary.competitors, len(probes)
        )
        return np.concatenate((repaired, of_front.X, of_auxiliary.X, searched, probes))

    @np.errstate(all="ignore")
    def _select(self, children: Points) -> None:
        """Update both populations, credit the sources, and hand each its own rows."""
        state, cube, batch = self._state, self._cube, self._state.batch
        before = front.in_order(state.population)
        state.population, entered, measure_gains = front.updated(before, children)
        if state.credit.are_counted:
            gains = measure_gains(state.auxiliary.scales.objectives)
            state.credit.note(batch, entered, gains, self._pace)

        # Probes are near copies of one point, and would crowd out the others.
        distinct = children
        if len(children) > batch.n_bred:
            distinct = children.take(
                batch.without_probes(state.local_search.trials(), len(children))
            )
        self._update_auxiliary(distinct)
        if state.linear.model is None:
            state.credit.note_tightness(children, batch.n_repaired, self._run.n_eval)
        state.repair.note(distinct, batch.n_repaired, batch.n_bred)
        state.jacobians.note_points(distinct, cube)
        state.local_search.advance(children, batch.n_bred, state.jacobians, cube)
        state.linear.learn(children, batch.probe_rows, state.jacobians, cube)
        state.batch = BatchLayout()

    def _update_auxiliary(self, children: Points) -> None:
        state, directions, relaxation = self._state, self._directions, self._relaxation()
        auxiliary, batch = state.auxiliary, state.batch
        if auxiliary.must_restart and (
            rows := range(len(children))[batch.first_auxiliary : batch.n_bred]
        ):
            fresh = fitted(children.take(np.array(rows)), auxiliary.size)
            state.auxiliary = auxiliary.restarted(fresh, directions, relaxation)
            return
        auxiliary.update_scales(children, self._run.progress)
        auxiliary.select(
            children, directions, relaxation, batch.competitors, batch.first_auxiliary, self._pace
        )
        auxiliary.check_for_stagnation(state.population, directions, relaxation, self._pace)

    def _random_points(self, n: int) -> Floats:
        X = self._space.sample(n, self.random_state)
        self._state.linear.enforce(X, X.__getitem__, self._cube, self.random_state)
        return X

    def _allocation(self) -> Allocation:
        state, run = self._state, self._run
        best, has_stalled = state.population, state.auxiliary.n_restarts > 0
        progress = hurried(run.progress, best) if self._may_end_early else run.progress
        return state.credit.allocation(best, has_stalled, progress, run.n_eval)

    def _relaxation(self) -> float:
        return relaxation_at(self._run.progress)

    def _epsilon_now(self) -> float:
        allowed = self._relaxation() * sum(self._state.auxiliary.scales.tolerances.tolist())
        return min(self._run.epsilon, allowed)
