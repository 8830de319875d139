"""A step that the algorithm takes itself: its evaluations, and what follows an exception."""

import copy
from collections.abc import Callable, Sequence

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population

from pymoo_rdex.core.checkpoint import Saver
from pymoo_rdex.core.duplicates.evaluated_set import hashes
from pymoo_rdex.core.evaluation import explain_dicts, is_evaluated, is_serial
from pymoo_rdex.core.host import Host
from pymoo_rdex.core.intake import Intake
from pymoo_rdex.core.proposals import TAG, Run
from pymoo_rdex.core.state import Record


class Step:
    """A step happens wholly or not at all, except that no finished single evaluation is lost."""

    def __init__(self, intake: Intake, saver: Saver | None) -> None:
        self._intake, self._saver = intake, saver
        self._records: Sequence[Record] = ()  # those of the step that is under way
        self._is_retry = False
        self._raised_at: int | None = None  # the tag of the point whose evaluation raised last
        self._interrupted = np.arange(0)  # the hashes of proposals that nobody is evaluating

    @property
    def is_open(self) -> bool:
        """Whether a step is under way, and could be taken back."""
        return bool(self._records)

    def take(self, algorithm: Host, records: Sequence[Record], step: Callable[[], None]) -> None:
        """Call `step`. If it raises while it is open, put the records back, and save them."""
        snapshots, self._records = [record.snapshot() for record in records], records
        generator, n_eval = algorithm.random_state.bit_generator, algorithm.evaluator.n_eval
        draws, was_initialized = generator.state, algorithm.is_initialized
        try:
            step()
        except BaseException as error:
            if self._intake.record.simulations is None:
                explain_dicts(error, self._intake.space)
            if not self.is_open:
                raise
            for record, snapshot in zip(records, snapshots, strict=True):
                vars(record).update(vars(snapshot))
            algorithm.evaluator.n_eval, algorithm.is_initialized = n_eval, was_initialized
            algorithm.pop = algorithm.opt = None
            # Repeat the batch, unless it has failed twice: then its points may be the cause.
            if not self._is_retry:
                generator.state = draws
            self._records, self._is_retry = (), True
            if self._saver and was_initialized:
                self._saver.save(algorithm, *records)
            raise
        self.commit()

    def commit(self) -> None:
        self._records, self._is_retry = (), False

    @property
    def n_interrupted(self) -> int:
        return len(self._interrupted)

    def interrupt(self, run: Run) -> None:
        """Note that nobody is evaluating the open proposals."""
        self._interrupted = hashes(run.pending.unanswered().X)

    def take_interrupted(self, run: Run, count: int | None = None) -> Population:
        """Such proposals, each of which is given out once."""
        X = run.pending.unanswered().X
        X = X[np.isin(hashes(X), self._interrupted)]
        self._interrupted = hashes(X[len(X[:count]) :])
        return run.individuals(X[:count], self._intake.space)

    def evaluate(
        self, algorithm: Host, run: Run, pop: Population, singly: bool, restores_X: bool = False
    ) -> None:
        """Evaluate a batch, and tell it. Without a simulator, plan it and end the run.

        With `singly`, a serial problem's results are kept one by one. With `restores_X`, its
        writing to its argument then has no effect, as on arrays.
        """
        if self._intake.record.has_planned(run):
            algorithm.termination.perc = 1.0
            algorithm.finalize()
        elif len(pop) and singly and is_serial(algorithm.problem, algorithm.evaluator):
            algorithm.advance(infills=self._evaluated_singly(algorithm, run, pop, restores_X))
        elif len(pop):
            algorithm.evaluator.eval(algorithm.problem, pop, algorithm=algorithm)
            algorithm.advance(infills=pop)

    def _evaluated_singly(
        self, algorithm: Host, run: Run, pop: Population, restores_X: bool
    ) -> Population:
        """Returns the individuals that have not been kept."""
        n_kept = 0
        for i, individual in enumerate(pop):
            x = copy.copy(individual.X)
            try:
                algorithm.evaluator.eval(algorithm.problem, individual, algorithm=algorithm)
            except BaseException as error:
                if isinstance(error, Exception):
                    self._blame(individual, error)
                self._keep(algorithm, run, pop[n_kept : i + is_evaluated(individual)])
                self.interrupt(run)
                self.commit()
                raise
            if restores_X and "X" not in individual.evaluated:
                individual.X = x
            if self._saver and self._saver.is_due() and i + 1 < len(pop):
                self._keep(algorithm, run, pop[n_kept : i + 1])
                n_kept = i + 1
        return pop[n_kept:]

    def _keep(self, algorithm: Host, run: Run, finished: Population) -> None:
        self._intake.take_evaluated(algorithm, run, finished)
        if self._saver:
            self._saver.save(algorithm, *self._records)

    def _blame(self, individual: Individual, error: Exception) -> None:
        """Name the point in the error. One that raises twice in one run counts as failed."""
        if individual.data[TAG] == self._raised_at:
            individual.F = np.nan
            individual.evaluated.update("FGH")
        self._raised_at = individual.data[TAG]
        point = individual.X.tolist() if isinstance(individual.X, np.ndarray) else individual.X
        way_on = (
            "Or, after algorithm.setup, tell it as failed: point = algorithm.pending[0]; "
            "point.F = float('nan'); algorithm.tell(point). The checkpoint has all earlier results."
            if self._saver
            else "With checkpoint=, a new run would keep the earlier results."
        )
        error.add_note(
            f"The evaluation of the point {point} raised this. To go on without the point, catch "
            f"the error in _evaluate and return NaN. {way_on}"
        )
