"""Which evaluations failed, and a model of where the next ones would.

Such failures are known as hidden constraints (Lee, Gramacy, Linkletter and Gray, 2011).
"""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from pymoo_rdex.algorithms.surrogate.models.rbf import Inputs, RBFKernel, RBFSystem
from pymoo_rdex.algorithms.surrogate.models.training import informative_rows
from pymoo_rdex.algorithms.surrogate.variables import Variables
from pymoo_rdex.kernels.jit import Bools, Floats
from pymoo_rdex.points import Points

# Tuned constants. `_least_penalty` says how the first four are used.
_LARGE, _HUGE = 1e6, 1e10
_JUMP, _JUMP_TO_REPEATED = 1e4, 30.0
_N_PROBES, _PROBE_STEP = 16, 0.05
_RELEVANCE_POWER, _LEAST_RELEVANCE = 0.7, 0.03
_STEP_KERNEL = RBFKernel(
    Inputs.PLAIN, squares=0.3, products=0.3, cubic=0.1, kinks=0.03, nugget=1e-5
)

# A numerical guard: a model of larger values would overflow.
_BEYOND_MODELS = 1e100


def usable_points(points: Points) -> tuple[Points, Bools]:
    """The points that a model can learn from, and which rows those are.

    The others failed, or hold a penalty value such as 1e12. An inequality that is met by
    such a value, or by minus infinity, is met like the slackest of the rest.
    """
    rows = np.flatnonzero(np.isfinite(points.CV))
    F, G, H = points.F[rows], points.G[rows], points.H[rows]
    is_ordinary = abs(G) < _least_penalties(G)
    slackest = np.where(is_ordinary, abs(G), 0).max(axis=0, initial=0)
    G = np.maximum(G, -slackest)
    is_fine = np.hstack((_least_penalties(F) > F, F > -_BEYOND_MODELS, is_ordinary | (G <= 0)))
    fine = is_fine.all(axis=1) & (abs(H) < _least_penalties(H)).all(axis=1)
    usable = np.isin(np.arange(len(points)), rows[fine])
    return replace(points.take(rows[fine]), G=G[fine]), usable


def _least_penalties(values: Floats) -> Floats:
    sizes = np.sort(np.minimum(abs(values), _BEYOND_MODELS), axis=0)
    return np.array([_least_penalty(column) for column in sizes.T])


def _least_penalty(sizes: Floats) -> float:
    """The least of the ascending sizes that is a penalty value, and not a real result.

    Penalties begin at a jump by the factor `_JUMP` to at least `_HUGE`. `_LARGE` is enough if the
    values above the jump are few or nearly equal. A largest value that occurs several times needs
    only a jump by `_JUMP_TO_REPEATED`.
    """
    below, above = sizes[:-1], sizes[1:]
    for i in np.flatnonzero((below > 0) & (above / _JUMP_TO_REPEATED > below)):
        is_level, are_few = above[i] > 0.99 * sizes[-1], i >= len(below) / 2
        if above[i] / _JUMP > below[i] and above[i] >= (_LARGE if is_level or are_few else _HUGE):
            return above[i]
        is_repeated = above[i] == sizes[-1] and i < len(below) - 1
        if is_repeated and len(np.unique(sizes[: i + 1])) > 2:
            return above[i]
    return _BEYOND_MODELS


class FailureModel:
    """A fit to 1 where an evaluation failed and to 0 elsewhere."""

    def __init__(
        self, variables: Variables, X: Floats, failed: Bools, targets: Floats, rng: Generator
    ) -> None:
        self._variables, features = variables, variables.features(X)
        latest = np.flatnonzero(failed)[-1:]
        rows = informative_rows(features, variables.features(targets), latest)
        features, labels = features[rows], failed[None, rows].astype(float)
        self._scales = np.ones(features.shape[1])
        for _ in range(2):  # a failure usually depends on a few of the variables
            self._fit(features, labels)
            self._scales = self._relevance(features, rng)
        self._fit(features, labels)

    def _fit(self, features: Floats, labels: Floats) -> None:
        self._system = RBFSystem(_STEP_KERNEL, features * self._scales)
        self._coefficients = self._system.fit(labels)[0]

    def _predict(self, features: Floats) -> Floats:
        return self._system.predict(self._coefficients, features * self._scales)[0]

    def _relevance(self, features: Floats, rng: Generator) -> Floats:
        """How much each feature matters, by the gradients of the fit. The mean square is 1."""
        n, width = features.shape
        probes = features[rng.integers(n, size=_N_PROBES)]
        moved = probes + _PROBE_STEP * np.eye(width + 1, width)[:, None]  # the last are not moved
        found = self._predict(moved.reshape(-1, width)).reshape(width + 1, -1)
        slopes = np.hypot.reduce(found[:-1] - found[-1], axis=1)
        relevance = np.fmax((slopes / slopes.max()) ** _RELEVANCE_POWER, _LEAST_RELEVANCE)
        return relevance / np.sqrt((relevance**2).mean())

    def risk(self, X: Floats) -> Floats:
        return self._predict(self._variables.features(X))
