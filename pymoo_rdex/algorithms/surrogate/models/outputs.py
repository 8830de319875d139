"""The surrogate models of all objectives and constraints, with their expected errors."""

from typing import NamedTuple

import numpy as np

from pymoo_rdex.algorithms.surrogate.models.algebra import squared_distances
from pymoo_rdex.algorithms.surrogate.models.ard import ARDKernel
from pymoo_rdex.algorithms.surrogate.models.rbf import KERNELS, Inputs, RBFSystem
from pymoo_rdex.algorithms.surrogate.models.selection import SelectedModels
from pymoo_rdex.algorithms.surrogate.models.training import TrainingData
from pymoo_rdex.kernels.jit import Floats, Ints
from pymoo_rdex.models.transforms import OutputTransforms

_DEVIATION_PER_ERROR = 1.25  # of a normal distribution, for a mean absolute error of 1

# Numerical guards.
_LEAST_SPACING, _LEAST_DEVIATION = 1e-9, 1e-9  # the latter relative to the size of the output


class _Group(NamedTuple):
    """Outputs that share a kernel, and so a factorisation."""

    rows: Ints
    inputs: Inputs
    system: RBFSystem
    coefficients: Floats
    calibration: Floats | None  # the ratio of each output's errors to those the kernel expects


class Prediction(NamedTuple):
    """Transformed values, with one row for each output and one column for each point."""

    means: Floats
    deviations: Floats
    distances: Floats  # from each point to the nearest training point


class OutputModels:
    """The selected models, fitted to the training data.

    A constraint's standard deviation is that of its Gaussian process, scaled to the leave-one-out
    errors near the front. For an objective, and for a constraint that is modelled from the
    objectives, it is simply proportional to the distance from the nearest training point.
    """

    def __init__(self, training: TrainingData, selected: SelectedModels) -> None:
        self._training = training
        self.transforms = OutputTransforms(training.values, selected.poles)
        self._features = training.own_features(Inputs.PLAIN)
        self._groups: list[_Group] = []
        self._errors = np.zeros_like(training.values)  # leave-one-out, of the transformed values

        has_ard = ~np.isnan(selected.ard_parameters[:, 0])
        for position, kernel in enumerate(KERNELS):
            features, is_chosen = training.own_features(kernel.inputs), selected.kernels == position
            if len(rows := np.flatnonzero(is_chosen & ~has_ard)):
                self._fit(rows, kernel.inputs, RBFSystem(kernel, features))
            for row in np.flatnonzero(is_chosen & has_ard):
                system = RBFSystem(ARDKernel(selected.ard_parameters[row]), features)
                self._fit(np.array([row]), kernel.inputs, system)

        self._error_rates = self._errors_per_distance()
        sizes = abs(self.transforms.transformed).mean(axis=1, keepdims=True)
        self._least_deviations = _LEAST_DEVIATION * np.where(sizes > 0, sizes, 1.0)

    def _fit(self, rows: Ints, inputs: Inputs, system: RBFSystem) -> None:
        training, transformed = self._training, self.transforms.transformed[rows]
        (coefficients, errors), calibration = system.fit(transformed), None
        if inputs is Inputs.OBJECTIVES:  # add what the errors of the objectives cause
            objectives = self._leave_one_out_values()[: training.n_obj]
            predicted = training.features(inputs, training.X, objectives)
            errors += transformed - system.predict(coefficients, predicted)
        elif rows.max() >= training.n_obj:
            ratios = abs(system.standardised(errors))[:, training.in_focus]
            calibration = _DEVIATION_PER_ERROR * ratios.mean(axis=1, keepdims=True)
        self._errors[rows] = errors
        self._groups.append(_Group(rows, inputs, system, coefficients, calibration))

    def _errors_per_distance(self) -> Floats:
        """Anywhere for an objective, which guides exploration; near the front for a constraint."""
        gaps, n_obj = squared_distances(self._features, self._features), self._training.n_obj
        np.fill_diagonal(gaps, np.inf)
        rates = abs(self._errors) / np.maximum(np.sqrt(gaps.min(axis=1)), _LEAST_SPACING)
        near_front = np.median(rates[n_obj:, self._training.in_focus], axis=1)
        return np.append(rates[:n_obj].mean(axis=1), _DEVIATION_PER_ERROR * near_front)

    def _leave_one_out_values(self) -> Floats:
        return self.transforms.inverse(self.transforms.transformed - self._errors)

    def relative_errors(self) -> Floats:
        """For each output, near the front: 0 is exact, and 1 no better than a constant."""
        values = self._training.values[:, self._training.in_focus]
        errors = abs(self._leave_one_out_values()[:, self._training.in_focus] - values).mean(axis=1)
        spreads = abs(values - np.median(values, axis=1, keepdims=True)).mean(axis=1)
        return np.divide(errors, spreads, out=np.zeros_like(errors), where=spreads > 0)

    def predict(self, X: Floats) -> Prediction:
        training, n_obj = self._training, self._training.n_obj
        features = {Inputs.PLAIN: training.variables.features(X)}
        distances = np.sqrt(squared_distances(self._features, features[Inputs.PLAIN]).min(axis=0))
        by_distance = self._error_rates[:, None] * distances
        means, deviations = np.zeros_like(by_distance), by_distance.copy()
        for rows, inputs, system, coefficients, calibration in self._groups:
            if inputs not in features:
                objectives = self.transforms.inverse(means)[:n_obj]
                features[inputs] = training.features(inputs, X, objectives)
            if calibration is None:
                means[rows] = system.predict(coefficients, features[inputs])
            else:
                means[rows], expected = system.predict_with_deviation(
                    coefficients, features[inputs]
                )
                deviations[rows] = calibration * expected
        deviations[:n_obj] = by_distance[:n_obj]
        return Prediction(means, deviations + self._least_deviations, distances)
