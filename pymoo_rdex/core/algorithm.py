"""The base of the algorithms that breed a generation, evaluate it and select among it."""

import copy
import math
from abc import abstractmethod
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from pymoo_rdex.arguments import whole_number
from pymoo_rdex.core import budget, elite_archive
from pymoo_rdex.core.describe import describe
from pymoo_rdex.core.duplicates import DuplicateFilter, DuplicateState
from pymoo_rdex.core.duplicates.evaluated_set import hashes
from pymoo_rdex.core.evaluation import NotOverridden, is_evaluated, needs_no_individuals
from pymoo_rdex.core.life_cycle import BaseAlgorithm, Run
from pymoo_rdex.core.proposals import UNASKED, Proposals, tagged, tags_of
from pymoo_rdex.core.space import repairs
from pymoo_rdex.core.start import Start, best_of_many, fitted
from pymoo_rdex.core.state import StateT, stored_as
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.operators.schedule import EpsilonSchedule, Schedule, initial_epsilon
from pymoo_rdex.operators.selection import rated
from pymoo_rdex.points import Points

MAX_POP_SIZE = 5000
_SLOW_STEP_SECONDS = 1.0  # from here on, evaluating point by point costs no time that matters


@dataclass
class GenerationalRun(Run):
    elite: Points = field(default_factory=Points.none, metadata=stored_as("reserve"))
    mid_generation: bool = False  # the generation needs another batch
    n_failed: int = 0
    progress: float = 0.0  # the share of the budget used when the generation began; it never falls
    initial_epsilon: float = 0.0
    epsilon: float = 0.0
    duplicates: DuplicateState | None = field(default=None, metadata=stored_as("ledger"))


class ConstrainedAlgorithm(BaseAlgorithm[StateT]):
    """An algorithm names its `state_type`, and supplies `start`, `propose` and `select`."""

    is_reconstruction = False
    eliminate_duplicates: Any = False
    n_populations = 1
    _schedule: Schedule = EpsilonSchedule()
    _columns: ClassVar = {"epsilon": 13, "feasible": 8}
    _run_type = GenerationalRun
    _run: GenerationalRun

    def __init__(self, pop_size: int = 100, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.pop_size = whole_number("pop_size", pop_size, 4, MAX_POP_SIZE)

    @abstractmethod
    def start(self, *populations: Points) -> StateT:
        """The first state, from `n_populations` evaluated populations of `pop_size`."""

    @abstractmethod
    def propose(self) -> Floats:
        """The points to evaluate next, within bounds. The last batch of a run is cut short."""

    @abstractmethod
    def select(self, children: Points) -> None:
        """Take in the evaluated points.

        They come in the order of the proposals, and one without a result comes as a failed point.
        The user's own points follow them, and may also come when nothing was proposed.
        """

    def _epsilon_now(self) -> float:
        return self._schedule(self._run.initial_epsilon, self._run.progress)

    @property
    def epsilon(self) -> float | None:
        """The violation that the latest generation tolerated."""
        return self._run.epsilon if self.is_initialized else None

    @property
    def progress(self) -> float:
        """The share of the budget that was used when the latest generation began, from 0 to 1."""
        return self._run.progress

    def settings(self) -> dict[str, Any]:
        """What decides a run besides the problem, the budget and the seed, as plain data."""
        shared = {"pop_size": self.pop_size, "sampling": self.sampling, "repair": self.repair}
        if self._takes_discrete and self.eliminate_duplicates is not None:
            shared["eliminate_duplicates"] = self.eliminate_duplicates
        return dict(describe({"algorithm": type(self).__qualname__, **shared}))

    def _setup(self, problem: Problem, **kwargs: Any) -> None:
        self.pop_size = whole_number("pop_size", self.pop_size, 4, MAX_POP_SIZE)
        super()._setup(problem, **kwargs)
        self.box = self._space.box
        budget.check_room_for_population(self)
        setting = self._takes_discrete and self.eliminate_duplicates
        is_costly = setting is None and self._simulator is not None
        self._duplicates = DuplicateFilter.of(is_costly or setting, self._space)
        self._logged_X: Floats | None = None  # until the evaluated set has them
        self._first = Start(problem, self._space, self.sampling, self._duplicates)

    def _restore(self, values: dict[str, Any], revision: int) -> None:
        known = [value for value in values.values() if isinstance(value, Points)]
        super()._restore(values, revision)
        run = self._run
        if revision < self.revision:  # the new state knows nothing of the old one's batch
            run.pending = run.pending.disowned()
        if self._duplicates and run.duplicates:
            run.exhausted = run.duplicates.is_exhausted
        elif self.is_initialized:  # version 1 of the format has no evaluated set
            self._note_seen(sum(known[1:], known[0]))

    def _take_logged(self, logged: Points) -> None:
        run, size = self._run, self.n_populations * self.pop_size
        if run.duplicates:
            logged = logged.take(np.flatnonzero(~run.duplicates.seen.holds(hashes(logged.X))))
        self._logged_X, best = logged.X, best_of_many(logged, size)
        if self.is_initialized or run.pending:
            super()._take_logged(best)
        else:
            self._first.include(self._space.population_of(best))

    def _step(self) -> None:
        is_plain = self.is_initialized and not self._run.pending and not self._evaluates_singly()
        if is_plain and self._needs_no_individuals():
            X = self._without_duplicates(self._next_batch())
            self._children, self.off = self.evaluator.eval_batch(self, self._space, X), None
            self._end_batch(self._take_in(self._children, self._children))
        else:
            super()._step()

    def _needs_no_individuals(self) -> bool:
        return _has_own_hooks(self) and needs_no_individuals(self, self._space)

    def _evaluates_singly(self) -> bool:
        is_slow = self._saver is not None and self._step_seconds >= _SLOW_STEP_SECONDS
        return is_slow and super()._evaluates_singly()

    def _evaluate_one(self, individual: Individual) -> None:
        # On arrays, a problem's writing to its argument has no effect. The run must be the same.
        x = copy.copy(individual.X)
        super()._evaluate_one(individual)
        if self.is_initialized and self._needs_no_individuals() and "X" not in individual.evaluated:
            individual.X = x

    def infill(self) -> Population:
        """`ask`: the next batch. Proposals of the last one that have no result are given up."""
        self._hold()
        if len(pop := self._take_interrupted()):
            return pop
        self._close_batch()
        pop = super().infill()
        self._run.pending = Proposals.of(self._space.rows_of(pop))
        return tagged(pop, self._run.pending.X)

    def _initialize_infill(self) -> Population:
        size = self.n_populations * self.pop_size
        pop = self._first.population(self, size, budget.evaluations_left(self))
        # Points that came evaluated are told with the others, and must not count.
        self._run.n_eval = self.evaluator.n_eval - sum(map(is_evaluated, pop))
        return pop

    def _initialize_advance(self, infills: Any = None, **kwargs: Any) -> None:
        run, told = self._run, self._told(infills)
        points = fitted(told, self.n_populations * self.pop_size)
        run.elite, run.n_eval = elite_archive.best_of(told, self.pop_size), self.evaluator.n_eval
        run.n_failed = int(np.isinf(told.CV).sum())
        run.epsilon = run.initial_epsilon = initial_epsilon(points.CV)
        self.state = self.start(*points.split(*[self.pop_size] * (self.n_populations - 1)))
        self._note_seen(told)

    def _infill(self) -> Population:
        self._adopt_edits()
        space, X = self._space, self._next_batch()
        pop = Population.new(X=space.decode(X))
        if not repairs.is_idle(self.repair, space):
            pop = repairs.repaired(self, space, tagged(pop, X))
            places = Proposals.of(X).identified(space.rows_of(pop), tags_of(pop))
            if UNASKED not in places:  # a repair may return the points in another order
                pop = pop[places.argsort()]
        if self._duplicates:
            return space.with_rows(pop, self._without_duplicates(space.rows_of(pop)))
        return pop

    def _advance(self, infills: Any = None, **kwargs: Any) -> bool:
        told = self._told(infills)
        return self._take_in(told, self._run.pending.with_gaps_filled(told, self._space))

    def _told(self, infills: Population) -> Points:
        if self._waiting and _has_own_hooks(self):
            return self._waiting
        return self._space.points_of(self.problem, infills)  # a subclass may have changed them

    def _adopt_edits(self) -> None:
        if not self.is_initialized or (shown := vars(self)["pop"]) is None:
            return
        run, old = self._run, self.state.population
        new = self._space.points_of(self.problem, shown)
        if not all(map(np.array_equal, (new.X, new.F, new.CV), (old.X, old.F, old.CV))):
            self.state.population = rated(fitted(new, self.pop_size), "constrained")
            self.pop, run.duplicates = None, run.duplicates and run.duplicates.with_seen(new.X)

    def _next_batch(self) -> Floats:
        run, left = self._run, self._ending.room(self)
        self.n_iter = run.generation + 1  # a copy made inside a callback is one behind
        if not run.mid_generation:
            run.progress = min(max(run.progress, budget.share_used(self, run.generation)), 1.0)
            run.epsilon = self._epsilon_now()
        X = self.propose()
        if run.n_failed and run.elite.CV[0] == math.inf:  # nothing to learn from yet
            X = self._space.sample(len(X), self.random_state)
        elif self._space.needs_snapping:
            X = self._space.snap(X)
        return X if len(X) <= left else X[: int(left)]

    def _without_duplicates(self, X: Floats) -> Floats:
        if self._duplicates and self._run.duplicates:
            return self._duplicates.renewed(self, self._run.duplicates, X, self.state.population)
        return X

    def _note_seen(self, new: Points) -> None:
        if self._duplicates:
            run, logged, self._logged_X = self._run, self._logged_X, None
            seen = new.X if logged is None else np.vstack((new.X, logged))
            run.duplicates = self._duplicates.noted(
                self, run.duplicates, seen, new, self.state.population
            )
            run.exhausted = run.duplicates.is_exhausted
            run.mid_generation &= not run.exhausted

    def _take_in(self, evaluated: Points, children: Points) -> bool:
        """Select among `children`, which are `evaluated` and a failed point for each gap.

        Returns whether this batch completed a generation.
        """
        run, parents, size = self._run, self.state.population, self.pop_size
        self.select(children)
        survivors = self.state.population
        # Selection among feasible points alone is elitist, and needs no help.
        if run.mid_generation or not survivors.all_feasible:
            run.elite = elite_archive.after_selection(run.elite, parents, evaluated, size)
        elif run.elite.CV[0] > 0:
            run.elite = elite_archive.best_of(survivors, size)
        if evaluated.individuals is not None:  # failed points always have theirs
            run.n_failed += int(np.isinf(evaluated.CV).sum())
        run.n_eval = self.evaluator.n_eval
        self._note_seen(evaluated)
        return not run.mid_generation

    def _population(self) -> Points:
        return self.state.population if self.is_initialized else self._waiting or Points.none()

    def _optimum(self) -> Points:
        run, population, size = self._run, self._population(), self.pop_size
        if not self.is_initialized:
            best = elite_archive.best_of(population, size)
        elif self._waiting:
            best = elite_archive.best_of(population + run.elite + self._waiting, size)
        elif run.exhausted and run.duplicates and run.duplicates.front:
            best = elite_archive.best_of(population + run.duplicates.front, size)
        else:
            best = elite_archive.optimum(population, run.elite, size)
        # Points may tie, and for one objective pymoo returns one point.
        return best.take(np.arange(1)) if best.F.shape[1] == 1 else best

    def _failures(self) -> tuple[int, int]:
        return self._run.n_failed, self._run.n_eval

    def _column_values(self) -> list[Any]:
        return [self.epsilon, f"{np.mean(self._population().CV == 0):.2f}"]


_has_own_hooks = NotOverridden(
    ConstrainedAlgorithm, "infill", "_infill", "advance", "_advance", "_initialize_advance"
)
