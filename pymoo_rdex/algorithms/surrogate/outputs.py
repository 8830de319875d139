"""The surrogate models of all objectives and constraints.

A constraint often limits the objectives themselves. It is then modelled as a function of the
objectives' predictions, if cross-validation favours that.
"""

from dataclasses import dataclass

import numpy as np

from pymoo_rdex.core.state import Record
from pymoo_rdex.kernels.jit import Bools, Floats, Ints
from pymoo_rdex.models import Variables, transforms
from pymoo_rdex.models.regression import Regression
from pymoo_rdex.models.selection import Selection, Settings
from pymoo_rdex.models.transforms import Prediction

_BACKGROUND = 0.1  # the weight of all points together, beside 1 for those in focus
_LEAST_NEED = 0.05  # a constraint with a smaller loss, relative to its slack, is known well enough

# Limits on time. Models are selected again when the points have grown by a factor, or by a number.
_GROWTH, _MOST_NEW_POINTS = 1.05, 30
_MOST_LEARNT = 8  # outputs with a covariance, and so a factorisation, of their own


@dataclass
class TrainingData:
    variables: Variables
    X: Floats  # the oldest first
    values: Floats  # one row for each output, with the objectives first; NaN where it is missing
    n_obj: int
    in_focus: Bools  # the points that are like those which the search will ask about
    n_latest: int  # the points by which the standard deviations are scaled

    def as_features(self, objectives: Floats) -> list[Floats]:
        """For the models of constraints on the objectives. They are not trusted far outside."""
        known = self.values[: self.n_obj]
        low, span = known.min(axis=1), np.ptp(known, axis=1)
        return [np.clip((objectives.T - low) / np.where(span > 0, span, 1), -1, 2)]


@dataclass
class SelectedModels(Record):
    settings: Settings  # of each output, as a function of the variables
    derived: Ints  # the constraints that are functions of the objectives instead
    derived_settings: Settings
    n_points: int  # how many had been evaluated

    def still_hold(self, training: TrainingData, n_points: int) -> bool:
        """False if the selection is due again, or does not suit the present values."""
        values = training.values
        is_due = n_points >= min(_GROWTH * self.n_points, self.n_points + _MOST_NEW_POINTS)
        if is_due or len(values) != len(self.settings.poles):
            return False
        if len(self.derived) and np.isnan(values[: training.n_obj]).any():
            return False
        poles = np.append(self.settings.poles, self.derived_settings.poles)
        return bool(
            transforms.are_usable(poles[:, None], np.r_[values, values[self.derived]]).all()
        )


def select_models(training: TrainingData, n_points: int) -> SelectedModels:
    values, n_obj, focus = training.values, training.n_obj, training.in_focus
    weights = focus / focus.sum() + _BACKGROUND / len(focus)
    selection = Selection(training.variables.feature_sets(training.X), values, weights)

    need = selection.losses / selection.loss(values)
    need[:n_obj] = np.inf
    rows = np.argsort(-need, kind="stable")
    rows = rows[selection.are_inexact()[rows] & (need[rows] > _LEAST_NEED)][:_MOST_LEARNT]
    for row in rows.tolist():
        selection.learn(row)

    rows = rows[rows >= n_obj]
    if len(rows) == 0 or np.isnan(values[:n_obj]).any():
        return SelectedModels(selection.best, rows[:0], selection.best.take(rows[:0]), n_points)
    features = training.as_features(values[:n_obj])
    derived = Selection(features, values[rows], weights)
    for row in np.flatnonzero(derived.are_inexact() & (derived.losses < selection.losses[rows])):
        derived.learn(int(row))
    # The errors of the objectives' own models count too.
    regression = Regression(features, values[rows], derived.best, training.n_latest)
    caused = regression.predict(training.as_features(selection.predictions[:n_obj])).medians
    errors = np.hypot(caused - values[rows], derived.predictions - values[rows])
    wins = selection.loss(errors) < selection.losses[rows]
    selection.give_up(rows[wins])
    return SelectedModels(selection.best, rows[wins], derived.best.take(wins), n_points)


class OutputModels:
    """The selected models, fitted to the training data."""

    def __init__(self, training: TrainingData, selected: SelectedModels) -> None:
        self._training, self._rows, self.X = training, selected.derived, training.X
        values, n_latest = training.values, training.n_latest
        features = training.variables.feature_sets(training.X)
        self._regression = Regression(features, values, selected.settings, n_latest)
        self._left_out, self.noise_shares = self._regression.left_out, self._regression.noise_shares
        if len(self._rows):
            features, n_obj = training.as_features(values[: training.n_obj]), training.n_obj
            settings = selected.derived_settings
            self._derived = Regression(features, values[self._rows], settings, n_latest)
            self._left_out[self._rows] = self._from_objectives(self._left_out[:n_obj]).medians

    def _from_objectives(self, objectives: Floats) -> Prediction:
        return self._derived.predict(self._training.as_features(objectives))

    def relative_errors(self) -> Floats:
        """For each output, near the front: 0 is exact, and 1 no better than a constant."""
        focus = self._training.in_focus
        values = np.ma.masked_invalid(self._training.values[:, focus])
        errors = abs(self._left_out[:, focus] - values).mean(axis=1)
        spreads = abs(values - np.ma.median(values, axis=1, keepdims=True)).mean(axis=1)
        return np.ma.filled(errors / spreads, 0.0)

    def predict(self, X: Floats) -> Prediction:
        found = self._regression.predict(self._training.variables.feature_sets(X))
        if len(rows := self._rows):
            # From the objectives as predicted, and then with each in turn one deviation higher.
            n_obj = self._training.n_obj
            steps = np.eye(n_obj, n_obj + 1, 1)[..., None] * found.deviations[:n_obj, None]
            derived = self._from_objectives(
                (found.medians[:n_obj, None] + steps).reshape(n_obj, -1)
            )
            medians, own, skews = (part.reshape(len(rows), n_obj + 1, len(X)) for part in derived)
            caused = np.linalg.norm(medians - medians[:, :1], axis=1)
            found.medians[rows], found.skews[rows] = medians[:, 0], skews[:, 0]
            found.deviations[rows] = np.hypot(caused, own[:, 0])
        return found
