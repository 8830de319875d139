"""The life cycle that every algorithm of this package shares. docs/architecture.md describes it."""

import math
import os
import time
from abc import abstractmethod
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.core.result import Result
from pymoo.operators.repair.rounding import RoundingRepair

from pymoo_rdex.core import budget, elite_archive, options
from pymoo_rdex.core.checkpoint import Checkpoint, Saver
from pymoo_rdex.core.describe import ProblemDescription
from pymoo_rdex.core.evaluation import BatchEvaluator, NotOverridden, explain_dicts
from pymoo_rdex.core.output import LazyPopulation, ProgressTable, finished, warn_of_shortfalls
from pymoo_rdex.core.proposals import UNASKED, Proposals, Run, tagged, tags_of
from pymoo_rdex.core.record import ResultRecord
from pymoo_rdex.core.repairs import Repairs
from pymoo_rdex.core.rules import CheapRules
from pymoo_rdex.core.space import space_of
from pymoo_rdex.core.start import refuse_permutations
from pymoo_rdex.core.state import Record, check_all_taken
from pymoo_rdex.core.step import Step
from pymoo_rdex.core.told import checked_tell, told_points
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.operators.termination import COMPETITION_BUDGET
from pymoo_rdex.points import Points

RecordT = TypeVar("RecordT", bound=Record)


class BaseAlgorithm(Algorithm, Generic[RecordT]):
    """Set-up, ask and tell, and the end of a run.

    A subclass records what it proposes in `_run.pending`. Every result enters by `_receive`, and
    waits there until the batch is whole or more points are asked for. Then pymoo's
    `_initialize_advance` or `_advance` gets the results in the order of the proposals, so the order
    and the parts in which they came do not matter.
    """

    archive: Any
    is_initialized: bool
    n_iter: Any
    start_time: Any
    termination: Any
    revision = 1  # raised when a release changes the seeded runs
    state_type: type[RecordT]
    state: RecordT

    _default_budget = COMPETITION_BUDGET
    _takes_discrete = False
    _starts_from_log = False  # if not, the same seed replays a `DesignProblem`'s log
    _longest_unsaved_seconds = 60.0
    _columns: ClassVar[dict[str, int]]  # its own in the table of verbose=True, with their widths
    _run_type: ClassVar[type[Run]] = Run

    pop = LazyPopulation(lambda self: self._shown(self._population))
    off = LazyPopulation(lambda self: self._shown(lambda: self._children))
    opt = LazyPopulation(lambda self: self._shown(self._optimum))

    def __init_subclass__(cls) -> None:
        if Generic not in cls.__bases__:  # pymoo's wrappers list every base, which Generic refuses
            super().__init_subclass__()

    def __init__(
        self,
        *,
        sampling: Any = None,
        repair: Repair | None = None,
        max_evals: int | None = None,
        checkpoint: Checkpoint | str | os.PathLike[str] | None = None,
        **kwargs: Any,
    ) -> None:
        defaults = {"evaluator": BatchEvaluator(), "output": ProgressTable()}
        super().__init__(**defaults | options.pymoo_options(self, kwargs))
        self.sampling, self.checkpoint = sampling, checkpoint
        self.repair = options.checked_repair(repair)
        self.max_evals = options.count("max_evals", max_evals)
        self._run, self._ending, self._step = self._run_type(), budget.Ending(), Step()
        self._saver: Saver | None = None
        self._children: Points | None = None  # the latest batch

    @abstractmethod
    def settings(self) -> dict[str, Any]:
        """What decides a run besides the problem, the budget and the seed, as plain data."""

    @abstractmethod
    def _population(self) -> Points:
        """What `pop` shows."""

    @abstractmethod
    def _optimum(self) -> Points:
        """What `opt` shows. The results that wait count too."""

    @abstractmethod
    def _failures(self) -> tuple[int, int]:
        """How many evaluations failed, and of how many."""

    @abstractmethod
    def _column_values(self) -> list[Any]:
        """One for each of `_columns`."""

    @abstractmethod
    def _prepare(self) -> None:
        """Called at set-up for a run that does not go on from a checkpoint."""

    def _upgraded(self, revision: int, values: dict[str, Any]) -> RecordT:
        """The state, from the named values in a checkpoint of an earlier revision."""
        return self.state_type.taken_from(values)

    def _adopt_edits(self) -> None:
        """Carry on from `pop` as a callback or the caller left it."""

    @property
    def pending(self) -> Population:
        """The points that were asked for and have no result yet."""
        return self._individuals(self._run.pending.unanswered().X)

    def reported(self) -> tuple[Floats, Floats]:
        """Copies of F and CV of `pop`, without the cost of making it. CV is inf after a failure."""
        population = self._population()
        return population.F.copy(), population.CV.copy()

    def setup(
        self, problem: Problem, verbose: bool = False, progress: bool = False, **kwargs: Any
    ) -> Any:
        kwargs = options.setup_options(self, kwargs, self._default_budget)
        super().setup(problem, verbose=verbose or self.verbose, progress=progress, **kwargs)
        if self.checkpoint is not None:
            self._saver = Saver(self, self._space, self._longest_unsaved_seconds)
        try:
            saver, record = self._saver, self._record
            is_resumed = bool(saver and saver.resume(self, self._restore, record, self._rules))
            if not is_resumed and not self.is_initialized:
                self._run = self._run_type()
                self._prepare()
            if self._starts_from_log and record.is_log:
                self._read_log(is_resumed)
        except BaseException:
            self._release()
            raise
        if is_resumed and self.is_initialized:
            self._ending.recall(self, self._run.generation)
            self._note_progress()
        self._step.interrupt(self._run)
        if is_resumed and not self.has_next():
            self.finalize()
        return self

    def _setup(self, problem: Problem, **kwargs: Any) -> None:
        self._space = space_of(problem, self._takes_discrete, type(self.repair) is RoundingRepair)
        self._record = ResultRecord(problem, self._space)
        self._rules = CheapRules(problem, self._space)
        self._description = ProblemDescription(problem)
        budget.share_used(self, 0)  # refuses a termination without any limit
        refuse_permutations(self._repairs(Points.none().X))

    def _restore(self, values: dict[str, Any], revision: int) -> None:
        """Take up a run from the named values of its checkpoint."""
        run = self._run = self._run_type.taken_from(values)
        self.is_initialized = run.generation > 0 or run.exhausted
        self.evaluator.n_eval, self.n_iter = run.n_eval, max(run.generation, 1)
        if self._has_state and revision < self.revision:
            self.state = self._upgraded(revision, values)
        elif self._has_state:
            self.state = self.state_type.taken_from(values)
            check_all_taken(values)

    def _read_log(self, is_resumed: bool) -> None:
        """Start from the results in the problem's log, and then from its planned rows."""
        self._record.begin(budget.limits_of(self).evaluations)
        run, logged, planned = self._run, self._record.known(), self._record.planned()
        n_rows = self._record.n_rows - run.n_free_rows
        if n_rows and not is_resumed:  # the same draws would give the earlier run's designs again
            generator = self.random_state.bit_generator
            generator.state = type(generator)([self.random_state.integers(2**63), n_rows]).state
        if len(logged):
            self._take_logged(self._rules.rescored(logged))
        self._count(0)
        if budget.evaluations_left(self) <= 0 and len(logged) == 0:
            raise ValueError(
                f"the log's {n_rows} rows spend the whole budget, and none of them lies within the "
                "bounds and has the outputs asked for: raise the budget, or start a new log"
            )
        planned = planned[self._rules.violations(planned) == 0]
        planned = planned[run.pending.answered_by(planned, None, self._space) == UNASKED]
        room = budget.evaluations_left(self) - len(run.pending.open_rows)
        if n_planned := int(max(min(room, len(planned)), 0)):
            run.pending += Proposals.of(planned[:n_planned])

    def _take_logged(self, logged: Points) -> None:
        self._receive(logged, None)

    def next(self) -> None:
        """Evaluate one batch. If something raises, the run stays in a state that can go on."""
        self._hold()
        if self._waiting and self._has_batch and not self._step.n_interrupted:
            self._close_batch()
            if self.termination.has_terminated():
                return
        if self._starts_from_log and self._record.simulations:
            self._record.begin(budget.limits_of(self).evaluations)
        self._adopt_edits()
        self._step.begin(self, *self._records)
        try:
            self._take_step()
        except BaseException as error:
            if self._record.simulations is None:
                explain_dicts(error, self._space)
            if self._step.roll_back(self):
                self.pop = self.opt = None
                if self.is_initialized:
                    self._save()  # the generations since the last save
            self._release()
            raise
        self._step.commit()

    def _take_step(self) -> None:
        pop = self._next_to_evaluate()
        if self._record.has_planned(self._run.pending.unanswered().X):
            self.termination.perc = 1.0  # the next run goes on from the log
            self.finalize()
        elif len(pop):
            self.advance(infills=self._evaluated(pop))

    def _next_to_evaluate(self) -> Population:
        return self.ask()

    def _evaluated(self, pop: Population) -> Population:
        """Evaluate a batch, and return the individuals that have not been received meanwhile."""
        self.evaluator.eval(self.problem, pop, algorithm=self)
        return pop

    def _evaluated_singly(self, pop: Population, restores_X: bool = False) -> Population:
        def keep(finished: Population) -> None:
            self._receive_own(finished)
            self._save()

        return self._step.evaluate_singly(self, self._run, pop, keep, self._saver, restores_X)

    def advance(self, infills: Any = None, **kwargs: Any) -> Population | Result | None:
        """`tell`: take in evaluated individuals, in any order, and in as many parts as you like."""
        self._hold()
        if is_own_step := self._step.is_open:
            self._receive_own(infills)
        else:
            run = self._run
            pop, told, inside = checked_tell(
                self.problem, self._space, infills, run.pending, run.generation + 1
            )
            rows = np.flatnonzero(inside)
            told = self._rules.rescored(self._record.written(pop, told).take(rows))
            self._receive(told, tags_of(pop[rows].tolist()))
        is_whole = self._has_batch and len(self._run.pending.open_rows) == 0
        if is_whole or budget.evaluations_left(self) <= 0:
            self._close_batch(**kwargs)
        elif self._saver and self._saver.is_due():
            self._save()
        if is_own_step and _has_own_advance(self):
            return None  # nobody reads it, and `opt` is costly to make
        return self.result() if self.termination.has_terminated() else self.opt

    def _receive_own(self, pop: Population) -> None:
        """Results of the run's own evaluations, which the problem has recorded already."""
        if len(pop):
            told = self._rules.rescored(told_points(self.problem, self._space, pop))
            self._receive(told, tags_of(pop.tolist()))

    def _receive(self, told: Points, tags: list[Any] | None) -> None:
        """Match results to their proposals, leave out those that have come before, and count."""
        run, is_repeat = self._run, np.zeros(len(told), dtype=bool)
        if not self._step.is_open:
            is_repeat = run.repeats(told, self._population())
        answers = run.pending.answered_by(told.X, tags, self._space, is_repeat)
        if len(new := np.flatnonzero(~is_repeat | (answers != UNASKED))):
            told = told if len(new) == len(told) else told.take(new)
            run.pending, self.pop, self.opt = (
                run.pending.with_results(told, answers[new]),
                None,
                None,
            )
        self._count(len(new))

    def _count(self, n_new: int) -> None:
        """The one count of evaluations, which pymoo's terminations read from the evaluator."""
        run = self._run
        run.n_eval += n_new
        if self._starts_from_log and (n_rows := self._record.n_spent(run, n_new)) is not None:
            self.evaluator.n_eval = run.n_eval = n_rows
        self.evaluator.n_eval = max(self.evaluator.n_eval, run.n_eval)

    def _given_results(self, pop: Population) -> Points:
        """The evaluated individuals of `sampling`, recorded. They cost nothing."""
        n_rows = self._record.n_rows
        given = self._record.written(pop, self._space.points_of(self.problem, pop))
        self._run.n_free_rows += self._record.n_rows - n_rows
        return self._rules.rescored(given)

    def _close_batch(self, **kwargs: Any) -> None:
        """Hand the results that wait to the algorithm."""
        if self._waiting is None:
            return
        self._hold()
        run = self._run
        self._children, self.off, self.n_iter = self._waiting, None, run.generation + 1
        infills = self.off
        if self.is_initialized:
            is_complete = self._advance(infills=infills, **kwargs) in (None, True)
        else:
            self._initialize_advance(infills=infills, **kwargs)
            is_complete = self.is_initialized = True
        run.pending = run.pending.unanswered()
        if self.archive is not None:
            self.archive = self.archive.add(infills)
        self._end_batch(is_complete)

    def _end_batch(self, completes_generation: bool) -> None:
        self.pop = None
        if completes_generation:
            self._run.generation += 1
            self._post_advance()
        elif self._saver and self._saver.is_due():
            self._step.commit()
            self._save()
        if self.termination.has_terminated():
            self.finalize()

    def _set_optimum(self) -> None:
        self.opt = None

    def _post_advance(self) -> None:
        self._step.commit()
        try:
            super()._post_advance()
        finally:  # also if a callback raises
            self._note_progress()
        saver = self._saver
        if saver and (saver.is_due(self._run.generation) or self.termination.has_terminated()):
            self._adopt_edits()
            self._save()

    def has_next(self) -> bool:
        self.termination = budget.as_termination(self.termination)
        if self._ending.has_come(self):
            return False
        if self._waiting is None:
            return True
        # The results that wait may complete the last generation. `result` then takes them in.
        is_last = self._has_batch and self._run.generation + 1 >= budget.limits_of(self).generations
        return not is_last and budget.evaluations_left(self) > 0

    def _note_progress(self) -> None:
        self.n_iter = self._run.generation + 1
        self._ending.note(self, self._run.generation, self._run.exhausted)

    def _finalize(self) -> None:
        self._release()
        least_violation = self._optimum().CV.min(initial=math.inf)
        warn_of_shortfalls(*self._failures(), least_violation, self._run.exhausted)

    def result(self) -> Result:
        self._close_batch()
        if self._record.is_log and len(logged := self._record.known()):
            front = elite_archive.whole_front(self._rules.rescored(logged))
            self.opt = self._space.population_of(front)
        return finished(super().result(), self._description.updated(self.problem))

    @property
    def _has_state(self) -> bool:
        return self.is_initialized

    @property
    def _has_batch(self) -> bool:
        """Whether the results that wait may form a generation."""
        return True

    @property
    def _records(self) -> tuple[Record, ...]:
        return (self._run, self.state) if self._has_state else (self._run,)

    @property
    def _waiting(self) -> Points | None:
        """The results that have been told, and are not yet part of a generation."""
        return self._run.pending.results

    def _repairs(self, known: Floats) -> Repairs:
        return Repairs(self, self._space, self._rules, known)

    def _shown(self, source: Any) -> Population | None:
        points = source() if self.is_initialized or self._waiting else None
        return None if points is None else self._space.population_of(points)

    def _individuals(self, X: Floats) -> Population:
        if len(X) == 0:
            return Population.empty()
        generation = self._run.generation + 1
        pop = Population.new(X=self._space.decode(X)).set(n_gen=generation, n_iter=generation)
        return tagged(pop, X)

    def _hold(self) -> None:
        """Every call that changes the run begins with this."""
        if self.problem is None:
            raise RuntimeError("call setup(problem) first")
        self.start_time = self.start_time or time.time()
        self.termination = budget.as_termination(self.termination)
        if self._saver:
            self._saver.hold()

    def _save(self) -> None:
        if self._saver:
            self._saver.save(self, *self._records)

    def _release(self) -> None:
        if self._saver:
            self._saver.release()
        self._record.stop()


_has_own_advance = NotOverridden(BaseAlgorithm, "advance")
