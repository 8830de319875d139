"""Makes a step happen wholly or not at all."""

from typing import Any

from pymoo_rdex.core.state import Record


class Undo:
    def __init__(self) -> None:
        self._records: list[tuple[Record, Record]] = []  # each with its snapshot
        self._mark: tuple[int, dict[str, Any]] | None = None  # the count and the generator's state
        self._retrying = False

    def begin(self, algorithm: Any, *records: Record) -> None:
        self._records = [(record, record.snapshot()) for record in records]
        self._mark = algorithm.evaluator.n_eval, algorithm.random_state.bit_generator.state

    def commit(self) -> None:
        self._records, self._mark, self._retrying = [], None, False

    def roll_back(self, algorithm: Any) -> bool:
        """Whether there was a step to take back."""
        if self._mark is None:
            return False
        for record, snapshot in self._records:
            vars(record).update(vars(snapshot))
        algorithm.evaluator.n_eval, draws = self._mark
        # Repeat the batch, unless it has failed twice: then its points may be the cause.
        if not self._retrying:
            algorithm.random_state.bit_generator.state = draws
        self._records, self._mark, self._retrying = [], None, True
        return True
