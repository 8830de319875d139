"""A model of one output, with its expected error and its cross-validated fit."""

import numpy as np

from pymoo_rdex.kernels.jit import Floats, Ints
from pymoo_rdex.models.covariance import Covariance
from pymoo_rdex.models.process import GaussianProcess, one_thread
from pymoo_rdex.models.selection import Selection, Settings
from pymoo_rdex.models.transforms import OutputTransforms
from pymoo_rdex.models.variables import Variables

LEAST_POINTS = 3
_COVERAGE = 2 / 3  # the share of new results that lie within one error
_N_FOLDS, _ENOUGH_UNSEEN = 3, 100  # that many errors give the share to within about 5%

# Limits on time and memory.
_MOST_POINTS, _MOST_FOR_SELECTION = 800, 250
_CHUNK = 128

# A numerical guard: larger values would overflow.
BEYOND_MODELS = 1e100


class Model:
    """A Gaussian process with given settings. `Model.fitted` makes one."""

    r2: float  # the share of the variance that it explains at points which it has not seen

    def __init__(self, variables: Variables, X: Floats, y: Floats, settings: Settings) -> None:
        self._variables, self._in_logs = variables, bool(settings.in_logs[0])
        self._transform = OutputTransforms(y[None], settings.poles)
        covariance = Covariance(settings.parameters[0])
        self._process = GaussianProcess(covariance, variables.features(X, self._in_logs))
        self._coefficients, errors = self._process.fit(self._transform.transformed)
        means, deviations = self._transform.transformed - errors, self._process.left_out_deviations
        self._scale = float(np.quantile(abs(errors) / deviations, _COVERAGE))
        # The leave-one-out predictions, and the errors that it expects of them.
        self._left_out = self._transform.inverse(means)[0]
        self._widths = self._half_widths(means, deviations)

    @classmethod
    def fitted(cls, variables: Variables, X: Floats, y: Floats) -> "Model":
        """From encoded points, oldest first. Rows in which `y` is not finite are left out.

        The errors and `r2` come from leave-one-out predictions, at points that had no part in the
        choice of the covariance. Those that had would look better than new ones.
        """
        rows = np.flatnonzero(abs(y) < BEYOND_MODELS)
        if len(rows) < LEAST_POINTS:
            raise ValueError(f"a model needs at least {LEAST_POINTS} results; got {len(rows)}")
        n_latest = _MOST_POINTS // 2  # a run's latest points are those near its front
        rows = np.append(_spaced(rows[:-n_latest], _MOST_POINTS - n_latest), rows[-n_latest:])
        X, y, rows = X[rows], y[rows], np.arange(len(rows))

        def selected_by(seen: Ints) -> "Model":
            # With the extremes, since no value may lie beyond the pole of the transform.
            seen = np.union1d(seen, [y.argmin(), y.argmax()])
            selection = Selection(
                variables.feature_sets(X[seen]), y[None, seen], np.ones(len(seen))
            )
            if selection.are_inexact()[0]:
                selection.learn(0)
            return cls(variables, X, y, selection.best)

        with one_thread(), np.errstate(all="ignore"):
            model = selected_by(seen := _spaced(rows, _MOST_FOR_SELECTION))
            checks = [(model, np.setdiff1d(rows, seen))]
            if len(rows) - len(seen) < _ENOUGH_UNSEEN:
                folds = [rows[k::_N_FOLDS] for k in range(_N_FOLDS)]
                checks = [(selected_by(np.setdiff1d(rows, fold)), fold) for fold in folds]
            errors = np.concatenate([(each._left_out - y)[fold] for each, fold in checks])
            values = np.concatenate([y[fold] for _, fold in checks])
            model.r2 = float(1 - np.mean(errors**2) / values.var()) if np.ptp(values) else np.nan
            # The folds' transforms differ, so their errors are compared in the output's own units.
            ratios = abs(errors) / np.concatenate([model._widths[fold] for _, fold in checks])
            model._scale *= float(np.quantile(np.where(ratios < np.inf, ratios, 1), _COVERAGE))
        return model

    def predict(self, X: Floats) -> Floats:
        with one_thread():
            means = [self._process.means(self._coefficients, U) for U in self._chunks(X)]
        return self._transform.inverse(np.hstack(means))[0]

    def errors(self, X: Floats) -> Floats:
        """About two in three new results lie within this distance of the prediction."""
        with one_thread():
            parts = [self._process.predict(self._coefficients, U) for U in self._chunks(X)]
        means, deviations = map(np.hstack, zip(*parts, strict=True))
        return self._half_widths(means, deviations)

    def _half_widths(self, means: Floats, deviations: Floats) -> Floats:
        inverse, reach = self._transform.inverse, self._scale * deviations
        return (inverse(means + reach) - inverse(means - reach))[0] / 2

    def _chunks(self, X: Floats) -> list[Floats]:
        return np.array_split(self._variables.features(X, self._in_logs), 1 + len(X) // _CHUNK)


def _spaced(rows: Ints, most: int) -> Ints:
    return rows[np.linspace(0, len(rows) - 1, min(most, len(rows))).round().astype(int)]
