"""The one way by which a result enters a run: from its own step, `tell`, `sampling` or a log."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from pymoo.core.population import Population

from pymoo_rdex.core import budget
from pymoo_rdex.core.host import Host
from pymoo_rdex.core.proposals import UNASKED, Proposals, Run, tags_of
from pymoo_rdex.core.record import ResultRecord
from pymoo_rdex.core.rules import CheapRules
from pymoo_rdex.core.space import Space
from pymoo_rdex.core.told import checked_tell, told_points
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.points import Points

# A user who moves every proposal onto a coarse grid ends up with repeats alone. They then count.
_MOST_IDLE_BATCHES = 20


@dataclass
class Intake:
    """A result is recorded, matched to its proposal and counted. It then waits in `run.pending`."""

    space: Space
    record: ResultRecord
    rules: CheapRules
    counts_rows: bool  # whether the rows of a log are what the run has spent
    _n_idle_batches: int = 0  # in a row, for which nothing new was told
    _latest_batch: Floats | None = None

    def take_evaluated(self, algorithm: Host, run: Run, pop: Population) -> None:
        """Results of the run's own evaluations, which the problem has recorded already."""
        if len(pop):
            points = told_points(algorithm.problem, self.space, pop)
            self._receive(algorithm, run, points, tags_of(pop.tolist()), None)

    def take_told(self, algorithm: Host, run: Run, infills: Any, known: Points) -> None:
        """What `tell` was given. `known` are results that the algorithm has."""
        pop, points, inside = checked_tell(algorithm.problem, self.space, infills, run)
        rows = np.flatnonzero(inside)
        self.record.write(pop, points)
        points = self.record.judged(points.take(rows))
        self._receive(algorithm, run, points, tags_of(pop[rows].tolist()), known)

    def take_log(
        self, algorithm: Host, run: Run, known: Points, choose: Callable[[Points], Points]
    ) -> None:
        """The logged results that `choose` returns. Planned rows become open proposals."""
        logged, planned = self.record.known(), self.record.planned()
        n_before = run.n_eval
        self._receive(algorithm, run, choose(logged), None, known)
        if run.n_eval < n_before:  # failed rows were deleted, so a finished run has budget again
            algorithm.termination.perc = 0.0
        left = budget.evaluations_left(algorithm)
        if left <= 0 and len(logged) == 0:
            raise ValueError(
                f"the log's {run.n_eval} rows spend the whole budget, and none of them lies within "
                "the bounds and has the outputs asked for: raise the budget, or start a new log"
            )
        planned = planned[self.rules.violations(planned) == 0]
        planned = planned[run.pending.answered_by(planned, None, self.space) == UNASKED]
        if (n := int(min(left - len(run.pending.open_rows), len(planned)))) > 0:
            run.pending += Proposals.of(planned[:n])

    def given(self, algorithm: Host, run: Run, pop: Population) -> Points:
        """The evaluated individuals of `sampling`, which cost nothing. A log outranks them."""
        record, points = self.record, self.space.points_of(algorithm.problem, pop)
        n_rows = record.n_rows
        new = np.flatnonzero(~record.holds(points.X)) if record.is_log else np.arange(len(pop))
        record.write(pop[new], points.take(new))
        run.n_free_rows += record.n_rows - n_rows
        return self.rules.rescored(record.judged(points))

    def count(self, algorithm: Host, run: Run, n_new: int) -> None:
        """The one count of evaluations, which pymoo's terminations read from the evaluator."""
        run.n_eval += n_new
        evaluator = algorithm.evaluator
        if self.counts_rows and (n_rows := self.record.n_spent(run, n_new)) is not None:
            evaluator.n_eval = run.n_eval = n_rows
        evaluator.n_eval = max(evaluator.n_eval, run.n_eval)

    def _receive(
        self,
        algorithm: Host,
        run: Run,
        points: Points,
        tags: list[Any] | None,
        known: Points | None,
    ) -> None:
        """With `known`, a result that has come before is left out, unless it is asked for."""
        points, is_repeat = self.rules.rescored(points), np.zeros(len(points), dtype=bool)
        if known is not None:
            is_repeat = run.repeats(points, known) & (self._n_idle_batches < _MOST_IDLE_BATCHES)
            is_new_batch, self._latest_batch = (
                run.pending.X is not self._latest_batch,
                run.pending.X,
            )
            self._n_idle_batches = self._n_idle_batches + is_new_batch if is_repeat.all() else 0
        answers = run.pending.answered_by(points.X, tags, self.space, is_repeat)
        if len(new := np.flatnonzero(~is_repeat | (answers != UNASKED))):
            points = points if len(new) == len(points) else points.take(new)
            run.pending = run.pending.with_results(points, answers[new])
            algorithm.pop = algorithm.opt = None
        self.count(algorithm, run, len(new))
