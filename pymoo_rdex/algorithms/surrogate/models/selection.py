"""Model selection: the kernel and the transform that predict each output best.

Models are compared by leave-one-out cross-validation. Choosing among several kernels, each with
and without a logarithm, follows SAMO-COBRA (de Winter, van Stein and Bäck, EMO 2021).
"""

from dataclasses import dataclass, field

import numpy as np

from pymoo_rdex.algorithms.surrogate.models import ard, rbf
from pymoo_rdex.algorithms.surrogate.models.rbf import KERNELS, Inputs, RBFKernel, RBFSystem
from pymoo_rdex.algorithms.surrogate.models.training import FEW_POINTS, TrainingData
from pymoo_rdex.core.state import Record, stored_as
from pymoo_rdex.kernels.jit import Floats, Ints
from pymoo_rdex.models import transforms
from pymoo_rdex.models.transforms import OutputTransforms

# Tuned constants. The selection is repeated when the evaluated points have grown by a factor, or
# by a number.
_EARLY_GROWTH, _GROWTH, _MOST_NEW_POINTS = 1.1, 1.2, 60
_BACKGROUND = 0.1  # the weight of all points together, beside 1 for those in focus
_ZOOMS = 3.0 ** (0.3 ** np.arange(6))  # ever smaller factors by which a pole is moved
_MOST_WITH_ARD = 8  # outputs, each of which costs a factorisation of its own
_LEAST_NEED = 0.05  # a constraint with a smaller loss, relative to its slack, needs no ARD
_ROUGH = 0.25  # a constraint with a larger loss, relative to that of a constant, is rough
# The ARD kernel is taken if its loss is below this multiple of the best other kernel's. A rough
# constraint gets it even at a larger loss, since its standard deviations are the more useful ones.
_ARD_BAR, _ARD_BAR_IF_ROUGH = 0.8, 1.3

# A numerical guard: an error, relative to the output's range, that no other kernel need beat.
_EXACT = 1e-6


@dataclass
class SelectedModels(Record):
    """The arrays have one row for each output."""

    kernels: Ints = field(metadata=stored_as("forms"))  # positions in `KERNELS`
    poles: Floats  # of the transforms
    # Unless they are NaN, an `ARDKernel` with these takes that kernel's place, on the same inputs.
    ard_parameters: Floats
    n_points: int  # how many had been evaluated

    def still_hold(self, training: TrainingData, n_points: int) -> bool:
        """False if the selection is due again, or a new value lies beyond a transform's pole."""
        growth = _EARLY_GROWTH if n_points < FEW_POINTS else _GROWTH
        if n_points >= min(growth * self.n_points, self.n_points + _MOST_NEW_POINTS):
            return False
        return bool(transforms.are_usable(self.poles[:, None], training.values).all())


def select_models(training: TrainingData, n_points: int) -> SelectedModels:
    validation = _CrossValidation(training, n_points)
    for kernel in KERNELS:
        if kernel.inputs is Inputs.OBJECTIVES:
            validation.try_on_objectives(kernel)
        elif kernel.inputs is Inputs.PLAIN or training.variables.has_logs:
            validation.try_on_variables(kernel)
    if len(training.X) >= FEW_POINTS:  # with fewer, its many parameters would fit anything
        validation.try_ard()
    return validation.best


class _CrossValidation:
    """Keeps the best model of each output so far, with its leave-one-out predictions."""

    def __init__(self, training: TrainingData, n_points: int) -> None:
        self._training, self._values = training, training.values
        n, width = len(self._values), training.own_features(Inputs.PLAIN).shape[1]
        self.best = SelectedModels(
            kernels=np.zeros(n, np.int64),
            poles=np.full(n, np.nan),
            ard_parameters=np.full((n, ard.N_OWN_TERMS * width + ard.N_SHARED_TERMS), np.nan),
            n_points=n_points,
        )
        self._losses, self._predictions = np.full(n, np.inf), self._values.copy()
        self._negligible = np.sqrt(_EXACT * np.ptp(self._values, axis=1))
        focus = training.in_focus
        self._weights = focus / focus.sum() + _BACKGROUND / len(focus)
        self._poles = transforms.first_poles(self._values)

    def _loss(self, errors: Floats) -> Floats:
        """The mean square root of the errors. The root keeps a few wild values from deciding."""
        return np.nan_to_num((np.sqrt(abs(errors)) * self._weights).sum(axis=-1), nan=np.inf)

    def _inexact_rows(self) -> Ints:
        return np.flatnonzero(self._losses > self._negligible)

    def _best_transforms(
        self, system: RBFSystem, rows: Ints, poles: Floats
    ) -> tuple[Floats, Floats]:
        """The best of each output's poles, and the leave-one-out predictions with it."""
        values = np.repeat(self._values[rows], poles.shape[1], axis=0)
        transform = OutputTransforms(values, poles.ravel())
        errors = system.fit(transform.transformed)[1]
        predictions = transform.inverse(transform.transformed - errors)
        best = self._loss(predictions - values).reshape(poles.shape).argmin(axis=1)
        best += poles.shape[1] * np.arange(len(rows))
        return poles.ravel()[best], predictions[best]

    def _keep_if_better(
        self, kernel: RBFKernel, rows: Ints, poles: Floats, predictions: Floats, bar: float = 1.0
    ) -> Ints:
        """Select this model where its loss is below `bar` times the best; return those rows."""
        losses = self._loss(predictions - self._values[rows])
        wins = losses < bar * self._losses[rows]
        rows = rows[wins]
        self.best.kernels[rows], self.best.poles[rows] = KERNELS.index(kernel), poles[wins]
        self._losses[rows], self._predictions[rows] = losses[wins], predictions[wins]
        return rows

    def try_on_variables(self, kernel: RBFKernel) -> None:
        if not len(rows := self._inexact_rows()):
            return
        system = RBFSystem(kernel, self._training.own_features(kernel.inputs))
        poles, predictions = self._best_transforms(system, rows, self._poles[rows])
        if kernel is rbf.POWER_LAW:  # exact at the right pole, which the later kernels try too
            for factor in _ZOOMS:
                near = transforms.poles_near(poles, self._values[rows], factor)
                poles, predictions = self._best_transforms(system, rows, near)
            self._poles[rows, -1] = poles
        self._keep_if_better(kernel, rows, poles, predictions)

    def try_on_objectives(self, kernel: RBFKernel) -> None:
        training, rows = self._training, self._inexact_rows()
        if not len(rows := rows[rows >= training.n_obj]):
            return
        system = RBFSystem(kernel, training.own_features(kernel.inputs))
        no_poles = np.full(len(rows), np.nan)
        transform = OutputTransforms(self._values[rows], no_poles)
        coefficients, errors = system.fit(transform.transformed)
        # The errors of the objectives' own models count too.
        inputs = training.features(kernel.inputs, training.X, self._predictions[: training.n_obj])
        predictions = transform.inverse(system.predict(coefficients, inputs) - errors)
        self._keep_if_better(kernel, rows, no_poles, predictions)

    def try_ard(self) -> None:
        """For the objectives, and for the constraints whose errors are large beside their slack."""
        need = self._losses / self._loss(self._values)
        need[: self._training.n_obj] = np.inf
        rows = self._inexact_rows()
        rows = rows[np.argsort(-need[rows], kind="stable")]
        middles = np.median(self._values[:, self._training.in_focus], axis=1, keepdims=True)
        is_rough = self._losses > _ROUGH * self._loss(self._values - middles)
        is_rough &= self.best.kernels != KERNELS.index(rbf.OF_OBJECTIVES)
        is_rough[: self._training.n_obj] = False

        for row in rows[need[rows] > _LEAST_NEED][:_MOST_WITH_ARD, None]:
            in_logs = KERNELS[self.best.kernels[row[0]]].inputs is Inputs.LOGS
            replaced, pole = rbf.POWER_LAW if in_logs else rbf.LINEAR, self.best.poles[row]
            features = self._training.own_features(replaced.inputs)
            values = OutputTransforms(self._values[row], pole).transformed[0]
            kernel = ard.ARDKernel.fitted(features, values)
            predictions = self._best_transforms(RBFSystem(kernel, features), row, pole[:, None])[1]
            bar = _ARD_BAR_IF_ROUGH if is_rough[row[0]] else _ARD_BAR
            won = self._keep_if_better(replaced, row, pole, predictions, bar)
            self.best.ard_parameters[won] = kernel.parameters
