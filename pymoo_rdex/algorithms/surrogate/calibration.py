"""Corrects the models by how their past predictions turned out.

A search picks the points where the models are too hopeful, and a model that has learnt its
covariance from few points is too sure. Cross-validation shows neither.
"""

from dataclasses import dataclass

import numpy as np

from pymoo_rdex.core.state import Record
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.models.regression import DEVIATION_PER_ERROR
from pymoo_rdex.models.transforms import Prediction

_MEMORY = 20  # results; fewer would not give a spread to within a sixth
_WORST_SCORE = 8.0  # in standard deviations, so that one wild result does not decide
_FIRST_SCORES = [-2.0, 2.0]  # they stand in for results while there are none


@dataclass
class Forecasts(Record):
    """The latest proposals, and what `OutputModels.predict` said of them at the time."""

    X: Floats
    predictions: Floats

    def after(self, earlier: "Forecasts | None", n_pending: int) -> "Forecasts":
        """With as many of the earlier ones as may be needed."""
        if earlier is None or earlier.predictions.shape[1] != self.predictions.shape[1]:
            return self
        kept = slice(-_MEMORY - n_pending, None)
        predictions = np.dstack((earlier.predictions[..., kept], self.predictions))
        return Forecasts(np.vstack((earlier.X[kept], self.X)), predictions)


class Calibration:
    """The median and the spread of each output's errors, in predicted standard deviations.

    `values` has a row for each of the points `X`, and a column for each output.
    """

    def __init__(self, forecasts: Forecasts | None, X: Floats, values: Floats) -> None:
        scores = np.tile(_FIRST_SCORES, (values.shape[1], 1))
        if forecasts is not None and forecasts.predictions.shape[1] == values.shape[1]:
            row_of = {x.tobytes(): row for row, x in enumerate(X)}
            rows = np.array([row_of.get(x.tobytes(), -1) for x in forecasts.X], np.int64)
            found = Prediction(*forecasts.predictions[..., rows >= 0]).scores(
                values[rows[rows >= 0]].T
            )
            scores = np.c_[found[:, -_MEMORY:].clip(-_WORST_SCORE, _WORST_SCORE), scores]
        # A timid model gets no bonus, which would grow with the distance from the data.
        self._biases = np.maximum(np.nanmedian(scores, axis=1, keepdims=True), 0)
        misses = np.nanmean(abs(scores - self._biases), axis=1, keepdims=True)
        self._spreads = DEVIATION_PER_ERROR * misses

    def corrected(self, found: Prediction) -> Prediction:
        deviations = found.deviations * np.exp(found.skews * self._biases) * self._spreads
        return Prediction(found.at(self._biases), deviations, found.skews * self._spreads)
