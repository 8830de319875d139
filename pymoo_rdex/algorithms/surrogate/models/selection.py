"""Choose for each output the kernel, transform and weights of variables that predict it best."""

from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator

from pymoo_rdex.algorithms.surrogate.models import rbf, transforms
from pymoo_rdex.algorithms.surrogate.models.rbf import KERNELS, Inputs, RBFSystem
from pymoo_rdex.algorithms.surrogate.models.training import TrainingData
from pymoo_rdex.algorithms.surrogate.models.transforms import OutputTransforms
from pymoo_rdex.core.state import Record, stored_as
from pymoo_rdex.kernels.jit import Floats, Ints

_GROWTH, _MOST_NEW_POINTS = 1.2, 60  # after either, the choice is made again
_BACKGROUND = 0.1  # the weight of all points together, beside 1 for those in focus
_EXACT = 1e-6  # an error, relative to the output's range, that no other kernel need beat
_ZOOMS = 3.0 ** (0.3 ** np.arange(6))  # ever smaller factors by which a pole is moved
_MOST_WEIGHTED = 6  # outputs with weights of their own, each of which costs a factorisation
_LEAST_NEED, _LEAST_GAIN = 0.05, 0.05  # for such weights, in terms of the loss


@dataclass
class SelectedModels(Record):
    """One row an output."""

    kernels: Ints = field(metadata=stored_as("forms"))  # positions in `KERNELS`
    poles: Floats
    relevance: Floats  # of each feature; NaN where all count alike
    n_points: int  # how many had been evaluated

    def still_hold(self, training: TrainingData, n_points: int) -> bool:
        is_due = n_points >= min(_GROWTH * self.n_points, self.n_points + _MOST_NEW_POINTS)
        return not is_due and bool(
            transforms.are_usable(self.poles[:, None], training.values).all()
        )


def select_models(training: TrainingData, n_points: int, rng: Generator) -> SelectedModels:
    validation = _CrossValidation(training, n_points)
    for kernel in KERNELS:
        if kernel.inputs is Inputs.OBJECTIVES:
            validation.try_on_objectives(kernel)
        elif kernel.inputs is Inputs.PLAIN or training.variables.has_logs:
            validation.try_on_variables(kernel)
    validation.try_weights(rng)
    return validation.best


class _CrossValidation:
    """Keeps the best model of each output so far, by its leave-one-out errors."""

    def __init__(self, training: TrainingData, n_points: int) -> None:
        self._training, self._values = training, training.values
        n, width = len(self._values), training.own_features(Inputs.PLAIN).shape[1]
        no_poles, no_relevance = np.full(n, np.nan), np.full((n, width), np.nan)
        self.best = SelectedModels(np.zeros(n, np.int64), no_poles, no_relevance, n_points)
        self._losses, self._guesses = np.full(n, np.inf), self._values.copy()
        self._negligible = np.sqrt(_EXACT * np.ptp(self._values, axis=1))
        focus = training.in_focus
        self._weights = focus / focus.sum() + _BACKGROUND / len(focus)
        self._poles, self._systems = transforms.first_poles(self._values), dict[int, RBFSystem]()

    def _loss(self, errors: Floats) -> Floats:
        """The root keeps a few wild values from deciding."""
        return np.nan_to_num((np.sqrt(abs(errors)) * self._weights).sum(axis=-1), nan=np.inf)

    def _open_rows(self) -> Ints:
        return np.flatnonzero(self._losses > self._negligible)

    def _best_transforms(
        self, system: RBFSystem, rows: Ints, poles: Floats
    ) -> tuple[Floats, Floats]:
        """The best of each output's poles, and the guess of each value from the others."""
        values = np.repeat(self._values[rows], poles.shape[1], axis=0)
        transform = OutputTransforms(values, poles.ravel())
        guesses = transform.inverse(transform.transformed - system.fit(transform.transformed)[1])
        best = self._loss(guesses - values).reshape(poles.shape).argmin(axis=1)
        best += poles.shape[1] * np.arange(len(rows))
        return poles.ravel()[best], guesses[best]

    def _enter(
        self, kernel: rbf.RBFKernel, rows: Ints, poles: Floats, guesses: Floats, by: float = 0.0
    ) -> Ints:
        """Return the rows for which this model is the best now, by the given share."""
        losses = self._loss(guesses - self._values[rows])
        wins = losses < (1 - by) * self._losses[rows]
        rows = rows[wins]
        self.best.kernels[rows], self.best.poles[rows] = KERNELS.index(kernel), poles[wins]
        self._losses[rows], self._guesses[rows] = losses[wins], guesses[wins]
        return rows

    def try_on_variables(self, kernel: rbf.RBFKernel) -> None:
        if not len(rows := self._open_rows()):
            return
        system = RBFSystem(kernel, self._training.own_features(kernel.inputs))
        self._systems[KERNELS.index(kernel)] = system
        poles, guesses = self._best_transforms(system, rows, self._poles[rows])
        if kernel is rbf.POWER_LAW:  # exact at the right pole, which the later kernels try too
            for factor in _ZOOMS:
                near = transforms.poles_near(poles, self._values[rows], factor)
                poles, guesses = self._best_transforms(system, rows, near)
            self._poles[rows, -1] = poles
        self._enter(kernel, rows, poles, guesses)

    def try_on_objectives(self, kernel: rbf.RBFKernel) -> None:
        training, rows = self._training, self._open_rows()
        if not len(rows := rows[rows >= training.n_obj]):
            return
        system = RBFSystem(kernel, training.own_features(kernel.inputs))
        no_poles = np.full(len(rows), np.nan)
        transform = OutputTransforms(self._values[rows], no_poles)
        coefficients, errors = system.fit(transform.transformed)
        # The errors of the objectives' own models count too.
        guessed = training.features(kernel.inputs, training.X, self._guesses[: training.n_obj])
        self._enter(
            kernel,
            rows,
            no_poles,
            transform.inverse(system.predict(coefficients, guessed) - errors),
        )

    def try_weights(self, rng: Generator) -> None:
        """For the objectives, and for the constraints whose errors are large beside their slack."""
        need = self._losses / self._loss(self._values)
        need[: self._training.n_obj] = np.inf
        rows = [r for r in self._open_rows() if self.best.kernels[r] in self._systems]
        rows = sorted((r for r in rows if need[r] > _LEAST_NEED), key=lambda row: -need[row])
        for row in np.array(rows[:_MOST_WEIGHTED], np.int64)[:, None]:
            system, pole = self._systems[self.best.kernels[row[0]]], self.best.poles[row]
            relevance = system.relevance(OutputTransforms(self._values[row], pole).transformed, rng)
            inputs = system.kernel.inputs
            kernel = rbf.SMOOTH_IN_LOGS if inputs is Inputs.LOGS else rbf.SMOOTH
            weighted = RBFSystem(kernel, self._training.own_features(inputs), relevance)
            guesses = self._best_transforms(weighted, row, pole[:, None])[1]
            self.best.relevance[self._enter(kernel, row, pole, guesses, _LEAST_GAIN)] = relevance
