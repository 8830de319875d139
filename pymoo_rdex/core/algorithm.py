"""The base of the algorithms that breed a generation, evaluate it and select among it."""

import math
import time
from abc import abstractmethod
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any, ClassVar

import numpy as np
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from pymoo_rdex.arguments import whole_number
from pymoo_rdex.core import budget, elite_archive
from pymoo_rdex.core.describe import describe
from pymoo_rdex.core.duplicates import DuplicateFilter, DuplicateState
from pymoo_rdex.core.duplicates.evaluated_set import hashes
from pymoo_rdex.core.evaluation import are_evaluated, is_serial, needs_no_individuals
from pymoo_rdex.core.life_cycle import BaseAlgorithm
from pymoo_rdex.core.proposals import UNASKED, Proposals, Run, tagged, tags_of
from pymoo_rdex.core.repairs import Repairs
from pymoo_rdex.core.start import Start, best_of_many, fitted
from pymoo_rdex.core.state import State, StateT, stored_as
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.operators.overrides import NotOverridden
from pymoo_rdex.operators.schedule import EpsilonSchedule, Schedule, initial_epsilon
from pymoo_rdex.operators.selection import rated
from pymoo_rdex.points import Points

MAX_POP_SIZE = 5000
_SLOW_STEP_SECONDS = 1.0  # from here on, evaluating point by point costs no time that matters


@dataclass
class GenerationalRun(Run):
    elite: Points = field(default_factory=Points.none, metadata=stored_as("reserve"))
    start_asked: bool = True  # whether the first population has been filled up
    mid_generation: bool = False  # the generation needs another batch
    n_failed: int = 0
    progress: float = 0.0  # the share of the budget used when the generation began; it never falls
    initial_epsilon: float = 0.0
    epsilon: float = 0.0
    duplicates: DuplicateState | None = field(default=None, metadata=stored_as("ledger"))


class ConstrainedAlgorithm(BaseAlgorithm[StateT]):
    """The base of an algorithm that proposes a batch, and selects among the results.

    A subclass writes `start`, `propose` and `select`, which work on arrays. It gets exact budgets,
    warm starts, failed evaluations, cheap rules, ask and tell, and checkpoints from this class.
    docs/own-algorithm.md has an example.

    Args:
        pop_size: The size of each population, 4 to 5000.
        **kwargs: `sampling`, `repair`, `max_evals`, `checkpoint`, and the arguments of pymoo's
            `Algorithm`, such as `termination`, `evaluator` and `callback`.

    Attributes:
        n_populations: How many populations `start` is given. A subclass may set it.
        state_type: `State`, or the dataclass derived from it that `start` returns.
        state: What `start` returned, as `select` has changed it since.
        box: The bounds `box.lower` and `box.upper`, with `box.clip(X)` and `box.sample(n, rng)`.
    """

    state_type: Any = State
    is_reconstruction = False
    eliminate_duplicates: Any = False
    n_populations = 1
    _schedule: Schedule = EpsilonSchedule()
    _columns: ClassVar = {"epsilon": 13, "feasible": 8}
    _run_type = GenerationalRun
    _run: GenerationalRun
    _searches_among_failures = False  # if not, it gets random points until one has succeeded
    _step_seconds = math.inf

    # Release 0.2 described the base class with these names.
    _state = property(attrgetter("state"))
    _box = property(attrgetter("box"))

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        for name in "state_type", "start", "propose", "select":
            if f"_{name}" in vars(cls) and name not in vars(cls):
                setattr(cls, name, vars(cls)[f"_{name}"])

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
    def epsilon(self) -> Any:
        """The violation that the latest generation tolerated, or None before the first."""
        return self._run.epsilon if self.is_initialized else None

    @property
    def progress(self) -> float:
        """The share of the budget that was used when the latest generation began, from 0 to 1."""
        return self._run.progress

    def settings(self) -> dict[str, Any]:
        """What a checkpoint must share with this run, as plain data. Add your own parameters."""
        shared = {"pop_size": self.pop_size, "sampling": self.sampling, "repair": self.repair}
        if self._takes_discrete and self.eliminate_duplicates is not None:
            shared["eliminate_duplicates"] = self.eliminate_duplicates
        return dict(describe({"algorithm": type(self).__qualname__, **shared}))

    def _setup(self, problem: Problem, **kwargs: Any) -> None:
        self.pop_size = whole_number("pop_size", self.pop_size, 4, MAX_POP_SIZE)
        super()._setup(problem, **kwargs)
        self.box = self._space.box
        budget.check_room_for_population(self, self.pop_size)
        setting = self._takes_discrete and self.eliminate_duplicates
        is_costly = setting is None and self._record.simulations is not None
        self._duplicates = DuplicateFilter.of(is_costly or setting, self._space, self.pop_size)
        self._logged_X: Floats | None = None  # until the evaluated set has them
        self._first = Start(problem, self._space, self._rules, self.sampling, self._duplicates)

    def _prepare(self) -> None:
        self._run.start_asked = False
        given = self._first.given
        if self._record.simulations and len(given):  # even if a log leaves no budget for an ask
            self._intake.given(self, self._run, given[are_evaluated(given)])

    @property
    def _has_batch(self) -> bool:
        """Results that come before the first ask wait for it, unless they are all that it needs."""
        if self._run.start_asked or self.is_initialized:
            return True
        size = self.n_populations * self.pop_size
        return self.sampling is None and len(self._run.pending.answers) >= size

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

    def _chosen_from_log(self, logged: Points) -> Points:
        run, size = self._run, self.n_populations * self.pop_size
        run.n_failed = min(run.n_failed, int(np.isinf(logged.CV).sum()))
        if run.duplicates:
            logged = logged.take(np.flatnonzero(~run.duplicates.seen.holds(hashes(logged.X))))
        self._logged_X = logged.X
        return best_of_many(logged, size)

    def _take_step(self) -> None:
        run, began = self._run, time.monotonic()
        singly = self._saver is not None and self._step_seconds >= _SLOW_STEP_SECONDS
        singly = singly and is_serial(self.problem, self.evaluator)
        is_plain = self.is_initialized and self._needs_no_individuals()
        if is_plain and not singly and not run.pending:
            X = self._without_duplicates(self._next_batch())
            self._children, self.off = self.evaluator.eval_batch(self, self._space, X), None
            self._end_batch(self._take_in(self._children, self._children))
        else:
            self._step.evaluate(self, run, self.ask(), singly, restores_X=is_plain)
        self._step_seconds = time.monotonic() - began

    def _needs_no_individuals(self) -> bool:
        is_unchecked = not self._rules and self._record.can_evaluate
        return is_unchecked and _has_own_hooks(self) and needs_no_individuals(self, self._space)

    def _repairs(self) -> Repairs:
        known = self.state.population.X if "state" in vars(self) else None
        return Repairs(self, self._space, self._rules, known)

    def infill(self) -> Population:
        """`ask`: the next batch. Proposals of the last one that have no result are given up."""
        self._hold()
        if len(pop := self._step.take_interrupted(self._run)):
            return pop
        if self._has_batch:
            self._close_batch()
        run, pop = self._run, super().infill()
        if self.is_initialized:
            run.pending = Proposals.of(self._space.rows_of(pop))
        elif len(pop) == 0:  # the first population needed no evaluation
            self._close_batch()
            return self.infill() if self.has_next() else pop
        return tagged(pop, run.pending.unanswered().X)

    def _initialize_infill(self) -> Population:
        """The points that the first population still needs. The evaluated ones wait for them."""
        run, space, known = self._run, self._space, self._run.waiting
        size, left = self.n_populations * self.pop_size, budget.evaluations_left(self)
        pop = self._first.population(self._repairs(), size, left, known)
        X, has_values = space.rows_of(pop), are_evaluated(pop)
        is_known = np.isin(hashes(X), hashes(known.X) if known else [])
        run.pending, run.start_asked, self.pop = Proposals.of(X), True, None
        if len(rows := np.flatnonzero(is_known)):
            run.pending = run.pending.with_results(space.points_of(self.problem, pop[rows]), rows)
        if len(rows := np.flatnonzero(has_values & ~is_known)):
            run.pending = run.pending.with_results(self._intake.given(self, run, pop[rows]), rows)
        return pop[~has_values]

    def _initialize_advance(self, infills: Any = None, **kwargs: Any) -> None:
        run, told = self._run, self._told(infills)
        points = fitted(told, self.n_populations * self.pop_size)
        run.elite = elite_archive.best_of(told, self.pop_size)
        run.n_failed = int(np.isinf(told.CV).sum())
        run.epsilon = run.initial_epsilon = initial_epsilon(points.CV)
        self.state = self.start(*points.split(*[self.pop_size] * (self.n_populations - 1)))
        self._note_seen(told)

    def _infill(self) -> Population:
        self._adopt_edits()
        space, X = self._space, self._next_batch()
        pop = Population.new(X=space.decode(X))
        if not (repairs := self._repairs()).is_idle:
            pop = repairs.of_population(tagged(pop, X))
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
        if self._run.waiting and _has_own_hooks(self):
            return self._run.waiting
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
        has_only_failures = run.n_failed and run.elite.CV[0] == math.inf
        if has_only_failures and not self._searches_among_failures:
            X = self._space.sample(len(X), self.random_state)
        elif self._space.needs_snapping:
            X = self._space.snap(X)
        return X if len(X) <= left else X[: int(left)]

    def _without_duplicates(self, X: Floats) -> Floats:
        if self._duplicates and self._run.duplicates:
            repairs, population = self._repairs(), self.state.population
            return self._duplicates.renewed(repairs, self._run.duplicates, X, population)
        return X

    def _note_seen(self, new: Points) -> None:
        if self._duplicates:
            run, logged, self._logged_X = self._run, self._logged_X, None
            seen = new.X if logged is None else np.vstack((new.X, logged))
            repairs, population = self._repairs(), self.state.population
            run.duplicates = self._duplicates.noted(repairs, run.duplicates, seen, new, population)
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
        self._note_seen(evaluated)
        return not run.mid_generation

    def _end_batch(self, completes_generation: bool) -> None:
        """Proposals without a result are given up. What the evaluator spent on them counts."""
        if (run := self._run).pending:
            run.pending = Proposals()
        self._intake.count(self, run, self.evaluator.n_eval - run.n_eval)
        super()._end_batch(completes_generation)

    def _population(self) -> Points:
        return self.state.population if self.is_initialized else self._run.waiting or Points.none()

    def _optimum(self) -> Points:
        run, population, size = self._run, self._population(), self.pop_size
        if not self.is_initialized:
            best = elite_archive.best_of(population, size)
        elif self._run.waiting:
            best = elite_archive.best_of(population + run.elite + self._run.waiting, size)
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
