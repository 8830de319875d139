"""The selected models of several outputs, fitted to their values."""

from typing import NamedTuple

import numpy as np

from pymoo_rdex.kernels.jit import Floats, Ints
from pymoo_rdex.models.covariance import Covariance
from pymoo_rdex.models.process import GaussianProcess
from pymoo_rdex.models.selection import Settings, equal_rows
from pymoo_rdex.models.transforms import OutputTransforms, Prediction

DEVIATION_PER_ERROR = 1.25  # of a normal distribution, for a mean absolute error of 1


class _Group(NamedTuple):
    """Outputs that share their points and their covariance, and so a factorisation."""

    rows: Ints
    in_logs: bool
    process: GaussianProcess
    coefficients: Floats


class Regression:
    """The arguments are as for `Selection`, with the oldest point first.

    The standard deviations are scaled to the errors that the models made at the `n_latest` points,
    each predicted from the points before it.
    """

    def __init__(
        self, features: list[Floats], values: Floats, settings: Settings, n_latest: int
    ) -> None:
        self._transforms, self._groups = OutputTransforms(values, settings.poles), list[_Group]()
        means = self._transforms.transformed.copy()
        self._scales, self.noise_shares = np.empty((2, len(values)))
        for rows in equal_rows(np.c_[np.isnan(values), settings.in_logs, settings.parameters]):
            known, in_logs = ~np.isnan(values[rows[0]]), bool(settings.in_logs[rows[0]])
            covariance = Covariance(settings.parameters[rows[0]])
            process = GaussianProcess(covariance, features[in_logs][known])
            coefficients, errors = process.fit(transformed := means[np.ix_(rows, known)])
            self._groups.append(_Group(rows, in_logs, process, coefficients))
            means[np.ix_(rows, known)] -= errors
            latest = process.innovations(transformed)[:, -n_latest:]
            self._scales[rows] = DEVIATION_PER_ERROR * abs(latest).mean(axis=1)
            # Of the variance of a typical leave-one-out error.
            self.noise_shares[rows] = (
                covariance.learnt_noise / np.median(process.left_out_deviations) ** 2
            )
        self.left_out = self._transforms.inverse(means)

    def predict(self, features: list[Floats]) -> Prediction:
        means, deviations = np.empty((2, len(self._scales), len(features[0])))
        for rows, in_logs, process, coefficients in self._groups:
            means[rows], deviations[rows] = process.predict(coefficients, features[in_logs])
        return self._transforms.prediction(means, self._scales[:, None] * deviations)
