"""A step that the algorithm takes itself: its evaluations, and what follows an exception."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population

from pymoo_rdex.core.checkpoint import Saver
from pymoo_rdex.core.duplicates.evaluated_set import hashes
from pymoo_rdex.core.evaluation import is_evaluated
from pymoo_rdex.core.host import Host
from pymoo_rdex.core.proposals import TAG, Run
from pymoo_rdex.core.state import Record
from pymoo_rdex.kernels.jit import Floats


class Step:
    """A step happens wholly or not at all, except that no finished single evaluation is lost."""

    def __init__(self) -> None:
        self._records: list[tuple[Record, Record]] = []  # each with its snapshot
        self._mark: tuple[int, bool, Any] | None = None
        self._retrying = False
        self._raised_at: int | None = None  # the tag of the point whose evaluation raised last
        self._interrupted = np.arange(0)  # the hashes of proposals that nobody is evaluating

    @property
    def is_open(self) -> bool:
        """Whether a step is under way."""
        return self._mark is not None

    def begin(self, algorithm: Host, *records: Record) -> None:
        self._records = [(record, record.snapshot()) for record in records]
        draws = algorithm.random_state.bit_generator.state
        self._mark = algorithm.evaluator.n_eval, algorithm.is_initialized, draws

    def commit(self) -> None:
        self._records, self._mark, self._retrying = [], None, False

    def roll_back(self, algorithm: Host) -> bool:
        """Whether there was a step to take back."""
        if self._mark is None:
            return False
        for record, snapshot in self._records:
            vars(record).update(vars(snapshot))
        algorithm.evaluator.n_eval, algorithm.is_initialized, draws = self._mark
        # Repeat the batch, unless it has failed twice: then its points may be the cause.
        if not self._retrying:
            algorithm.random_state.bit_generator.state = draws
        self._records, self._mark, self._retrying = [], None, True
        return True

    @property
    def n_interrupted(self) -> int:
        return len(self._interrupted)

    def interrupt(self, run: Run) -> None:
        """Note that nobody is evaluating the open proposals."""
        self._interrupted = hashes(run.pending.unanswered().X)

    def take_interrupted(self, run: Run, count: int | None = None) -> Floats:
        """Such proposals, each of which is given out once."""
        X = run.pending.unanswered().X
        X = X[np.isin(hashes(X), self._interrupted)]
        self._interrupted = hashes(X[len(X[:count]) :])
        return X[:count]

    def evaluate_singly(
        self,
        algorithm: Host,
        run: Run,
        pop: Population,
        keep: Callable[[Population], None],
        saver: Saver | None,
        restores_X: bool,
    ) -> Population:
        """Evaluate point by point, and return the individuals that `keep` has not been given.

        `keep` gets the finished ones whenever a save is due, and before an exception goes on. With
        `restores_X`, a problem's writing to its argument has no effect, as on arrays.
        """
        n_kept = 0
        for i, individual in enumerate(pop):
            x = copy.copy(individual.X)
            try:
                algorithm.evaluator.eval(algorithm.problem, individual, algorithm=algorithm)
            except BaseException as error:
                if isinstance(error, Exception):
                    self._blame(individual, error, is_saved=saver is not None)
                keep(pop[n_kept : i + is_evaluated(individual)])
                self.interrupt(run)
                self.commit()
                raise
            if restores_X and "X" not in individual.evaluated:
                individual.X = x
            if saver and saver.is_due() and i + 1 < len(pop):
                keep(pop[n_kept : i + 1])
                n_kept = i + 1
        return pop[n_kept:]

    def _blame(self, individual: Individual, error: Exception, is_saved: bool) -> None:
        """Name the point in the error. One that raises twice in one run counts as failed."""
        if individual.data[TAG] == self._raised_at:
            individual.F = np.nan
            individual.evaluated.update("FGH")
        self._raised_at = individual.data[TAG]
        point = individual.X.tolist() if isinstance(individual.X, np.ndarray) else individual.X
        way_on = (
            "Or, after algorithm.setup, tell it as failed: point = algorithm.pending[0]; "
            "point.F = float('nan'); algorithm.tell(point). The checkpoint has all earlier results."
            if is_saved
            else "With checkpoint=, a new run would keep the earlier results."
        )
        error.add_note(
            f"The evaluation of the point {point} raised this. To go on without the point, catch "
            f"the error in _evaluate and return NaN. {way_on}"
        )
