"""Model selection: for each output, the transforms and the covariance that predict it best.

Leave-one-out cross-validation chooses whether to take logarithms of the variables and of the
output. An output that a trend fits exactly needs no more. For the others, the covariance is learnt.
"""

from dataclasses import dataclass

import numpy as np

from pymoo_rdex.core.state import Record
from pymoo_rdex.kernels.jit import Bools, Floats, Ints
from pymoo_rdex.models import transforms
from pymoo_rdex.models.covariance import Covariance
from pymoo_rdex.models.process import GaussianProcess, most_probable
from pymoo_rdex.models.transforms import OutputTransforms

_LINEAR, _QUADRATIC = ("line",), ("line", "parabola", "product")
_ZOOMS = 3.0 ** (0.3 ** np.arange(6))  # ever smaller factors by which a pole is moved

# A numerical guard: an error, relative to the output's range, that no other model need beat.
_EXACT = 1e-6


@dataclass
class Settings(Record):
    """The arrays have one row for each output."""

    in_logs: Bools  # whether the model takes the logarithms of the variables
    poles: Floats  # of the output's transform
    parameters: Floats  # of the covariance


class Selection:
    """Keeps the best model of each output so far, with its leave-one-out predictions.

    `features` holds the plain ones and, if they differ, the logarithmic ones. `values` has a row
    for each output, with NaN where it is missing. Each point's error counts by its weight.
    """

    def __init__(self, features: list[Floats], values: Floats, weights: Floats) -> None:
        self._features, self._values, self._weights = features, values, weights
        n, width = len(values), features[0].shape[1]
        self._usual = Covariance.usual(width)
        parameters = np.tile(self._usual.parameters, (n, 1))
        self.best = Settings(np.zeros(n, bool), np.full(n, np.nan), parameters)
        self.losses, self.predictions = np.full(n, np.inf), values.copy()
        self._negligible = np.sqrt(_EXACT * (np.nanmax(values, 1) - np.nanmin(values, 1)))
        self._poles = transforms.first_poles(values)

        linear, quadratic = (Covariance.usual(width, terms) for terms in (_LINEAR, _QUADRATIC))
        for rows in equal_rows(np.isnan(values)):
            for covariance in linear, quadratic, self._usual:
                for in_logs in False, True:
                    is_power_law = in_logs and covariance is linear
                    if len(features) > in_logs and len(rows := rows[self.are_inexact()[rows]]):
                        self._try(covariance, in_logs, rows, zooms=is_power_law)
        self.best.parameters[self.are_inexact()] = self._usual.parameters

    def are_inexact(self) -> Bools:
        return self.losses > self._negligible

    def loss(self, errors: Floats, known: Bools) -> Floats:
        """The mean square root of the errors. The root keeps a few wild values from deciding."""
        weights = self._weights[known]
        return np.nan_to_num(np.sqrt(abs(errors)) @ weights / weights.sum(), nan=np.inf)

    def learn(self, row: int) -> None:
        """Give one output a covariance of its own."""
        known, in_logs = ~np.isnan(self._values[row]), bool(self.best.in_logs[row])
        transform = OutputTransforms(self._values[[row]][:, known], self.best.poles[[row]])
        covariance = most_probable(self._features[in_logs][known], transform.transformed[0])
        self.losses[row] = np.inf
        self._try(covariance, in_logs, np.array([row]))

    def _try(self, covariance: Covariance, in_logs: bool, rows: Ints, zooms: bool = False) -> None:
        """Select this covariance, with its best pole, for the outputs that it predicts better."""
        known = ~np.isnan(self._values[rows[0]])
        process = GaussianProcess(covariance, self._features[in_logs][known])
        values = self._values[rows][:, known]
        poles, predictions = self._best_poles(process, values, known, self._poles[rows])
        if zooms:  # a power law is exact at the right pole, which the later models try too
            for factor in _ZOOMS:
                near = transforms.poles_near(poles, values, factor)
                poles, predictions = self._best_poles(process, values, known, near)
            self._poles[rows, -1] = poles
        losses = self.loss(predictions - values, known)
        wins = losses < self.losses[rows]
        rows, best = rows[wins], self.best
        best.in_logs[rows], best.poles[rows] = in_logs, poles[wins]
        best.parameters[rows], self.losses[rows] = covariance.parameters, losses[wins]
        self.predictions[np.ix_(rows, known)] = predictions[wins]

    def _best_poles(
        self, process: GaussianProcess, values: Floats, known: Bools, poles: Floats
    ) -> tuple[Floats, Floats]:
        """The best of each output's poles, and the leave-one-out predictions with it."""
        values = np.repeat(values, poles.shape[1], axis=0)
        transform = OutputTransforms(values, poles.ravel())
        errors = process.fit(transform.transformed)[1]
        predictions = transform.inverse(transform.transformed - errors)
        best = self.loss(predictions - values, known).reshape(poles.shape).argmin(axis=1)
        best += poles.shape[1] * np.arange(len(poles))
        return poles.ravel()[best], predictions[best]


def equal_rows(matrix: Floats | Bools) -> list[Ints]:
    """The indices of each set of equal rows."""
    sets: dict[bytes, list[int]] = {}
    for index, row in enumerate(matrix):
        sets.setdefault(row.tobytes(), []).append(index)
    return [np.array(rows) for rows in sets.values()]
