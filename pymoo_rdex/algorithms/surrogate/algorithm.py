"""The life cycle of RDExSurrogate: set-up, ask, tell, saving and the result."""

import math
import os
import time
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.core.result import Result
from pymoo.operators.repair.rounding import RoundingRepair

from pymoo_rdex.algorithms.surrogate import initial_sample, limits, results
from pymoo_rdex.algorithms.surrogate.domain import CheapConstraints, Domain, cheap_violations
from pymoo_rdex.algorithms.surrogate.output import PredictionOutput
from pymoo_rdex.algorithms.surrogate.proposal import propose
from pymoo_rdex.algorithms.surrogate.state import InfillPoints, ModelState, SurrogateState
from pymoo_rdex.algorithms.surrogate.variables import Variables
from pymoo_rdex.arguments import function, whole_number
from pymoo_rdex.core import budget, options
from pymoo_rdex.core.checkpoint import Checkpoint, Saver
from pymoo_rdex.core.describe import describe
from pymoo_rdex.core.output import warn_of_shortfalls, without_failures
from pymoo_rdex.core.space import space_of
from pymoo_rdex.core.state import check_all_taken
from pymoo_rdex.core.undo import Undo
from pymoo_rdex.core.views import View
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.points import Points


class RDExSurrogate(Algorithm):
    """For a slow simulator and 50 to 2000 evaluations: it searches models of the outputs.

    The result is every feasible, non-dominated point that was evaluated, and `pop` holds all
    evaluated points. docs/surrogate.md gives the method and the limits.

    Args:
        batch_size: How many points can be evaluated at once.
        cheap_constraints: A fast function of one point, as an elementwise problem takes it, that
            returns one or more numbers. A point is evaluated only if all are at most 0.
        sampling: Points to start from, or a pymoo `Sampling`. Evaluated ones cost nothing.
        repair: A pymoo `Repair`, applied to every candidate.
        max_evals: The budget, if the termination does not state one.
        checkpoint: A path or a `Checkpoint`. It is saved at every ask and every tell.
        **kwargs: pymoo's own, such as `callback` or `evaluator`.

    >>> from pymoo.optimize import minimize
    >>> from pymoo.problems import get_problem
    >>> result = minimize(get_problem("srn"), RDExSurrogate(batch_size=5), ("n_eval", 40), seed=1)
    >>> len(result.pop), len(result.F) > 20
    (40, True)
    """

    is_initialized: bool
    n_iter: Any
    start_time: Any
    termination: Any
    revision = 1  # raised when a release changes the seeded runs

    pop = View(lambda self: self._space.population_of(self._state.evaluated))
    opt = View(lambda self: self._space.population_of(results.optimum(self._state.evaluated)))

    def __init__(
        self,
        batch_size: int = 5,
        *,
        cheap_constraints: CheapConstraints | None = None,
        sampling: Any = None,
        repair: Repair | None = None,
        max_evals: int | None = None,
        checkpoint: Checkpoint | str | os.PathLike[str] | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(**{"output": PredictionOutput()} | options.pymoo_options(self, kwargs))
        self.batch_size = whole_number("batch_size", batch_size, 1, limits.MAX_BATCH_SIZE)
        if cheap_constraints is not None:
            function("cheap_constraints", cheap_constraints)
        self.cheap_constraints = cheap_constraints
        self.sampling, self.checkpoint = sampling, checkpoint
        self.repair = options.checked_repair(repair)
        self.max_evals = options.count("max_evals", max_evals)
        self._ending, self._undo = budget.Ending(), Undo()
        self._saver: Saver | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"pop": None, "opt": None}  # they are made again when read

    @property
    def pending(self) -> Population:
        """The points that were asked for and have no result yet."""
        return self._population(self._state.pending.X)

    @property
    def model_errors(self) -> Floats | None:
        """For each of F, G and H near the front: 0 is exact, and 1 no better than a constant."""
        return self._state.models.errors

    @property
    def trust(self) -> float:
        """The recent share of the models' points that were an improvement."""
        return self._state.models.trust

    def reported(self) -> tuple[Floats, Floats]:
        """Copies of F and CV of `pop`, without the cost of making it. CV is inf after a failure."""
        return self._state.evaluated.F.copy(), self._state.evaluated.CV.copy()

    def settings(self) -> dict[str, Any]:
        """What a checkpoint must share with this run. The number of simulators may change."""
        has_cheap = self.cheap_constraints is not None
        given = {"sampling": self.sampling, "repair": self.repair, "cheap_constraints": has_cheap}
        return dict(describe({"algorithm": type(self).__qualname__, **given}))

    def setup(
        self, problem: Problem, verbose: bool = False, progress: bool = False, **kwargs: Any
    ) -> Any:
        if not (kwargs.get("termination") or self.termination):
            evals = kwargs.get("max_evals") or self.max_evals or limits.DEFAULT_BUDGET
            kwargs["termination"] = "n_eval", evals
        kwargs = options.setup_options(self, kwargs, ())
        super().setup(problem, verbose=verbose or self.verbose, progress=progress, **kwargs)
        if self.checkpoint is not None:
            self._saver = Saver(self, self._space)
        if self.is_initialized:
            return self
        if not (self._saver and self._saver.resume(self, self._restore)):
            self._start()
        elif self.is_initialized:
            self._close_generation()
            if self.termination.has_terminated():
                self.finalize()
        return self

    def _setup(self, problem: Problem, **kwargs: Any) -> None:
        self._space = space_of(problem, rounds=type(self.repair) is RoundingRepair)
        self._variables = Variables(self._space)
        limits.check_variables(self._variables)
        budget.share_used(self, 0)  # refuses a termination without any limit
        if limits.planned_evaluations(self) == math.inf:
            self.max_evals = limits.MAX_EVALS
        limits.check_budget(self)

    def _start(self) -> None:
        space, size, n_eval = self._space, self._sample_size(), self.evaluator.n_eval
        evaluated, given = initial_sample.given_points(self, space, size)
        evaluated = self._with_cheap_violations(evaluated)
        domain = Domain(self, space, self._variables, evaluated.X)
        given, hypercube = initial_sample.start_points(domain, given, size - len(evaluated))
        pending, models = InfillPoints.of(hypercube[:0]), ModelState(hypercube[:0])
        self._state = SurrogateState(evaluated, pending, given, hypercube, models, n_eval)
        self._lost, self.n_iter = results.Lost(pending.X), 1

    def _restore(self, values: dict[str, Any], revision: int) -> None:
        self._state = state = SurrogateState.taken_from(values)
        check_all_taken(values)
        state.evaluated = self._with_cheap_violations(state.evaluated)
        self.evaluator.n_eval = state.n_eval
        self.is_initialized = state.generation > 0 or state.used_up
        self._lost, self.n_iter = results.Lost(state.pending.X), max(state.generation, 1)

    def has_next(self) -> bool:
        return not self._ending.has_come(self)

    def next(self) -> None:
        """Evaluate one batch, wholly or, if something raises, not at all."""
        self._hold()
        self._undo.begin(self, self._state)
        try:
            # What a killed run left undone, else new points, else what an ask left unanswered.
            pop = self._population(self._lost.taken(self._state.pending, self.batch_size))
            pop = pop if len(pop) else self.ask()
            pop = pop if len(pop) else self.pending[: self.batch_size]
            if len(pop):
                self.evaluator.eval(self.problem, pop, algorithm=self)
                self.advance(infills=pop)
        except BaseException:
            self._undo.roll_back(self)
            self._release()
            raise

    def ask(self, n: int | None = None) -> Population:
        """`n` new points, or `batch_size`; fewer, or none, if the rest of the budget is pending.

        In place of none, it gives once more what was pending when a checkpoint was read.
        """
        self._hold()
        n = self.batch_size if n is None else whole_number("n", n, 1, limits.MAX_BATCH_SIZE)
        limits.check_budget(self)
        state = self._state.snapshot()
        self.evaluator.n_eval, self.n_iter = state.n_eval, state.generation + 1
        count = int(min(n, self._ending.room(self) - len(state.pending)))
        batch = self._next_batch(state, max(count, 0))
        state.pending += batch
        state.used_up = len(state.pending) == 0
        vars(self._state).update(vars(state))
        self._save()
        if state.used_up:
            self.is_initialized = True  # the start may have held every point
            self._close_generation()
            self.finalize()
        X = batch.X if len(batch) else self._lost.offered_again(state.pending, n)
        return self._population(X)

    def infill(self) -> Population:
        return self.ask()

    def withdraw(self, points: Any) -> None:
        """Give up on pending points, so that their share of the budget is free again."""
        self._hold()
        X = results.rows_in(self._space, points)
        self._state.pending = results.unanswered(self._space, self._state.pending, X)
        self._save()

    def _next_batch(self, state: SurrogateState, count: int) -> InfillPoints:
        domain = self._domain()
        batch = InfillPoints.of(
            initial_sample.next_points(state, domain, self._sample_size(), count)
        )
        if len(batch) == count:
            return batch
        pending, left = state.pending + batch, count - len(batch)
        return batch + propose(state.evaluated, pending, state.models, domain, left)

    def advance(self, infills: Any = None, **kwargs: Any) -> Population | Result:
        self._hold()
        told = results.told_points(self.problem, self._space, infills, self._state.generation + 1)
        state = self._state
        results.take_in(state, self._with_cheap_violations(told), self._space)
        state.generation += 1
        state.used_up = len(state.pending) == 0 and self._domain().is_used_up()
        self.evaluator.n_eval, self.n_iter = state.n_eval, state.generation
        self.is_initialized, self.pop = True, None
        return super().advance(self._space.population_of(told), **kwargs)

    def _set_optimum(self) -> None:
        self.opt = None

    def _post_advance(self) -> None:
        self._undo.commit()
        self._save()  # before a callback can end the process
        try:
            super()._post_advance()
        finally:
            self._close_generation()
        if self.termination.has_terminated():
            self._save()

    def _close_generation(self) -> None:
        self.n_iter = self._state.generation + 1
        self._ending.note(self, self._state.generation, self._state.used_up)

    def _finalize(self) -> None:
        self._release()
        state, CV = self._state, self._state.evaluated.CV
        n_failed = int(np.isinf(CV).sum())
        warn_of_shortfalls(n_failed, len(CV), CV.min(initial=np.inf), state.used_up)

    def result(self) -> Result:
        return without_failures(super().result())

    def _domain(self) -> Domain:
        taken = np.vstack((self._state.evaluated.X, self._state.pending.X))
        return Domain(self, self._space, self._variables, taken)

    def _sample_size(self) -> int:
        planned = limits.planned_evaluations(self)
        return initial_sample.sample_size(self._variables, planned, self.batch_size)

    def _population(self, X: Floats) -> Population:
        if len(X) == 0:
            return Population.empty()
        return Population.new(X=self._space.decode(X)).set(n_gen=self.n_iter, n_iter=self.n_iter)

    def _with_cheap_violations(self, points: Points) -> Points:
        extra = cheap_violations(self.cheap_constraints, self._space, points.X)
        return results.with_violations(points, extra, self._space)

    def _hold(self) -> None:
        if self.problem is None:
            raise RuntimeError("call setup(problem) first")
        self.start_time = self.start_time or time.time()
        if self._saver:
            self._saver.hold()

    def _save(self) -> None:
        if self._saver:
            self._saver.save(self, self._state)

    def _release(self) -> None:
        if self._saver:
            self._saver.release()
