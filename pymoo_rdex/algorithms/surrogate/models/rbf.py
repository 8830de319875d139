"""Interpolation by radial basis functions (RBF) with a polynomial trend.

The trend is written as a part of the kernel. A fit is then the mean of a Gaussian process, and
has a standard deviation too (Rasmussen and Williams, "Gaussian Processes for Machine Learning",
2006, sections 2.2 and 5.4.2).
"""

import math
from enum import Enum
from typing import NamedTuple

import numpy as np

from pymoo_rdex.algorithms.surrogate.models import algebra
from pymoo_rdex.algorithms.surrogate.models.ard import ARDKernel
from pymoo_rdex.kernels.jit import Floats


class Inputs(Enum):
    PLAIN = "the variables"
    LOGS = "the logarithms of the variables that are never negative"
    OBJECTIVES = "the predicted objectives, for a constraint that limits them"


class RBFKernel(NamedTuple):
    """A linear trend, and the weights of further terms as in `algebra.covariances`."""

    inputs: Inputs
    squares: float = 0.0
    products: float = 0.0
    cubic: float = 0.0  # a radial basis function, for any smooth output
    splines: float = 0.0  # a sum of smooth curves, one for each variable
    kinks: float = 0.0  # the same with broken lines
    # A faint linear radial basis function. It makes even a trend pass through every point, so
    # that a point which just missed a constraint corrects the model around it.
    cone: float = 1e-9
    nugget: float = 1e-12  # noise; the least amount lets nearly equal points be fitted

    def covariances(self, U: Floats, V: Floats) -> Floats:
        scale = 1 / math.sqrt(U.shape[1])  # the diagonal of the space gets the length 1
        weights = [self.squares, self.products, self.cubic, self.splines, self.kinks, self.cone]
        return algebra.covariances(scale * U, scale * V, np.array(weights, dtype=float))

    def variances(self, U: Floats) -> Floats:
        """The diagonal of `covariances(U, U)`."""
        squares = U * U / U.shape[1]
        dots = squares.sum(axis=1)
        return 1 + dots + self.squares * (squares * squares).sum(axis=1) + self.products * dots**2


# The weights are tuned constants.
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
    """A kernel on given points. It is factorised once, and then fits any number of outputs.

    Values and coefficients have one row for each output, and one column for each point.
    """

    def __init__(self, kernel: RBFKernel | ARDKernel, features: Floats) -> None:
        self._kernel, self._middle = kernel, features.mean(axis=0)
        self._centres = features - self._middle
        self._root = algebra.inverse_root(self._covariances(features), kernel.nugget)
        self._root_transposed = algebra.transposed(self._root)
        self._inverse_diagonal = (self._root**2).sum(axis=0)

    def _covariances(self, features: Floats) -> Floats:
        return self._kernel.covariances(self._centres, features - self._middle)

    def fit(self, values: Floats) -> tuple[Floats, Floats]:
        """The coefficients, and each value less its prediction from the others (Rippa, 1999)."""
        coefficients = algebra.product(algebra.product(values, self._root_transposed), self._root)
        return coefficients, coefficients / self._inverse_diagonal

    def standardised(self, errors: Floats) -> Floats:
        """Leave-one-out errors, in units of the standard deviation that the kernel expects."""
        return errors * np.sqrt(self._inverse_diagonal)

    def predict(self, coefficients: Floats, features: Floats) -> Floats:
        return algebra.product(coefficients, self._covariances(features))

    def predict_with_deviation(
        self, coefficients: Floats, features: Floats
    ) -> tuple[Floats, Floats]:
        """The predictions, and the standard deviation that the kernel expects at each point."""
        covariances = self._covariances(features)
        known = algebra.product(self._root, covariances)
        unknown = self._kernel.variances(features - self._middle) - (known * known).sum(axis=0)
        deviations = np.sqrt(np.maximum(unknown, 0) + self._kernel.nugget)
        return algebra.product(coefficients, covariances), deviations
