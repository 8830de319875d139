"""The life cycle that every algorithm of this package shares. docs/architecture.md describes it."""

import math
import os
import time
from abc import abstractmethod
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.core.result import Result
from pymoo.operators.repair.rounding import RoundingRepair

from pymoo_rdex.core import budget, options, proposals
from pymoo_rdex.core.checkpoint import Checkpoint, Saver
from pymoo_rdex.core.describe import ProblemDescription
from pymoo_rdex.core.duplicates.evaluated_set import hashes
from pymoo_rdex.core.evaluation import (
    BatchEvaluator,
    NotOverridden,
    is_evaluated,
    is_serial,
    name_point,
)
from pymoo_rdex.core.output import LazyPopulation, ProgressTable, finished, warn_of_shortfalls
from pymoo_rdex.core.proposals import Proposals
from pymoo_rdex.core.simulator import LogCount, logged_points, simulator_of
from pymoo_rdex.core.space import space_of
from pymoo_rdex.core.start import refuse_permutations
from pymoo_rdex.core.state import Record, Undo, check_all_taken, stored_as
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.operators.termination import COMPETITION_BUDGET
from pymoo_rdex.points import Points

RecordT = TypeVar("RecordT", bound=Record)


@dataclass
class Run(Record):
    """What the life cycle remembers, whatever the algorithm."""

    n_eval: int = 0  # without the results that wait in `pending`
    generation: int = 0  # how many are complete
    pending: Proposals = field(default_factory=Proposals)
    exhausted: bool = field(default=False, metadata=stored_as("used_up"))  # no new point is left


class BaseAlgorithm(Algorithm, Generic[RecordT]):
    """Set-up, ask and tell, saving, the end of a run and its result.

    A subclass records what it proposes in `_run.pending`. Told results wait there until the batch
    is whole or more points are asked for. Then pymoo's `_initialize_advance` or `_advance` gets
    them in the order of the proposals, so the order and the parts in which they came do not matter.
    """

    archive: Any
    is_initialized: bool
    n_iter: Any
    start_time: Any
    termination: Any
    revision = 1  # raised when a release changes the seeded runs

    _default_budget = COMPETITION_BUDGET
    _takes_discrete = False
    _starts_from_log = False  # if not, the same seed replays a `DesignProblem`'s log
    # Whether a proposal stays open after the next ask. Such an algorithm is for costly
    # evaluations, so it saves every step and keeps its own copy of every result.
    _keeps_pending = False
    _columns: ClassVar[dict[str, int]]  # its own in the table of verbose=True, with their widths
    _run_type: ClassVar[type[Run]] = Run
    state_type: type[RecordT]
    state: RecordT

    pop = LazyPopulation(lambda self: self._population())
    off = LazyPopulation(lambda self: self._children)
    opt = LazyPopulation(lambda self: self._optimum())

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
        self._run, self._ending, self._undo = self._run_type(), budget.Ending(), Undo()
        self._saver: Saver | None = None
        self._log: LogCount | None = None
        self._children: Points | None = None  # the latest batch
        self._interrupted = np.arange(0)  # the hashes of proposals whose evaluation was cut off
        self._raised_at: int | None = None  # the tag of the point whose evaluation raised last
        self._step_seconds = math.inf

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

    def _prepare(self) -> None:
        """Called at set-up for a run that does not go on from a checkpoint."""

    def _upgraded(self, revision: int, values: dict[str, Any]) -> RecordT:
        """The state, from the named values in a checkpoint of an earlier revision."""
        return self.state_type.taken_from(values)

    def _rescored(self, points: Points) -> Points:
        """Evaluated points, with any violation that the algorithm itself adds."""
        return points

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
            self._saver = Saver(self, self._space)
        is_resumed = self._saver is not None and self._saver.resume(self, self._restore)
        if is_resumed and self.is_initialized:
            self._ending.recall(self, self._run.generation)
            self._note_progress()
        elif not is_resumed and not self.is_initialized:
            self._run = self._run_type()
            self._prepare()
        try:
            self._read_log(is_resumed)
        except BaseException:
            self._release()
            raise
        if is_resumed:
            self._note_interruption()
            if not self.has_next():
                self.finalize()
        return self

    def _setup(self, problem: Problem, **kwargs: Any) -> None:
        self._space = space_of(problem, self._takes_discrete, type(self.repair) is RoundingRepair)
        budget.share_used(self, 0)  # refuses a termination without any limit
        refuse_permutations(self, self._space)
        self._simulator = simulator_of(problem)
        self._description = ProblemDescription(problem)

    def _restore(self, values: dict[str, Any], revision: int) -> None:
        """Take up a run from the named values of its checkpoint."""
        run = self._run = self._run_type.taken_from(values)
        self.is_initialized = run.generation > 0 or run.exhausted
        self.evaluator.n_eval = run.n_eval + len(run.pending.answers)
        self.n_iter = max(run.generation, 1)
        if self._waiting:
            run.pending = replace(run.pending, results=self._rescored(self._waiting))
        if self._has_state and revision < self.revision:
            self.state = self._upgraded(revision, values)
        elif self._has_state:
            self.state = self.state_type.taken_from(values)
            check_all_taken(values)

    def _read_log(self, is_resumed: bool) -> None:
        """Start from the results in the problem's log. All its rows count against the budget."""
        if self._simulator is None or not self._starts_from_log:
            return
        logged, run = logged_points(self._simulator, self._space), self._run
        self._log = None if self._simulator.n_logged is None else LogCount(self._simulator)
        if self._log is None or (n_rows := self._log.n_rows) == 0:
            return
        if not is_resumed:  # the same draws would give the designs of the earlier run again
            generator = self.random_state.bit_generator
            generator.state = type(generator)([self.random_state.integers(2**63), n_rows]).state
        self._take_logged(logged)
        self.evaluator.n_eval, run.n_eval = n_rows, n_rows - len(run.pending.answers)
        if budget.evaluations_left(self) <= 0 and len(logged) == 0:
            raise ValueError(
                f"the log's {n_rows} rows spend the whole budget, and none of them lies within the "
                "bounds and has the outputs asked for: raise the budget, or start a new log"
            )

    def _take_logged(self, logged: Points) -> None:
        """Logged results that the run does not know yet wait for the next generation."""
        if len(logged):
            pending = self._run.pending
            answers = pending.identified(logged.X, [None] * len(logged))
            self._run.pending = pending.with_results(self._rescored(logged), answers)

    @property
    def _has_state(self) -> bool:
        return self.is_initialized

    @property
    def _records(self) -> tuple[Record, ...]:
        return (self._run, self.state) if self._has_state else (self._run,)

    @property
    def _waiting(self) -> Points | None:
        """The results that have been told, and are not yet part of a generation."""
        return self._run.pending.results

    def has_next(self) -> bool:
        if self._ending.has_come(self):
            return False
        if self._waiting is None:
            return True
        # The results that wait may complete the last generation. `result` then takes them in.
        is_last = self._run.generation + 1 >= budget.limits_of(self).generations
        return not is_last and budget.evaluations_left(self) > 0

    def next(self) -> None:
        """Evaluate one batch. If something raises, the run stays in a state that can go on."""
        self._hold()
        if self._waiting and len(self._interrupted) == 0:
            self._close_batch()
            if self.termination.has_terminated():
                return
        self._adopt_edits()
        began = time.monotonic()
        self._undo.begin(self, *self._records)
        try:
            self._step()
        except BaseException:
            if self._undo.roll_back(self):
                self.pop = self.opt = None
                if self.is_initialized and not self._keeps_pending:
                    self._save()  # the generations since the last save
            self._release()
            raise
        self._undo.commit()
        self._step_seconds = time.monotonic() - began

    def _step(self) -> None:
        pop = self._next_to_evaluate()
        if len(pop) and self._evaluates_singly():
            pop = self._evaluate_singly(pop)
        elif len(pop):
            self.evaluator.eval(self.problem, pop, algorithm=self)
        if len(pop):
            self.advance(infills=pop)

    def _next_to_evaluate(self) -> Population:
        return self.infill()

    def _evaluates_singly(self) -> bool:
        return is_serial(self.problem, self.evaluator)

    def _evaluate_singly(self, pop: Population) -> Population:
        """Evaluate point by point, so that a kill or an exception loses no finished evaluation.

        Returns the individuals whose results have not been received yet.
        """
        received = np.zeros(len(pop), dtype=bool)

        def keep_finished() -> None:
            is_new = np.array([is_evaluated(each) for each in pop]) & ~received
            if is_new.any():
                self._receive(pop[is_new], is_trusted=True)
            received[is_new] = True
            self._save()

        costly = [individual for individual in pop if not is_evaluated(individual)]
        for individual in costly:
            try:
                self._evaluate_one(individual)
            except BaseException as error:
                if isinstance(error, Exception):
                    self._blame(individual, error)
                keep_finished()
                self._note_interruption()
                self._undo.commit()
                raise
            if individual is not costly[-1] and self._is_save_due():
                keep_finished()
        return pop[~received]

    def _evaluate_one(self, individual: Individual) -> None:
        self.evaluator.eval(self.problem, individual, algorithm=self)

    def _blame(self, individual: Individual, error: Exception) -> None:
        """Name the point in the error. One that raises twice in one run counts as failed."""
        tag = individual.data[proposals.TAG]
        if tag == self._raised_at:
            individual.F = np.nan
            individual.evaluated.update("FGH")
        self._raised_at = tag
        name_point(error, individual.X, is_saved=self._saver is not None)

    def _note_interruption(self) -> None:
        self._interrupted = hashes(self._run.pending.unanswered().X)

    def _take_interrupted(self, count: int | None = None) -> Population:
        """Open proposals whose evaluation died with an earlier try. Each is given out once."""
        X = self._run.pending.unanswered().X
        X = X[np.isin(hashes(X), self._interrupted)]
        self._interrupted = hashes(X[len(X[:count]) :])
        return self._individuals(X[:count])

    def _individuals(self, X: Floats) -> Population:
        if len(X) == 0:
            return Population.empty()
        generation = self._run.generation + 1
        pop = Population.new(X=self._space.decode(X)).set(n_gen=generation, n_iter=generation)
        return proposals.tagged(pop, X)

    def advance(self, infills: Any = None, **kwargs: Any) -> Population | Result | None:
        """`tell`: take in evaluated individuals, in any order, and in as many parts as you like."""
        self._hold()
        is_own_step = self._undo.is_open
        self._receive(infills, is_trusted=is_own_step)
        if len(self._run.pending.open_rows) == 0 or budget.evaluations_left(self) <= 0:
            self._close_batch(**kwargs)
        elif self._is_save_due():
            self._save()
        if is_own_step and _has_own_advance(self):
            return None  # nobody reads it, and `opt` is costly to make
        return self.result() if self.termination.has_terminated() else self.opt

    def _receive(self, infills: Any, is_trusted: bool) -> None:
        """Match results to their proposals. Those of the run's own evaluations are trusted."""
        run, space = self._run, self._space
        pop = proposals.told_population(infills, run.generation + 1, copied=self._keeps_pending)
        told = self._rescored(proposals.told_points(self.problem, space, pop))
        if not is_trusted:
            proposals.check_within_space(space, told.X, run.pending.X)
        answers = run.pending.answered_by(
            told.X, proposals.tags_of(pop.tolist()), space, in_order=not self._keeps_pending
        )
        run.pending, self.pop, self.opt = run.pending.with_results(told, answers), None, None
        # Evaluations that were made with another evaluator, or by hand, count too.
        self.evaluator.n_eval = max(self.evaluator.n_eval, run.n_eval + len(run.pending.answers))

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
        run.pending = run.pending.unanswered() if self._keeps_pending else Proposals()
        if self.archive is not None:
            self.archive = self.archive.add(infills)
        self._end_batch(is_complete)

    def _end_batch(self, completes_generation: bool) -> None:
        run, self.pop = self._run, None
        if self._log and self._undo.is_open and not run.pending:
            self.evaluator.n_eval = run.n_eval = self._log.after_batch(run.n_eval)
        if completes_generation:
            run.generation += 1
            self._post_advance()
        self._finalize_if_ended()

    def _set_optimum(self) -> None:
        self.opt = None

    def _post_advance(self) -> None:
        self._undo.commit()
        if self._keeps_pending:
            self._save()  # before a callback can end the process
        try:
            super()._post_advance()
        finally:  # also if a callback raises
            self._note_progress()
        saver, is_saved = self._saver, self._keeps_pending
        is_due = saver and not is_saved and saver.is_due(self._run.generation)
        if is_due or (saver and self.termination.has_terminated()):
            self._adopt_edits()
            self._save()

    def _note_progress(self) -> None:
        self.n_iter = self._run.generation + 1
        self._ending.note(self, self._run.generation, self._run.exhausted)

    def _finalize_if_ended(self) -> None:
        if self.termination.has_terminated():
            self.finalize()

    def _finalize(self) -> None:
        self._release()
        least_violation = self._optimum().CV.min(initial=math.inf)
        warn_of_shortfalls(*self._failures(), least_violation, self._run.exhausted)

    def result(self) -> Result:
        self._close_batch()
        return finished(super().result(), self._description.updated(self.problem))

    def _hold(self) -> None:
        if self.problem is None:
            raise RuntimeError("call setup(problem) first")
        self.start_time = self.start_time or time.time()
        if self._saver:
            self._saver.hold()

    def _is_save_due(self) -> bool:
        """Whether to save in the middle of a batch."""
        return self._saver is not None and (self._keeps_pending or self._saver.is_due())

    def _save(self) -> None:
        if self._saver:
            self._saver.save(self, *self._records)

    def _release(self) -> None:
        if self._saver:
            self._saver.release()
        if self._simulator:
            self._simulator.stop()


_has_own_advance = NotOverridden(BaseAlgorithm, "advance")
