"""The life cycle that all algorithms of this package share. docs/architecture.md shows it."""

import inspect
import os
import time
from abc import abstractmethod
from typing import Any, Generic, cast

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.callback import Callback
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.repair import NoRepair, Repair
from pymoo.core.result import Result
from pymoo.operators.repair.rounding import RoundingRepair

from pymoo_rdex.arguments import instance_or_none, whole_number
from pymoo_rdex.core import budget, repairs, reserve
from pymoo_rdex.core.checkpoint import Checkpoint, CheckpointFile, Saved
from pymoo_rdex.core.describe import describe
from pymoo_rdex.core.evaluator import BatchEvaluator, takes_batches
from pymoo_rdex.core.output import EpsilonOutput, warn_of_shortfalls
from pymoo_rdex.core.space import space_of
from pymoo_rdex.core.start import Start, fitted
from pymoo_rdex.core.state import RunState, StateT
from pymoo_rdex.core.stock import Stock
from pymoo_rdex.core.undo import Undo
from pymoo_rdex.core.views import View, edited
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.operators.schedule import EpsilonSchedule, Schedule, initial_epsilon
from pymoo_rdex.operators.selection import rated
from pymoo_rdex.points import Points

MAX_POP_SIZE = 5000
_PYMOO_OPTIONS = set(inspect.signature(Algorithm.__init__).parameters) - {"self", "kwargs"}


class ConstrainedAlgorithm(Algorithm, Generic[StateT]):
    """An algorithm names its `_state_type`, and supplies `_start`, `_propose` and `_select`."""

    callback: Any
    termination: Any
    is_reconstruction = False
    revision = 1  # raised when a release changes the seeded runs
    _takes_discrete = False
    _n_populations = 1
    _schedule: Schedule = EpsilonSchedule()
    _state_type: type[StateT]
    _state: StateT  # these two exist once `is_initialized`
    _run: RunState

    pop = View(lambda self: self._space.population_of(self._state.population))
    off = View(lambda self: self._children and self._space.population_of(self._children))
    opt = View(lambda self: self._space.population_of(self._optimum()))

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
        for name in sorted(kwargs.keys() - _PYMOO_OPTIONS):  # pymoo would ignore it
            raise TypeError(f"{type(self).__name__} got an unexpected argument {name!r}")
        defaults = {"evaluator": BatchEvaluator(), "output": EpsilonOutput()}
        super().__init__(**defaults | {k: v for k, v in kwargs.items() if v is not None})
        self.pop_size = whole_number("pop_size", pop_size, 4, MAX_POP_SIZE)
        self.sampling = sampling
        self.repair = instance_or_none("repair", repair, Repair) or NoRepair()
        self.max_evals = None if max_evals is None else whole_number("max_evals", max_evals, 1)
        self.checkpoint = checkpoint
        self._ending, self._undo = budget.Ending(), Undo()
        self._file: CheckpointFile | None = None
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

    def _epsilon_now(self) -> float:
        return self._schedule(self._run.initial_epsilon, self._run.progress)

    def _optimum(self) -> Points:
        return reserve.optimum(self._state.population, self._run.reserve, self.pop_size)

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
        return dict(describe({"algorithm": type(self).__qualname__, **shared}))

    def setup(
        self, problem: Problem, verbose: bool = False, progress: bool = False, **kwargs: Any
    ) -> Any:
        termination = kwargs.pop("termination", None) or self.termination
        self.termination = budget.as_termination(termination, self.max_evals)
        return super().setup(problem, verbose=verbose or self.verbose, progress=progress, **kwargs)

    def _setup(self, problem: Problem, **kwargs: Any) -> None:
        self.pop_size = whole_number("pop_size", self.pop_size, 4, MAX_POP_SIZE)
        self._space = space_of(problem, self._takes_discrete, type(self.repair) is RoundingRepair)
        self._box = self._space.box
        budget.check_budget(self)
        if self.callback is None:
            self.callback = Callback()
        self._first = Start(problem, self._space, self.sampling)
        if self.checkpoint is not None:
            if not isinstance(self.checkpoint, Checkpoint):
                self.checkpoint = Checkpoint(self.checkpoint)
            settings = self.settings() | {"seed": describe(self.seed)}
            self._file = CheckpointFile(self.checkpoint, problem, settings)
            saved = self._file.read(budget.limits_of(self), self._state_type)
            if saved is not None and not self.is_initialized:
                self._resume(saved)

    def _resume(self, saved: Saved) -> None:
        self._run, self._state, self.is_initialized = saved.run, cast(StateT, saved.state), True
        self.random_state.bit_generator.state = saved.random_state
        self.start_time = time.time() - saved.seconds
        self.evaluator.n_eval, self.n_iter = saved.run.n_eval, saved.run.generation
        self.termination.update(self)
        self._ending.note(self, saved.run.generation)
        self.n_iter += 1

    def has_next(self) -> bool:
        if isinstance(self.termination, tuple):
            self.termination = budget.as_termination(self.termination, self.max_evals)
        return not self._ending.has_come(self)

    def next(self) -> None:
        """One step, which happens wholly or, if something raises, not at all."""
        if self.problem is None:
            raise RuntimeError("call setup(problem) before next()")
        self._adopt_edits()
        started = self.is_initialized
        self._undo.begin(self, *((self._run, self._state) if started else ()))
        try:
            if started and self._can_stay_on_arrays():
                self._next_on_arrays()
            else:
                super().next()
        except BaseException:
            if self._undo.roll_back(self):
                self.pop, self.is_initialized = None, started
            raise
        self._undo.commit()

    def _can_stay_on_arrays(self) -> bool:
        return (
            self.archive is None
            and repairs.is_idle(self.repair, self._space)
            and _has_stock_hooks(self)
            and takes_batches(self.evaluator)
        )

    def _next_on_arrays(self) -> None:
        X = self._next_batch()
        children = self.evaluator.eval_batch(
            self.problem, self._space, X, self.n_iter, algorithm=self
        )
        self._children, self.off = children, None
        if self._take_in(children):
            self._post_advance()
        if self.termination.has_terminated():
            self.finalize()

    def _initialize_infill(self) -> Population:
        size = self._n_populations * self.pop_size
        return self._first.population(self, size, budget.evaluations_left(self))

    def _initialize_advance(self, infills: Any = None, **kwargs: Any) -> None:
        told = self._told(infills, self._first.n_eval_before)
        self.start_time = self.start_time or time.time()
        points = fitted(told, self._n_populations * self.pop_size)
        self._run = RunState(
            reserve=reserve.best_of(told, self.pop_size),
            generation=1,
            mid_generation=False,
            n_eval=self.evaluator.n_eval,
            n_failed=int(np.isinf(told.CV).sum()),
            progress=0.0,
            initial_epsilon=initial_epsilon(points.CV),
            epsilon=initial_epsilon(points.CV),
        )
        rows = np.arange(len(points)).reshape(-1, self.pop_size)
        self._state, self.pop = self._start(*map(points.take, rows)), None

    def _infill(self) -> Population:
        self._adopt_edits()
        children = Population.new(X=self._space.decode(self._next_batch()))
        return repairs.repaired(self, self._space, children)

    def _advance(self, infills: Any = None, **kwargs: Any) -> bool:
        return self._take_in(self._told(infills, self._run.n_eval))

    def _told(self, infills: Any, n_eval_before: int) -> Points:
        if isinstance(infills, Individual):
            infills = [infills]
        if infills is None or len(infills) == 0:
            raise ValueError("tell needs the evaluated population: tell(infills=pop)")
        points = self._space.points_of(self.problem, Population(list(infills)))
        # Evaluations made with another evaluator, or by hand, count too.
        self.evaluator.n_eval = max(self.evaluator.n_eval, n_eval_before + len(points))
        return points

    def _adopt_edits(self) -> None:
        """Carry on from `pop` as a callback or the caller left it."""
        if self.is_initialized and (shown := vars(self)["pop"]) is not None:
            points = edited(self.problem, self._space, shown, self._state.population)
            if points is not None:
                self._state.population = rated(fitted(points, self.pop_size), "constrained")
                self.pop = None

    def _next_batch(self) -> Floats:
        run, left = self._run, budget.evaluations_left(self)
        if left <= 0:
            raise RuntimeError("the budget is spent: give the termination a larger one to go on")
        self.n_iter = run.generation + 1  # a copy made inside a callback is one behind
        if not run.mid_generation:
            run.progress = min(max(run.progress, budget.share_used(self, run.generation)), 1.0)
            run.epsilon = self._epsilon_now()
        X = self._propose()
        if run.n_failed and run.reserve.CV[0] == np.inf:  # nothing to learn from yet
            X = self._space.sample(len(X), self.random_state)
        elif self._space.has_discrete:
            X = self._space.snap(X)
        return X if len(X) <= left else X[: int(left)]

    def _take_in(self, children: Points) -> bool:
        """Whether this batch completed a generation."""
        run, parents = self._run, self._state.population
        self._select(children)
        # Selection among feasible points alone is elitist, and needs no help.
        if run.mid_generation or not self._state.population.all_feasible:
            run.reserve = reserve.after_selection(run.reserve, parents, children, self.pop_size)
        elif run.reserve.CV[0] > 0:
            run.reserve = reserve.best_of(self._state.population, self.pop_size)
        if children.individuals is not None:  # failed points always have theirs
            run.n_failed += int(np.isinf(children.CV).sum())
        run.n_eval, self.pop = self.evaluator.n_eval, None
        run.generation += not run.mid_generation
        return not run.mid_generation

    def _set_optimum(self) -> None:
        self.opt = None

    def _post_advance(self) -> None:
        self._undo.commit()
        generation = self._run.generation
        try:
            super()._post_advance()
        finally:  # also if a callback raises
            self.n_iter = generation + 1
            self._ending.note(self, generation)
        if self._file and (self._file.is_due(generation) or self.termination.has_terminated()):
            self._adopt_edits()
            rng, seconds = self.random_state.bit_generator.state, time.time() - self.start_time
            saved = Saved(self._run, self._state, rng, seconds)
            self._file.write(self.problem, budget.limits_of(self), saved)

    def _finalize(self) -> None:
        warn_of_shortfalls(self._run)

    def result(self) -> Result:
        result = super().result()
        if result.opt is not None and result.opt[0].CV[0] == np.inf:  # every evaluation failed
            result.opt = result.X = result.F = result.CV = result.G = result.H = None
        return result


_has_stock_hooks = Stock(ConstrainedAlgorithm, "infill", "_infill", "advance", "_advance")
