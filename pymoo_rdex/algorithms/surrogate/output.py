"""The table that `verbose=True` prints."""

from typing import Any

from pymoo.util.display.column import Column
from pymoo.util.display.multi import MultiObjectiveOutput
from pymoo.util.display.output import Output
from pymoo.util.display.single import SingleObjectiveOutput


class PredictionOutput(Output):
    """pymoo's columns, then the errors of the worst models and the trust in them."""

    def __init__(self) -> None:
        super().__init__()
        self._own = [Column(name, width=11) for name in ("model_err_f", "model_err_g", "trust")]

    def initialize(self, algorithm: Any) -> None:
        self._usual = (
            MultiObjectiveOutput if algorithm.problem.n_obj > 1 else SingleObjectiveOutput
        )()
        self._usual.initialize(algorithm)
        self.columns = self._usual.columns + self._own

    def update(self, algorithm: Any) -> None:
        self._usual.update(algorithm)
        errors, n_obj = algorithm.model_errors, algorithm.problem.n_obj
        if errors is not None:
            parts = errors[:n_obj], errors[n_obj:], [algorithm.trust]
            for column, values in zip(self._own, parts, strict=True):
                column.set(f"{max(values):.3f}" if len(values) else None)
