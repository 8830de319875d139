"""Gaussian process regression. Equation numbers are those of Rasmussen and Williams (2006)."""

from contextlib import AbstractContextManager
from functools import cache
from typing import Any

import numpy as np
from scipy.linalg import lapack

from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.models.covariance import Covariance

_N_ITERATIONS = 20  # more do not improve the predictions
_FIRST_STEP, _LONGEST_STEP = 0.3, 2.0  # of a logarithm
_GROW, _SHRINK = 1.2, 0.5  # Rprop's own


@cache
def _controller() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def one_thread() -> AbstractContextManager[Any]:
    """BLAS threads slow small matrices down, and their number would change a seeded run."""
    return _controller().limit(limits=1, user_api="blas")


class GaussianProcess:
    """A covariance on given points. It is factorised once, and then fits any number of outputs.

    Values and coefficients have one row for each output, and one column for each point.
    """

    def __init__(self, covariance: Covariance, features: Floats) -> None:
        self._covariance, self._middle = covariance, features.mean(axis=0)
        self._centres = features - self._middle
        matrix = covariance.between(self._centres, self._centres)
        self._root, self.noise = _inverse_root(matrix, covariance.noise)
        self.left_out_deviations = (self._root**2).sum(axis=0) ** -0.5

    def innovations(self, values: Floats) -> Floats:
        """Each value less its prediction from the earlier ones, in standard deviations."""
        return values @ self._root.T

    def surprises(self, values: Floats) -> Floats:
        """Minus the log marginal likelihood for each point, at the most likely scale (eq. 5.8)."""
        spreads = np.linalg.norm(self.innovations(values), axis=1)
        return np.log(spreads) - np.log(self._root.diagonal()).mean()

    def fit(self, values: Floats) -> tuple[Floats, Floats]:
        """The coefficients, and each value less its prediction from all the others (eq. 5.12)."""
        coefficients = self.innovations(values) @ self._root
        return coefficients, coefficients * self.left_out_deviations**2

    def means(self, coefficients: Floats, features: Floats) -> Floats:
        return coefficients @ self._covariance.between(self._centres, features - self._middle)

    def predict(self, coefficients: Floats, features: Floats) -> tuple[Floats, Floats]:
        """The means, and the standard deviation of a new result (eq. 2.25 and 2.26, with noise)."""
        U = features - self._middle
        covariances = self._covariance.between(self._centres, U)
        unknown = self._covariance.variances(U) - ((self._root @ covariances) ** 2).sum(axis=0)
        return coefficients @ covariances, np.sqrt(np.maximum(unknown, 0) + self.noise)


def most_probable(features: Floats, values: Floats) -> Covariance:
    """The covariance with the largest marginal likelihood times prior, for values with mean 0.

    The optimiser is Rprop (Riedmiller and Braun, 1993). It uses only the signs of the gradient, so
    the result does not depend on how a processor rounds.
    """
    U, values = features - features.mean(axis=0), values / (abs(values).max() or 1.0)
    found = Covariance.usual(U.shape[1])
    steps, before = np.full(len(found.parameters), _FIRST_STEP), np.zeros(len(found.parameters))
    for _ in range(_N_ITERATIONS if values.any() else 0):
        matrix, *parts = found.with_parts(U, U)
        root = _inverse_root(matrix, found.noise)[0]
        inverse = root.T @ root
        alpha = inverse @ values
        # Eq. 5.9, with the most likely common factor of all terms.
        M = (np.outer(alpha, alpha) * (len(U) / (alpha @ values)) - inverse) / 2
        signs = np.sign((found.gradient(U, M, parts) + found.prior_gradient()).round(4))
        has_turned = signs * before < 0
        steps *= np.where(has_turned, _SHRINK, np.where(signs * before > 0, _GROW, 1))
        before, steps = signs * ~has_turned, np.minimum(steps, _LONGEST_STEP)
        found = Covariance(found.parameters + before * steps)
    return found


def _inverse_root(matrix: Floats, noise: float) -> tuple[Floats, float]:
    """L⁻¹, where L Lᵀ = matrix + noise · I, and that noise. It grows to outweigh the rounding."""
    while noise < np.inf:
        root, error = lapack.dpotrf(matrix + noise * np.eye(len(matrix)), lower=True)
        if not error and root.diagonal().min() ** 2 > noise / 2:
            return lapack.dtrtri(root, lower=True)[0], noise
        noise *= 100
    raise FloatingPointError("the matrix is not finite")
