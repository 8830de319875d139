"""The main loop of RDExPlus."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from pymoo_rdex.algorithms.plus import front, moves
from pymoo_rdex.algorithms.plus.atlas import Atlas
from pymoo_rdex.algorithms.plus.corrections import Corrections
from pymoo_rdex.algorithms.plus.cube import Cube
from pymoo_rdex.algorithms.plus.descents import Descents, Starts
from pymoo_rdex.algorithms.plus.linear import LinearConstraints
from pymoo_rdex.algorithms.plus.scouts import Rays, Scales, Scouts
from pymoo_rdex.algorithms.plus.shares import Batch, Earnings, Shares, hurried, slack_at
from pymoo_rdex.arguments import whole_number
from pymoo_rdex.core.algorithm import MAX_POP_SIZE, ConstrainedAlgorithm
from pymoo_rdex.core.budget import limits_of
from pymoo_rdex.core.start import fitted
from pymoo_rdex.core.state import State
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.operators.termination import may_end_early
from pymoo_rdex.points import Points

_SURVEY_SHARE = 0.5  # the most of a budget that the survey of linear constraints may take


@dataclass
class PlusState(State):
    """`population` is the front."""

    scouts: Scouts
    corrections: Corrections
    atlas: Atlas
    linear: LinearConstraints
    earnings: Earnings
    descents: Descents = field(default_factory=Descents)
    batch: Batch = field(default_factory=Batch)  # the one that awaits its values


class RDExPlus(ConstrainedAlgorithm[PlusState]):
    """The algorithm to use on your own problem. It needs no tuning, and no scaling of the problem.

    It takes real, integer, binary and categorical variables. Scouts search along rays in objective
    space, with constraints relaxed at first. The reported population keeps the best feasible front,
    which breeds too. Gradient descents refine it, meet equalities and try other basins. Linear
    constraints are met before an evaluation, and others by Newton steps after it.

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
    _takes_discrete = True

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
        self._cube = Cube.of(self._space)
        self._rays = Rays.for_population(problem.n_obj, self.pop_size)
        self._front_moves, self._scout_moves = moves.repertoires(self._cube, problem.n_obj)

    def _start(self, *populations: Points) -> PlusState:
        (sample,), cube, limits = populations, self._cube, limits_of(self)
        budget = min(limits.evaluations, limits.generations * self._batch_size)
        with np.errstate(all="ignore"):
            return PlusState(
                front.best_of(sample, self.pop_size),
                Scouts.of(sample, self._rays, self._slack()),
                Corrections(sample),
                Atlas.of(sample, cube),
                LinearConstraints.of(sample, cube, _SURVEY_SHARE * budget),
                Earnings.of(sample, len(cube.reals) > 0),
            )

    def _upgraded(self, revision: int, values: dict[str, Any]) -> PlusState:
        """Revision 1 had the front and the scouts too. The other parts start afresh."""
        scouts, population = values["scouts"], values["population"]
        scales = Scales(
            *(values[name] for name in ("scale", "typical", "tolerances", "calibrated"))
        )
        state = self._start(scouts)
        with np.errstate(all="ignore"):
            state.population = front.best_of(population, self.pop_size)
            state.scouts = Scouts.of(scouts, self._rays, self._slack(), scales)
        state.scouts.members += values["anchors"]
        state.scouts.weights = values["weights"] * scales.constraints
        state.corrections = Corrections(values["latest"])
        return state

    @np.errstate(all="ignore")  # failed points have huge or undefined values
    def _propose(self) -> Floats:
        state, cube, rng, n = self._state, self._cube, self.random_state, self._batch_size
        best = state.population = front.in_order(state.population)
        scouts, shares, progress = state.scouts, self._shares(), self._run.progress

        surveyed = state.linear.survey_probes(n, cube)
        n -= len(surveyed)
        starts = Starts(best, scouts.members, scouts.scales.objectives, self._random_points, rng)
        descended = state.descents.wanted(shares.descents, n, starts, cube)
        n -= len(descended)
        corrected = state.corrections.wanted(shares.corrections, n, best, state.atlas, cube, rng)
        n -= len(corrected)

        n_front = int(n * shares.front + rng.random())
        breed = partial(moves.breed, progress=progress, cube=cube, rng=rng)
        of_front = breed(best.X, front.places_on(best), self._front_moves, n_front)
        of_scouts = breed(scouts.members.X, scouts.bearings, self._scout_moves, n - n_front)
        state.linear.conform(of_front.X, of_front.parent_of, cube, rng)
        if state.linear.binds_scouts:
            state.linear.conform(of_scouts.X, of_scouts.parent_of, cube, rng)
        if scouts.must_restart:
            of_scouts.X[:] = self._random_points(n - n_front)

        state.batch = Batch(len(corrected), n_front, len(descended), of_scouts.rivals)
        return np.concatenate((corrected, of_front.X, of_scouts.X, descended, surveyed))

    @np.errstate(all="ignore")
    def _select(self, children: Points) -> None:
        state, cube, batch = self._state, self._cube, self._state.batch
        before = front.in_order(state.population)
        state.population, entered, measure_gains = front.updated(before, children)
        if state.earnings.are_counted:
            gains = measure_gains(state.scouts.scales.objectives)
            state.earnings.note(batch, entered, gains, self._pace)

        # Probes are near copies of one point, and would crowd out the others.
        distinct = children
        if len(children) > batch.n_bred:
            distinct = children.take(batch.without_probes(state.descents.trials(), len(children)))
        self._update_scouts(distinct)
        if state.linear.model is None:
            state.earnings.note_tightness(children, batch.n_corrected, self._run.n_eval)
        state.corrections.note(distinct, batch.n_bred)
        state.atlas.note_points(distinct, cube)
        state.descents.advance(children, batch.n_bred, state.atlas, cube)
        state.linear.learn(children, batch.n_bred + batch.n_descended, state.atlas, cube)

    def _update_scouts(self, children: Points) -> None:
        state, rays, slack = self._state, self._rays, self._slack()
        scouts, batch = state.scouts, state.batch
        if scouts.must_restart and (
            rows := range(len(children))[batch.first_of_scouts : batch.n_bred]
        ):
            fresh = fitted(children.take(np.array(rows)), scouts.size)
            state.scouts = scouts.restarted(fresh, rays, slack)
            return
        scouts.mend_scales(children, self._run.progress)
        scouts.select(children, rays, slack, batch.rivals, batch.first_of_scouts, self._pace)
        scouts.check_if_stuck(state.population, rays, slack, self._pace)

    def _random_points(self, n: int) -> Floats:
        X = self._space.sample(n, self.random_state)
        self._state.linear.conform(X, X.__getitem__, self._cube, self.random_state)
        return X

    def _shares(self) -> Shares:
        state, run = self._state, self._run
        best, has_stalled = state.population, state.scouts.n_restarts > 0
        progress = hurried(run.progress, best) if self._may_end_early else run.progress
        return state.earnings.shares(best, has_stalled, progress, run.n_eval)

    def _slack(self) -> float:
        return slack_at(self._run.progress)

    def _epsilon_now(self) -> float:
        allowed = self._slack() * sum(self._state.scouts.scales.tolerances.tolist())
        return min(self._run.epsilon, allowed)
