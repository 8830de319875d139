"""The kernels that a model may take, and the fit of one kernel to a set of points."""

from enum import Enum
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from pymoo_rdex.algorithms.surrogate.models import algebra
from pymoo_rdex.kernels.jit import Floats

_N_PROBES, _PROBE_STEP = 16, 0.05
_RELEVANCE_POWER, _LEAST_RELEVANCE = 0.7, 0.03


class Inputs(Enum):
    PLAIN = "the variables"
    LOGS = "the logarithms of the variables that are never negative"
    OBJECTIVES = "the predicted objectives, for a constraint that limits them"


class RBFKernel(NamedTuple):
    """A linear trend, and the weights of further terms as in `algebra.covariances`."""

    inputs: Inputs
    squares: float = 0.0
    products: float = 0.0
    cubic: float = 0.0  # a radial basis, for any smooth function
    splines: float = 0.0  # a sum of smooth curves, one a variable
    kinks: float = 0.0  # the same with broken lines
    nugget: float = 1e-12  # noise; the least amount lets nearly equal points be fitted


LINEAR = RBFKernel(Inputs.PLAIN)
POWER_LAW = RBFKernel(Inputs.LOGS)
QUADRATIC = RBFKernel(Inputs.PLAIN, squares=1, products=0.01)
SMOOTH = RBFKernel(Inputs.PLAIN, squares=1, products=0.03, cubic=1e-3)
SMOOTH_IN_LOGS = RBFKernel(Inputs.LOGS, squares=0.1, products=0.03, cubic=1e-3)
ADDITIVE = RBFKernel(Inputs.PLAIN, squares=1, cubic=1e-4, splines=1e-2, kinks=1e-5)
RUGGED = RBFKernel(Inputs.PLAIN, cubic=1e-4, kinks=1e-2)
OF_OBJECTIVES = RBFKernel(Inputs.OBJECTIVES, cubic=1e-2, nugget=1e-10)

# Checkpoints hold positions in this list. The objectives must be fitted before the last kernel is.
KERNELS = [LINEAR, POWER_LAW, QUADRATIC, SMOOTH, SMOOTH_IN_LOGS, ADDITIVE, RUGGED, OF_OBJECTIVES]


class RBFSystem:
    """A kernel on given points. It is factorised once, and then fits any number of outputs."""

    def __init__(
        self, kernel: RBFKernel, features: Floats, relevance: Floats | None = None
    ) -> None:
        self.kernel, self._features = kernel, features
        scales = np.ones(features.shape[1]) if relevance is None else relevance
        self._middle, self._scales = features.mean(axis=0), scales / np.sqrt((scales**2).sum())
        self._centres = (features - self._middle) * self._scales
        terms = kernel.squares, kernel.products, kernel.cubic, kernel.splines, kernel.kinks
        self._weights = np.array(terms, dtype=float)
        self._root = algebra.inverse_root(self._covariances(features), kernel.nugget)
        self._root_transposed = algebra.transposed(self._root)
        self._inverse_diagonal = (self._root**2).sum(axis=0)

    def _covariances(self, features: Floats) -> Floats:
        scaled = (features - self._middle) * self._scales
        return algebra.covariances(self._centres, scaled, self._weights)

    def fit(self, values: Floats) -> tuple[Floats, Floats]:
        """The coefficients, and each value less its prediction from the others (Rippa, 1999)."""
        coefficients = algebra.product(algebra.product(values, self._root_transposed), self._root)
        return coefficients, coefficients / self._inverse_diagonal

    def predict(self, coefficients: Floats, features: Floats) -> Floats:
        return algebra.product(coefficients, self._covariances(features))

    def relevance(self, values: Floats, rng: Generator) -> Floats:
        """How much each feature matters to one output, by the slopes of its fit; at most 1."""
        n, width = self._features.shape
        probes = self._features[rng.integers(n, size=_N_PROBES)]
        moved = probes + _PROBE_STEP * np.eye(width + 1, width)[:, None]  # the last are not moved
        found = self.predict(self.fit(values)[0], moved.reshape(-1, width)).reshape(width + 1, -1)
        slopes = np.hypot.reduce(found[:-1] - found[-1], axis=1)
        return np.fmax((slopes / slopes.max()) ** _RELEVANCE_POWER, _LEAST_RELEVANCE)
