"""The life cycle that every algorithm of this package shares. docs/architecture.md describes it."""

import math
import os
import time
from abc import abstractmethod
from typing import Any, ClassVar, Generic, TypeVar

from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.core.result import Result
from pymoo.operators.repair.rounding import RoundingRepair

from pymoo_rdex.core import budget, elite_archive, options
from pymoo_rdex.core.checkpoint import Checkpoint, Saver
from pymoo_rdex.core.describe import ProblemDescription
from pymoo_rdex.core.evaluation import BatchEvaluator
from pymoo_rdex.core.intake import Intake
from pymoo_rdex.core.output import LazyPopulation, ProgressTable, finished, warn_of_shortfalls
from pymoo_rdex.core.proposals import Run
from pymoo_rdex.core.record import ResultRecord
from pymoo_rdex.core.repairs import Repairs
from pymoo_rdex.core.rules import CheapRules
from pymoo_rdex.core.space import space_of
from pymoo_rdex.core.start import refuse_permutations
from pymoo_rdex.core.state import Record, check_all_taken
from pymoo_rdex.core.step import Step
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.operators.overrides import NotOverridden
from pymoo_rdex.operators.termination import COMPETITION_BUDGET
from pymoo_rdex.points import Points

RecordT = TypeVar("RecordT", bound=Record)


class BaseAlgorithm(Algorithm, Generic[RecordT]):
    """Set-up, ask and tell, and the end of a run.

    A subclass records what it proposes in `_run.pending`. Every result enters by the `Intake`, and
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
        self._run, self._ending = self._run_type(), budget.Ending()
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

    @abstractmethod
    def _take_step(self) -> None:
        """Propose a batch, evaluate it and take it in."""

    def _upgraded(self, revision: int, values: dict[str, Any]) -> RecordT:
        """The state, from the named values in a checkpoint of an earlier revision."""
        return self.state_type.taken_from(values)

    def _adopt_edits(self) -> None:
        """Carry on from `pop` as a callback or the caller left it."""

    @property
    def pending(self) -> Population:
        """The points that were asked for and have no result yet."""
        X = self._run.pending.unanswered().X
        return self._run.individuals(X, self._space) if len(X) else Population.empty()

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
        saver, record = self._saver, self._record
        self._step = Step(self._intake, saver)
        try:
            is_resumed = bool(saver and saver.resume(self, self._restore, record, self._rules))
            if not is_resumed and not self.is_initialized:
                self._run = self._run_type()
                self._prepare()
            if self._starts_from_log and record.is_log:
                record.begin(self)
                if not is_resumed:
                    record.reseed(self.random_state, self._run)
                self._intake.take_log(self, self._run, self._population(), self._chosen_from_log)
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
        self._intake = Intake(self._space, self._record, self._rules, self._starts_from_log)
        self._description = ProblemDescription(problem)
        budget.share_used(self, 0)  # refuses a termination without any limit
        refuse_permutations(Repairs(self, self._space, self._rules))

    def _restore(self, values: dict[str, Any], revision: int) -> None:
        """Take up a run from the named values of its checkpoint."""
        run = self._run = self._run_type.taken_from(values)
        self.is_initialized = run.generation > 0 or run.exhausted
        self.evaluator.n_eval, self.n_iter = run.n_eval, max(run.generation, 1)
        if values and revision < self.revision:
            self.state = self._upgraded(revision, values)
        elif values or self.is_initialized:
            self.state = self.state_type.taken_from(values)
            check_all_taken(values)

    def _chosen_from_log(self, logged: Points) -> Points:
        """The logged results that the run is to start from."""
        return logged

    def next(self) -> None:
        """Evaluate one batch. If something raises, the run stays in a state that can go on."""
        self._hold()
        if self._run.waiting and self._has_batch and not self._step.n_interrupted:
            self._close_batch()
            if self.termination.has_terminated():
                return
        self._adopt_edits()
        try:
            if self._starts_from_log:
                self._record.begin(self)
            self._step.take(self, self._records, self._take_step)
        except BaseException:
            self._release()
            raise

    def advance(self, infills: Any = None, **kwargs: Any) -> Population | Result | None:
        """`tell`: take in evaluated individuals, in any order, and in as many parts as you like."""
        self._hold()
        if is_own_step := self._step.is_open:
            self._intake.take_evaluated(self, self._run, infills)
        else:
            self._intake.take_told(self, self._run, infills, self._population())
        is_whole = self._has_batch and len(self._run.pending.open_rows) == 0
        if is_whole or self._run.n_eval >= budget.limits_of(self).evaluations:
            self._close_batch(**kwargs)
        elif self._saver and self._saver.is_due():
            self._save()
        if is_own_step and _has_own_advance(self):
            return None  # nobody reads it, and `opt` is costly to make
        return self.result() if self.termination.has_terminated() else self.opt

    def _close_batch(self, **kwargs: Any) -> None:
        """Hand the results that wait to the algorithm."""
        if self._run.waiting is None:
            return
        self._hold()
        run = self._run
        self._children, self.off, self.n_iter = self._run.waiting, None, run.generation + 1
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
        if self._run.waiting is None:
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
        self._record.check_question()
        self._close_batch()
        if self._record.is_log and len(logged := self._record.known()):
            front = elite_archive.whole_front(self._rules.rescored(logged))
            self.opt = self._space.population_of(front)
        return finished(super().result(), self._description.updated(self.problem))

    @property
    def _has_batch(self) -> bool:
        """Whether the results that wait may form a generation."""
        return True

    @property
    def _records(self) -> tuple[Record, ...]:
        return (self._run, self.state) if "state" in vars(self) else (self._run,)

    def _shown(self, source: Any) -> Population | None:
        points = source() if self.is_initialized or self._run.waiting else None
        return None if points is None else self._space.population_of(points)

    def _hold(self) -> None:
        """Every call that changes the run begins with this."""
        if self.problem is None:
            raise RuntimeError("call setup(problem) first")
        self.start_time = self.start_time or time.time()
        self.termination = budget.as_termination(self.termination)
        self._record.check_question()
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
