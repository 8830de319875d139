"""Model selection: for each output, the transforms and the covariance that explain it best.

The marginal likelihood decides whether to take logarithms of the variables and of the output. An
output that a trend fits exactly needs no more. For the others, the covariance can then be learnt.
"""

from dataclasses import dataclass

import numpy as np

from pymoo_rdex.core.state import Record
from pymoo_rdex.kernels.jit import Bools, Floats, Ints
from pymoo_rdex.models import transforms
from pymoo_rdex.models.covariance import Covariance
from pymoo_rdex.models.process import GaussianProcess, most_probable
from pymoo_rdex.models.transforms import OutputTransforms

_ZOOMS = 3.0 ** (0.3 ** np.arange(6))  # ever smaller factors by which a pole is moved

# A numerical guard: an error, relative to the output's range, that no other model need beat.
_EXACT = 1e-6


@dataclass
class Settings(Record):
    """The arrays have one row for each output."""

    in_logs: Bools  # whether the model takes the logarithms of the variables
    poles: Floats  # of the output's transform
    parameters: Floats  # of the covariance

    def take(self, rows: Ints | Bools) -> "Settings":
        return Settings(self.in_logs[rows], self.poles[rows], self.parameters[rows])


class Selection:
    """Keeps the best model of each output so far, with its leave-one-out predictions.

    `features` holds the plain ones and, if they differ, the logarithmic ones. `values` has a row
    for each output, with NaN where it is missing. Each point's error counts by its weight.
    """

    def __init__(self, features: list[Floats], values: Floats, weights: Floats) -> None:
        self._features, self._values, self._weights = features, values, weights
        n, width = len(values), features[0].shape[1]
        self._linear = Covariance.trend(width, ("line",))
        quadratic = Covariance.trend(width, ("line", "parabola", "product"))
        usual = Covariance.usual(width, without=("step", "noise"))  # a surface through all points
        parameters = np.tile(usual.parameters, (n, 1))
        self.best = Settings(np.zeros(n, bool), np.full(n, np.nan), parameters)
        self.losses, self.predictions = np.full(n, np.inf), values.copy()
        self._negligible = np.sqrt(_EXACT * (np.nanmax(values, 1) - np.nanmin(values, 1)))
        self._poles, self._surprises = transforms.first_poles(values), np.full(n, np.inf)

        for rows in equal_rows(np.isnan(values)):
            for covariance in self._linear, quadratic, usual:
                for in_logs in False, True:
                    is_power_law = in_logs and covariance is self._linear
                    if len(features) > in_logs and len(rows := rows[self.are_inexact()[rows]]):
                        self._try(covariance, in_logs, rows, zooms=is_power_law)
        self.best.parameters[self.are_inexact()] = usual.parameters

    def are_inexact(self) -> Bools:
        return self.losses > self._negligible

    def loss(self, errors: Floats) -> Floats:
        """The mean square root of the errors. The root keeps a few wild values from deciding."""
        weights = self._weights * ~np.isnan(errors)
        return (np.sqrt(np.fmax(abs(errors), 0)) * weights).sum(axis=1) / weights.sum(axis=1)

    def learn(self, row: int) -> None:
        """Give one output a covariance of its own."""
        known, in_logs = ~np.isnan(self._values[row]), bool(self.best.in_logs[row])
        transform = OutputTransforms(self._values[[row]][:, known], self.best.poles[[row]])
        covariance = most_probable(self._features[in_logs][known], transform.transformed[0])
        self._surprises[row] = np.inf
        self._try(covariance, in_logs, np.array([row]))

    def give_up(self, rows: Ints) -> None:
        """These outputs are modelled in another way, so they get the model that costs least."""
        self.best.parameters[rows], self.best.in_logs[rows] = self._linear.parameters, False

    def _try(self, covariance: Covariance, in_logs: bool, rows: Ints, zooms: bool = False) -> None:
        """Select this covariance, with its best pole, for the outputs that it explains better."""
        known = ~np.isnan(self._values[rows[0]])
        process = GaussianProcess(covariance, self._features[in_logs][known])
        values = self._values[rows][:, known]
        poles, surprises = _best_poles(process, values, self._poles[rows])
        if zooms:  # a power law is exact at the right pole, which the later models try too
            for factor in _ZOOMS:
                near = transforms.poles_near(poles, values, factor)
                poles, surprises = _best_poles(process, values, near)
            self._poles[rows, -1] = poles

        wins = surprises < self._surprises[rows]
        rows, values, best = rows[wins], values[wins], self.best
        best.in_logs[rows], best.poles[rows] = in_logs, poles[wins]
        best.parameters[rows], self._surprises[rows] = covariance.parameters, surprises[wins]
        transform = OutputTransforms(values, poles[wins])
        errors = process.fit(transform.transformed)[1]
        self.predictions[np.ix_(rows, known)] = transform.inverse(transform.transformed - errors)
        self.losses[rows] = self.loss(self.predictions[rows] - self._values[rows])


def _best_poles(process: GaussianProcess, values: Floats, poles: Floats) -> tuple[Floats, Floats]:
    """The most likely of each output's poles, and the surprise of the plain values with it."""
    transform = OutputTransforms(np.repeat(values, poles.shape[1], axis=0), poles.ravel())
    surprises = (process.surprises(transform.transformed) - transform.log_slopes).reshape(
        poles.shape
    )
    return poles[np.arange(len(poles)), surprises.argmin(axis=1)], surprises.min(axis=1)


def equal_rows(matrix: Floats | Bools) -> list[Ints]:
    """The indices of each set of equal rows."""
    sets: dict[bytes, list[int]] = {}
    for index, row in enumerate(matrix):
        sets.setdefault(row.tobytes(), []).append(index)
    return [np.array(rows) for rows in sets.values()]
