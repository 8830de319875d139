"""The life cycle that all algorithms of this package share. docs/architecture.md shows it."""

import math
import os
import time
from abc import abstractmethod
from typing import Any, Generic

from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.core.result import Result
from pymoo.operators.repair.rounding import RoundingRepair

from pymoo_rdex.arguments import whole_number
from pymoo_rdex.core import budget, options, repairs
from pymoo_rdex.core.checkpoint import Checkpoint, Saver
from pymoo_rdex.core.describe import describe
from pymoo_rdex.core.duplicates import DuplicateFilter
from pymoo_rdex.core.evaluation import (
    BatchEvaluator,
    NotOverridden,
    needs_no_individuals,
    told_points,
)
from pymoo_rdex.core.output import EpsilonOutput, warn_of_shortfalls, without_failures
from pymoo_rdex.core.run import RunState
from pymoo_rdex.core.space import space_of
from pymoo_rdex.core.start import Start, fitted
from pymoo_rdex.core.state import StateT, check_all_taken
from pymoo_rdex.core.undo import Undo
from pymoo_rdex.core.views import View, edited
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.operators.schedule import EpsilonSchedule, Schedule
from pymoo_rdex.operators.selection import rated
from pymoo_rdex.points import Points

MAX_POP_SIZE = 5000


class ConstrainedAlgorithm(Algorithm, Generic[StateT]):
    """An algorithm names its `_state_type`, and supplies `_start`, `_propose` and `_select`."""

    start_time: Any
    termination: Any
    is_reconstruction = False
    revision = 1  # raised when a release changes the seeded runs
    eliminate_duplicates: Any = False
    _takes_discrete = False
    _n_populations = 1
    _schedule: Schedule = EpsilonSchedule()
    _state_type: type[StateT]
    _state: StateT  # these two exist once `is_initialized`
    _run: RunState

    pop = View(lambda self: self._space.population_of(self._state.population))
    off = View(lambda self: self._children and self._space.population_of(self._children))
    opt = View(lambda self: self._space.population_of(self._optimum()))

    def __init_subclass__(cls) -> None:
        if Generic not in cls.__bases__:  # pymoo's wrappers list every base, which Generic refuses
            super().__init_subclass__()

    def __init__(
        self,
        pop_size: int = 100,
        *,
        sampling: Any = None,
        repair: Repair | None = None,
        max_evals: int | None = None,
        checkpoint: Checkpoint | str | os.PathLike[str] | None = None,
        **kwargs: Any,
    ) -> None:
        defaults = {"evaluator": BatchEvaluator(), "output": EpsilonOutput()}
        super().__init__(**defaults | options.pymoo_options(self, kwargs))
        self.pop_size = whole_number("pop_size", pop_size, 4, MAX_POP_SIZE)
        self.sampling, self.checkpoint = sampling, checkpoint
        self.repair = options.checked_repair(repair)
        self.max_evals = options.count("max_evals", max_evals)
        self._ending, self._undo = budget.Ending(), Undo()
        self._saver: Saver | None = None
        self._children: Points | None = None

    @abstractmethod
    def _start(self, *populations: Points) -> StateT:
        """The first state, from `_n_populations` evaluated populations of `pop_size`."""

    @abstractmethod
    def _propose(self) -> Floats:
        """The points to evaluate next, within bounds. The last batch of a run is cut short."""

    @abstractmethod
    def _select(self, children: Points) -> None:
        """Take in the evaluated points."""

    def _upgraded(self, revision: int, values: dict[str, Any]) -> StateT:
        """The state, from the named values in a checkpoint of an earlier revision."""
        return self._state_type.taken_from(values)

    def _epsilon_now(self) -> float:
        return self._schedule(self._run.initial_epsilon, self._run.progress)

    def _optimum(self) -> Points:
        return self._run.optimum(self._state.population, self.pop_size, self._space)

    @property
    def epsilon(self) -> float | None:
        """The violation that the latest generation tolerated."""
        return self._run.epsilon if self.is_initialized else None

    def reported(self) -> tuple[Floats, Floats]:
        """Copies of F and CV of `pop`, without the cost of making it. CV is inf after a failure."""
        population = self._state.population
        return population.F.copy(), population.CV.copy()

    def settings(self) -> dict[str, Any]:
        """What decides a run besides the problem, the budget and the seed, as plain data."""
        shared = {"pop_size": self.pop_size, "sampling": self.sampling, "repair": self.repair}
        if self._takes_discrete and self.eliminate_duplicates is not None:
            shared["eliminate_duplicates"] = self.eliminate_duplicates
        return dict(describe({"algorithm": type(self).__qualname__, **shared}))

    def setup(
        self, problem: Problem, verbose: bool = False, progress: bool = False, **kwargs: Any
    ) -> Any:
        kwargs = options.setup_options(self, kwargs, vars(self).keys() & options.LATE)
        super().setup(problem, verbose=verbose or self.verbose, progress=progress, **kwargs)
        if self.checkpoint is not None:
            self._saver = Saver(self, self._space)
            if self._saver.resume(self, self._restore):
                self._close_generation()
                if self.termination.has_terminated():
                    self.finalize()
        return self

    def _setup(self, problem: Problem, **kwargs: Any) -> None:
        self.pop_size = whole_number("pop_size", self.pop_size, 4, MAX_POP_SIZE)
        self._space = space_of(problem, self._takes_discrete, type(self.repair) is RoundingRepair)
        self._box = self._space.box
        budget.check_budget(self)
        self._repeats = DuplicateFilter.of(
            self._takes_discrete and self.eliminate_duplicates, self._space
        )
        self._first = Start(problem, self._space, self.sampling, self._repeats)

    def _restore(self, values: dict[str, Any], revision: int) -> None:
        known = [value for value in values.values() if isinstance(value, Points)]
        run = self._run = RunState.taken_from(values)
        self.evaluator.n_eval, self.n_iter = run.n_eval, run.generation
        if revision < self.revision:
            self._state = self._upgraded(revision, values)
        else:
            self._state = self._state_type.taken_from(values)
            check_all_taken(values)
        self.is_initialized = True
        if self._repeats and run.ledger is None:  # version 1 has none
            self._note_seen(sum(known[1:], known[0]))

    def has_next(self) -> bool:
        return not self._ending.has_come(self)

    def next(self) -> None:
        """One step, which happens wholly or, if something raises, not at all."""
        if self.problem is None:
            raise RuntimeError("call setup(problem) before next()")
        if self._saver:
            self._saver.hold()
        self._adopt_edits()
        started = self.is_initialized
        self._undo.begin(self, *((self._run, self._state) if started else ()))
        try:
            if started and _has_stock_hooks(self) and needs_no_individuals(self, self._space):
                self._next_on_arrays()
            else:
                super().next()
        except BaseException:
            if self._undo.roll_back(self):
                self.pop, self.is_initialized = None, started
            if self._saver:
                self._saver.release()
            raise
        self._undo.commit()

    def _next_on_arrays(self) -> None:
        children = self.evaluator.eval_batch(self, self._space, self._renewed(self._next_batch()))
        self._children, self.off = children, None
        if self._take_in(children):
            self._post_advance()
        if self.termination.has_terminated():
            self.finalize()

    def _initialize_infill(self) -> Population:
        size = self._n_populations * self.pop_size
        return self._first.population(self, size, budget.evaluations_left(self))

    def _initialize_advance(self, infills: Any = None, **kwargs: Any) -> None:
        told = told_points(self, self._space, infills, self._first.n_eval_before)
        self.start_time = self.start_time or time.time()
        points = fitted(told, self._n_populations * self.pop_size)
        self._run = RunState.after_start(told, points, self.evaluator.n_eval, self.pop_size)
        self._state = self._start(*points.split(*[self.pop_size] * (self._n_populations - 1)))
        self._note_seen(told)
        self.pop = None

    def _infill(self) -> Population:
        self._adopt_edits()
        space = self._space
        pop = repairs.repaired(self, space, Population.new(X=space.decode(self._next_batch())))
        return space.with_rows(pop, self._renewed(space.rows_of(pop))) if self._repeats else pop

    def _advance(self, infills: Any = None, **kwargs: Any) -> bool:
        return self._take_in(told_points(self, self._space, infills, self._run.n_eval))

    def _adopt_edits(self) -> None:
        """Carry on from `pop` as a callback or the caller left it."""
        if self.is_initialized and (shown := vars(self)["pop"]) is not None:
            points = edited(self.problem, self._space, shown, self._state.population)
            if points is not None:
                self._state.population = rated(fitted(points, self.pop_size), "constrained")
                self.pop = None
                self._run.ledger = self._run.ledger and self._run.ledger.with_seen(points.X)

    def _next_batch(self) -> Floats:
        run, left = self._run, self._ending.room(self)
        self.n_iter = run.generation + 1  # a copy made inside a callback is one behind
        if not run.mid_generation:
            run.progress = min(max(run.progress, budget.share_used(self, run.generation)), 1.0)
            run.epsilon = self._epsilon_now()
        X = self._propose()
        if run.n_failed and run.reserve.CV[0] == math.inf:  # nothing to learn from yet
            X = self._space.sample(len(X), self.random_state)
        elif self._space.has_discrete:
            X = self._space.snap(X)
        return X if len(X) <= left else X[: int(left)]

    def _renewed(self, X: Floats) -> Floats:
        if self._repeats and self._run.ledger:
            return self._repeats.renewed(self, self._run.ledger, X, self._state.population)
        return X

    def _note_seen(self, new: Points) -> None:
        if self._repeats:
            run = self._run
            run.ledger = self._repeats.noted(self, run.ledger, new, self._state.population)
            run.mid_generation &= not run.used_up

    def _take_in(self, children: Points) -> bool:
        """Whether this batch completed a generation."""
        run, parents = self._run, self._state.population
        self._select(children)
        run.note(parents, children, self._state.population, self.pop_size)
        run.n_eval, self.pop = self.evaluator.n_eval, None
        self._note_seen(children)
        run.generation += not run.mid_generation
        return not run.mid_generation

    def _set_optimum(self) -> None:
        self.opt = None

    def _post_advance(self) -> None:
        self._undo.commit()
        try:
            super()._post_advance()
        finally:  # also if a callback raises
            self._close_generation()
        saver = self._saver
        if saver and (saver.is_due(self._run.generation) or self.termination.has_terminated()):
            self._adopt_edits()
            saver.save(self, self._run, self._state)

    def _close_generation(self) -> None:
        self.n_iter = self._run.generation + 1
        self._ending.note(self, self._run.generation, self._run.used_up)

    def _finalize(self) -> None:
        run = self._run
        if self._saver:
            self._saver.release()
        warn_of_shortfalls(run.n_failed, run.n_eval, run.reserve.CV[0], run.used_up)

    def result(self) -> Result:
        return without_failures(super().result())


_has_stock_hooks = NotOverridden(ConstrainedAlgorithm, "infill", "_infill", "advance", "_advance")
