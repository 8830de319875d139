"""The competition's record of a run: IGD and mean violation at regular checkpoints."""

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.algorithm import Algorithm
from pymoo.core.callback import Callback

from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.study.errors import whole_number
from pymoo_rdex.study.files.fronts import checked_front, own_front
from pymoo_rdex.study.igd import BlockedFront, block_front, igd
from pymoo_rdex.study.run import MAX_EVALS, Trace, regular_checkpoints


class TraceRecorder(Callback):
    """Record IGD and mean constraint violation at the start and at every `every` evaluations.

    Where a generation straddles a checkpoint, the state after it counts. A recorder that is
    given to a second run starts afresh.

    Args:
        front: Reference points, (points, objectives). By default the problem's own front.
        every: Evaluations between checkpoints.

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
        self._states: list[tuple[int, float, float]] = []
        self._n_told = 0
        self._next_checkpoint = 0

    def trace(self, evals: int | None = None) -> Trace:
        """The trace so far, or up to a budget of `evals`.

        The last checkpoint is the budget itself. A run that stopped short keeps its last state.
        """
        if not self._states:
            return Trace(np.empty(0, np.int64), np.empty(0), np.empty(0))
        spent, igds, mcvs = (np.array(column) for column in zip(*self._states, strict=True))
        last = spent[-1] if evals is None else evals
        checkpoints = regular_checkpoints(0, self.every, last)
        rows = np.minimum(np.searchsorted(spent, checkpoints), len(spent) - 1)
        return Trace(checkpoints, igds[rows], mcvs[rows])

    # Not `notify`, which pymoo's CallbackCollection never calls.
    def _update(self, algorithm: Algorithm) -> None:
        if self._blocks is None or algorithm.n_iter == 1:
            self._blocks = block_front(self._front_for(algorithm))
            self._states, self._n_told, self._next_checkpoint = [], 0, 0
        spent = algorithm.evaluator.n_eval
        if spent == 0:  # ask and tell, with values that the caller worked out
            spent = self._n_told = self._n_told + len(algorithm.off)
        if spent >= self._next_checkpoint or algorithm.termination.has_terminated():
            self._states.append((spent, *measure(*reported(algorithm), self._blocks)))
            self._next_checkpoint = (spent // self.every + 1) * self.every

    def _front_for(self, algorithm: Algorithm) -> Floats:
        if self.front is None:
            return own_front(algorithm.problem, algorithm.problem.name(), "pass front=")
        return checked_front(self.front, algorithm.problem.n_obj, "the front")


def reported(algorithm: Algorithm) -> tuple[Floats, Floats]:
    """Objectives (n, objectives) and violations (n,) of the population that is judged."""
    if hasattr(algorithm, "reported"):  # spares building a Population
        return algorithm.reported()
    F, CV = algorithm.pop.get("F", "CV")
    return F.astype(float), CV[:, 0].astype(float)


def measure(F: Floats, CV: Floats, front: BlockedFront) -> tuple[float, float]:
    """IGD of the feasible members, and mean violation. Failed evaluations count in neither."""
    if not np.isfinite(F.sum() + CV.sum()):
        evaluated = np.isfinite(F).all(axis=1) & np.isfinite(CV)
        F, CV = F[evaluated], CV[evaluated]
    if len(CV) == 0:
        return np.nan, np.inf
    violation = float(CV.sum())
    return igd(F[CV <= 0] if violation else F, front), violation / len(CV)
