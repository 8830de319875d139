"""The competition's record of a run: IGD and mean violation at regular sampling points."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.algorithm import Algorithm
from pymoo.core.callback import Callback
from pymoo.core.problem import Problem

from pymoo_rdex.core.describe import describe
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.study.errors import StudyError, whole_number
from pymoo_rdex.study.files.fronts import checked_front
from pymoo_rdex.study.history import History, snapshot_evals
from pymoo_rdex.study.igd import BlockedFront, block_front, igd, non_dominated_columns
from pymoo_rdex.study.run import MAX_EVALS, Trace, regular_sampling_points
from pymoo_rdex.study.running.own_front import UnusableFront, own_front


class _State(NamedTuple):
    """It counts for the sampling points after `before`, up to `spent`."""

    before: int
    spent: int
    igd: float
    mcv: float


class TraceRecorder(Callback):
    """Record IGD and mean constraint violation at the start and at every `every` evaluations.

    If a sampling point falls inside a generation, the state after that generation counts. A
    recorder that is given to a second run starts again. Of a resumed run, it has only the rows
    that it saw.

    Args:
        front: Reference points, (points, objectives). By default the problem's own front.
        every: Evaluations between sampling points.

    Example:
        >>> from pymoo.algorithms.moo.nsga2 import NSGA2
        >>> from pymoo.optimize import minimize
        >>> from pymoo.problems import get_problem
        >>> recorder = TraceRecorder()
        >>> _ = minimize(get_problem("zdt1"), NSGA2(), ("n_eval", 600), callback=recorder)
        >>> recorder.trace().evals.tolist()
        [0, 200, 400, 600]
    """

    def __init__(self, front: ArrayLike | None = None, every: int = 200) -> None:
        super().__init__()
        self.front = front
        self.every = whole_number("every", every, 1, MAX_EVALS)
        self._blocks: BlockedFront | None = None
        self._states: list[_State] = []
        self._run: Any = None
        self._generation = self._spent = self._n_told = 0

    def trace(self, evals: int | None = None) -> Trace:
        """The trace so far, or up to a budget of `evals`.

        The last row is at the budget itself. A run that stopped early keeps its last state.
        """
        if not self._states:
            return Trace(np.empty(0, np.int64), np.empty(0), np.empty(0))
        before, spent, igds, mcvs = map(np.array, zip(*self._states, strict=True))
        row_evals = regular_sampling_points(0, self.every, spent[-1] if evals is None else evals)
        rows = np.minimum(np.searchsorted(spent, row_evals), len(spent) - 1)
        seen = row_evals > before[rows]
        return Trace(row_evals[seen], igds[rows[seen]], mcvs[rows[seen]])

    # Not `notify`, which pymoo's CallbackCollection never calls.
    def _update(self, algorithm: Algorithm) -> None:
        spent = algorithm.evaluator.n_eval
        if algorithm.n_iter == 1 or algorithm.n_iter != self._generation + 1:
            self._join(algorithm)
        if spent == 0:  # ask and tell, with values that the caller worked out
            spent = self._n_told = self._n_told + _batch_size(algorithm)
        before, self._spent, self._generation = self._spent, spent, algorithm.n_iter
        if spent // self.every > before // self.every or algorithm.termination.has_terminated():
            self._record(algorithm, before)

    def _join(self, algorithm: Algorithm) -> None:
        """Begin to follow a run, at its start or where it was resumed."""
        problem = algorithm.problem
        run = describe([type(algorithm), algorithm.seed, problem.name(), problem.n_var])
        if algorithm.n_iter == 1 or run != self._run:
            self._blocks = block_front(self._front_for(problem))
            self._run, self._states, self._n_told = run, [], 0
        resumed_at = algorithm.evaluator.n_eval - max(_batch_size(algorithm), 1)
        self._spent = -1 if algorithm.n_iter == 1 else resumed_at
        self._states = [state for state in self._states if state.spent <= self._spent]

    def _record(self, algorithm: Algorithm, before: int) -> Floats:
        """Note the state, and return its feasible, non-dominated points as columns."""
        points, mcv = _assess(*_reported(algorithm))
        value = np.nan if self._blocks is None else igd(points, self._blocks)
        self._states.append(_State(before, self._spent, value, mcv))
        return points

    def _front_for(self, problem: Problem) -> Floats:
        if self.front is not None:
            return checked_front(self.front, problem.n_obj, "the front")
        try:
            front = own_front(problem, problem.name())
        except UnusableFront as error:
            raise StudyError(f"{error}; pass front=") from error
        if front is None:
            raise StudyError(f"{problem.name()} has no reference front: pass front=")
        return front


class StudyRecorder(TraceRecorder):
    """Also keeps the run's history. Without a front, it leaves the IGD for later."""

    def __init__(self, front: Floats | None, every: int, evals: int) -> None:
        super().__init__(front, every)
        self._budget = evals
        self._kept = snapshot_evals(regular_sampling_points(0, every, evals))
        self._fronts: list[Floats] = []

    def finish(self, algorithm: Algorithm) -> tuple[Trace, History]:
        """For whatever budget the run left unspent, its final population counts."""
        if len(self._fronts) < len(self._kept):
            before, self._spent = self._states[-1].spent if self._states else -1, self._budget
            self._record(algorithm, before)
        return self.trace(self._budget), History.of(self._kept, self._fronts)

    def _record(self, algorithm: Algorithm, before: int) -> Floats:
        points = super()._record(algorithm, before)
        n_due = int(np.searchsorted(self._kept, self._spent, side="right"))
        self._fronts += [points.T] * (n_due - len(self._fronts))
        return points

    def _join(self, algorithm: Algorithm) -> None:
        """A study's run is never resumed, however its algorithm counts generations."""
        if not self._states:
            self._blocks = None if self.front is None else block_front(np.asarray(self.front))
            self._spent = -1


def _batch_size(algorithm: Algorithm) -> int:
    return len(algorithm.off) if isinstance(algorithm.off, np.ndarray) else 0


def _reported(algorithm: Algorithm) -> tuple[Floats, Floats]:
    """Objectives (n, objectives) and violations (n,) of the population that is judged."""
    if hasattr(algorithm, "reported"):  # spares building a Population
        return algorithm.reported()
    F, CV = algorithm.pop.get("F", "CV")
    return F.astype(float), CV[:, 0].astype(float)


def _assess(F: Floats, CV: Floats) -> tuple[Floats, float]:
    """The best feasible points, and the mean violation. Failed evaluations count in neither."""
    if not np.isfinite(F.sum() + CV.sum()):
        evaluated = np.isfinite(F).all(axis=1) & np.isfinite(CV)
        F, CV = F[evaluated], CV[evaluated]
    violation = float(CV.sum())
    mean = violation / len(CV) if len(CV) else np.inf
    return non_dominated_columns(F[CV <= 0] if violation else F), mean
