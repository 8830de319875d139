"""The fitted models of all objectives and constraints."""

from typing import NamedTuple

import numpy as np

from pymoo_rdex.algorithms.surrogate.models.algebra import squared_distances
from pymoo_rdex.algorithms.surrogate.models.rbf import KERNELS, Inputs, RBFSystem
from pymoo_rdex.algorithms.surrogate.models.selection import SelectedModels
from pymoo_rdex.algorithms.surrogate.models.training import TrainingData
from pymoo_rdex.algorithms.surrogate.models.transforms import OutputTransforms
from pymoo_rdex.kernels.jit import Floats, Ints


class _Group(NamedTuple):
    """Outputs that share a system."""

    rows: Ints
    system: RBFSystem
    coefficients: Floats


class OutputModels:
    def __init__(self, training: TrainingData, selected: SelectedModels) -> None:
        self._training, self._transforms = (
            training,
            OutputTransforms(training.values, selected.poles),
        )
        self._features = training.own_features(Inputs.PLAIN)
        self._groups: list[_Group] = []
        self._errors = np.zeros_like(training.values)  # leave-one-out, of the transformed values
        n, is_weighted = len(training.values), ~np.isnan(selected.relevance[:, 0])
        keys = selected.kernels * (n + 1) + is_weighted * np.arange(1, n + 1)
        for key in np.unique(keys):
            rows = np.flatnonzero(keys == key)
            kernel, first = KERNELS[selected.kernels[rows[0]]], rows[0]
            relevance = selected.relevance[first] if is_weighted[first] else None
            self._fit(rows, RBFSystem(kernel, training.own_features(kernel.inputs), relevance))

        gaps = squared_distances(self._features, self._features)
        np.fill_diagonal(gaps, np.inf)
        spacing = np.maximum(np.sqrt(gaps.min(axis=1)), 1e-9)
        # A margin is for the next points near the front, and optimism for points anywhere.
        slopes, n_obj = abs(self._errors) / spacing, training.n_obj
        near_front = np.median(slopes[n_obj:, training.in_focus], axis=1)
        self._error_slopes = np.concatenate((slopes[:n_obj].mean(axis=1), near_front))

    def _fit(self, rows: Ints, system: RBFSystem) -> None:
        training, transformed = self._training, self._transforms.transformed[rows]
        coefficients, errors = system.fit(transformed)
        if system.kernel.inputs is Inputs.OBJECTIVES:  # add what the objectives' errors cause
            objectives = self._guesses()[: training.n_obj]
            guessed = training.features(Inputs.OBJECTIVES, training.X, objectives)
            errors += transformed - system.predict(coefficients, guessed)
        self._errors[rows] = errors
        self._groups.append(_Group(rows, system, coefficients))

    def _guesses(self) -> Floats:
        return self._transforms.inverse(self._transforms.transformed - self._errors)

    def relative_errors(self) -> Floats:
        """For each output, near the front: 0 is exact, and 1 no better than a constant."""
        values = self._training.values[:, self._training.in_focus]
        errors = abs(self._guesses()[:, self._training.in_focus] - values).mean(axis=1)
        spreads = abs(values - np.median(values, axis=1, keepdims=True)).mean(axis=1)
        return np.divide(errors, spreads, out=np.zeros_like(errors), where=spreads > 0)

    def distances(self, X: Floats) -> Floats:
        """From each point to the nearest that the models know."""
        features = self._training.variables.features(X)
        return np.sqrt(squared_distances(self._features, features).min(axis=0))

    def predict(self, X: Floats, caution: Floats) -> Floats:
        """One row a point. Each value is raised by its usual error at the distance `caution`.

        `caution` has one row an output, and one column a point.
        """
        training = self._training
        objectives = transformed = np.zeros((len(self._errors), len(X)))
        features: dict[Inputs, Floats] = {}
        for rows, system, coefficients in self._groups:
            if (inputs := system.kernel.inputs) is Inputs.OBJECTIVES:
                objectives = self._transforms.inverse(transformed)
            if inputs not in features:
                features[inputs] = training.features(inputs, X, objectives[: training.n_obj])
            transformed[rows] = system.predict(coefficients, features[inputs])
        return self._transforms.inverse(transformed + caution * self._error_slopes[:, None]).T
