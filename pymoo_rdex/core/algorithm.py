"""The life cycle that all algorithms of this package share."""

import inspect
import os
import time
import warnings
from abc import abstractmethod
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.callback import Callback
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.repair import NoRepair, Repair
from pymoo.core.result import Result

from pymoo_rdex.arguments import instance_or_none, whole_number
from pymoo_rdex.core import reserve
from pymoo_rdex.core.budgeted import BudgetedAlgorithm
from pymoo_rdex.core.checkpoint import Checkpoint, Saved
from pymoo_rdex.core.describe import describe
from pymoo_rdex.core.evaluator import BatchEvaluator
from pymoo_rdex.core.output import EpsilonOutput
from pymoo_rdex.core.start import checked_start, first_generation, is_evaluated
from pymoo_rdex.core.state import State
from pymoo_rdex.core.stock import Stock
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.operators.box import Box
from pymoo_rdex.operators.schedule import EpsilonSchedule, Schedule, initial_epsilon
from pymoo_rdex.operators.selection import rated, reduce_to
from pymoo_rdex.points import Points

MAX_POP_SIZE = 5000
_PYMOO_OPTIONS = set(inspect.signature(Algorithm.__init__).parameters) - {"self", "kwargs"}


class ConstrainedAlgorithm(BudgetedAlgorithm):
    """Validation, warm starts, failed evaluations, the best points so far and checkpoints.

    An algorithm supplies `_start`, `_propose` and `_select`, and keeps what changes in `_state`.
    """

    callback: Any
    is_reconstruction = False
    _n_populations = 1
    _schedule: Schedule = EpsilonSchedule()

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
        super().__init__(max_evals, **defaults | {k: v for k, v in kwargs.items() if v is not None})
        self.pop_size = whole_number("pop_size", pop_size, 4, MAX_POP_SIZE)
        self.sampling = sampling
        self.repair = instance_or_none("repair", repair, Repair) or NoRepair()
        self.checkpoint = checkpoint
        self._retrying = False
        self._n_free = 0  # how many of the first generation came evaluated

    @abstractmethod
    def _start(self, *populations: Points) -> None:
        """Set up the state from `_n_populations` evaluated populations of `pop_size`."""

    @abstractmethod
    def _propose(self) -> Floats:
        """The points to evaluate next, within bounds. The last batch of a run is cut short."""

    @abstractmethod
    def _select(self, children: Points) -> None:
        """Take in the evaluated points."""

    def _epsilon_now(self) -> float:
        return self._schedule(self._state.initial_epsilon, self._state.progress)

    @property
    def epsilon(self) -> float | None:
        """The violation that the latest generation tolerated."""
        return self._state.epsilon if self.is_initialized else None

    def settings(self) -> dict[str, Any]:
        """What decides a run besides the problem, the budget and the seed, as plain data."""
        shared = {name: getattr(self, name) for name in ("pop_size", "sampling", "repair")}
        return dict(describe({"algorithm": type(self).__qualname__, **shared}))

    def _setup(self, problem: Problem, **kwargs: Any) -> None:
        self.pop_size = whole_number("pop_size", self.pop_size, 4, MAX_POP_SIZE)
        self._box = Box.of(problem)
        self._check_budget()
        if self.callback is None:
            self.callback = Callback()
        if self.sampling is not None and not callable(self.sampling):
            self._given = checked_start(problem, self._box, self.sampling)
        if self.checkpoint is not None:
            if not isinstance(self.checkpoint, Checkpoint):
                self.checkpoint = Checkpoint(self.checkpoint)
            settings = self.settings() | {"seed": describe(self.seed)}
            saved = self.checkpoint._open(problem, settings, self._limits())
            if saved is not None and not self.is_initialized:
                self._resume(saved)

    def _resume(self, saved: Saved) -> None:
        self._state, self.is_initialized = saved.state, True
        self.random_state.bit_generator.state = saved.random_state
        self.start_time = time.time() - saved.seconds
        self.evaluator.n_eval, self.n_iter = saved.state.n_eval, saved.state.generation
        self.termination.update(self)
        self._note_ending()
        self.n_iter += 1

    def _save(self) -> None:
        self._adopt_edits()
        rng, seconds = self.random_state.bit_generator.state, time.time() - self.start_time
        assert isinstance(self.checkpoint, Checkpoint)
        self.checkpoint._write(self.problem, self._limits(), Saved(self._state, rng, seconds))

    def next(self) -> None:
        """One step, which happens wholly or, if something raises, not at all."""
        if self.problem is None:
            raise RuntimeError("call setup(problem) before next()")
        self._adopt_edits()
        before, draws = self._state.snapshot(), self.random_state.bit_generator.state
        n_eval, self._committed = self.evaluator.n_eval, False
        try:
            if self._can_stay_on_arrays():
                self._next_on_arrays()
            else:
                super().next()
        except BaseException:
            if not self._committed:
                self._state, self.evaluator.n_eval = before, n_eval
                self._pop, self.is_initialized = None, hasattr(before, "population")
                # Repeat the batch, unless it has failed twice: then its points may be the cause.
                if not self._retrying:
                    self.random_state.bit_generator.state = draws
                self._retrying = True
            raise
        self._retrying = False

    def _can_stay_on_arrays(self) -> bool:
        return (
            self.is_initialized
            and self.archive is None
            and type(self.repair) is NoRepair
            and _has_stock_hooks(self)
            and _is_stock_evaluator(self.evaluator)
            and self.evaluator.callback is None
            and self.evaluator.evaluate_values_of == ["F", "G", "H"]
        )

    def _next_on_arrays(self) -> None:
        X = self._next_batch()
        self._off = self.evaluator.eval_batch(self.problem, X, self.n_iter, algorithm=self)
        if self._take_in(self._off):
            self._post_advance()
        if self.termination.has_terminated():
            self.finalize()

    def _initialize_infill(self) -> Population:
        size, rng = self._n_populations * self.pop_size, self.random_state
        if self.sampling is None:
            start = Population.empty()
        elif callable(self.sampling):
            drawn = self.sampling(self.problem, size, random_state=rng, algorithm=self)
            start = checked_start(self.problem, self._box, drawn)
        else:
            start = self._given
        pop = first_generation(start, size, self._evaluations_left(), self._box, rng)
        fresh = np.flatnonzero([not is_evaluated(individual) for individual in pop])
        if len(fresh):
            pop[fresh] = self.repair(self.problem, pop[fresh], random_state=rng, algorithm=self)
        self._n_free = len(pop) - len(fresh)
        self._state.n_eval = self.evaluator.n_eval
        return pop

    def _initialize_advance(self, infills: Any = None, **kwargs: Any) -> None:
        points = self._told(infills, self._n_free)
        self.start_time = self.start_time or time.time()
        self._state = state = State(generation=1, mid_generation=False, progress=0.0)
        state.n_eval, state.n_failed = self.evaluator.n_eval, int(np.isinf(points.CV).sum())
        state.reserve = reserve.best_of(points, self.pop_size)
        points = self._fitted(points, self._n_populations * self.pop_size)
        state.epsilon = state.initial_epsilon = initial_epsilon(points.CV)
        self._start(*map(points.take, np.arange(len(points)).reshape(-1, self.pop_size)))
        self._pop = None

    def _infill(self) -> Population:
        self._adopt_edits()
        children = Population.new(X=self._next_batch())
        return self.repair(self.problem, children, random_state=self.random_state, algorithm=self)

    def _advance(self, infills: Any = None, **kwargs: Any) -> bool:
        return self._take_in(self._told(infills))

    def _told(self, infills: Any, n_free: int = 0) -> Points:
        if isinstance(infills, Individual):
            infills = [infills]
        if infills is None or len(infills) == 0:
            raise ValueError("tell needs the evaluated population: tell(infills=pop)")
        points = Points.from_population(self.problem, Population(list(infills)))
        # Evaluations made with another evaluator, or by hand, count too.
        expected = getattr(self._state, "n_eval", 0) + len(points) - n_free
        self.evaluator.n_eval = max(self.evaluator.n_eval, expected)
        return points

    def _fitted(self, points: Points, size: int) -> Points:
        """The best `size` points, or all of them and then repeats."""
        if len(points) > size:
            return points.take(reduce_to(points.F, points.CV, size, "constrained", True)[0])
        return points.take(np.arange(size) % len(points))

    def _adopt_edits(self) -> None:
        """Carry on from `pop` as a callback or the caller left it."""
        edited = self._edited_population() if self.is_initialized else None
        if edited is not None:
            self._state.population = rated(self._fitted(edited, self.pop_size), "constrained")
            self._pop = None

    def _next_batch(self) -> Floats:
        state, left = self._state, self._evaluations_left()
        if left <= 0:
            raise RuntimeError("the budget is spent: give the termination a larger one to go on")
        self.n_iter = state.generation + 1  # a copy made inside a callback is one behind
        if not state.mid_generation:
            state.progress = min(max(state.progress, self._share_used(state.generation)), 1.0)
            state.epsilon = self._epsilon_now()
        X = self._propose()
        if state.n_failed and state.reserve.CV[0] == np.inf:  # nothing to learn from yet
            X = self._box.sample(len(X), self.random_state)
        return X if len(X) <= left else X[: int(left)]

    def _take_in(self, children: Points) -> bool:
        """Whether this batch completed a generation."""
        state, parents = self._state, self._state.population
        self._select(children)
        # Selection among feasible points alone is elitist, and needs no help.
        if state.mid_generation or not state.population.all_feasible:
            if parents.all_feasible:
                state.reserve = reserve.updated(state.reserve, parents, self.pop_size)
            state.reserve = reserve.updated(state.reserve, children, self.pop_size)
        elif state.reserve.CV[0] > 0:
            state.reserve = reserve.best_of(state.population, self.pop_size)
        if children.individuals is not None:  # failed points always have theirs
            state.n_failed += int(np.isinf(children.CV).sum())
        state.n_eval, self._pop = self.evaluator.n_eval, None
        state.generation += not state.mid_generation
        return not state.mid_generation

    def _post_advance(self) -> None:
        self._committed = True
        try:
            super()._post_advance()
        finally:  # also if a callback raises
            self.n_iter = self._state.generation + 1
            self._note_ending()
        if isinstance(self.checkpoint, Checkpoint):
            generation = self._state.generation
            due = generation == 1 or generation % self.checkpoint.every == 0
            if due or self.termination.has_terminated():
                self._save()

    def _finalize(self) -> None:
        state, least = self._state, self._state.reserve.CV[0]
        if state.n_failed:
            warnings.warn(
                f"{state.n_failed} of {state.n_eval} evaluations failed (NaN or infinite values); "
                "those points were ranked last",
                stacklevel=2,
            )
        if 0 < least < np.inf:
            warnings.warn(
                f"no feasible point was found; the least constraint violation is {least:.6g} "
                "(return_least_infeasible=True returns that point)",
                stacklevel=2,
            )

    def result(self) -> Result:
        result = super().result()
        if result.opt is not None and result.opt[0].CV[0] == np.inf:  # every evaluation failed
            result.opt = result.X = result.F = result.CV = result.G = result.H = None
        return result


_has_stock_hooks = Stock(ConstrainedAlgorithm, "infill", "_infill", "advance", "_advance")
_is_stock_evaluator = Stock(BatchEvaluator, "eval", "_eval")
