"""A kernel that learns how each variable acts on an output: automatic relevance determination.

The kernel is a sum of terms, and each term has a variance of its own. Every variable has four
terms: a line, a parabola, a broken line, and steps over a short distance. Four more terms are
shared: products of variables, a wide and a narrow radial basis function, and noise. The variances
maximise the marginal likelihood, by the fixed-point iteration of MacKay ("Bayesian interpolation",
1992; also Tipping, "Sparse Bayesian learning and the relevance vector machine", 2001).

A simulator may round some variables, so that an output jumps with them. This kernel then knows
that a change of those variables is a risk, and that a change of the others is not.
"""

import numpy as np

from pymoo_rdex.algorithms.surrogate.models import algebra
from pymoo_rdex.kernels.jit import Floats, kernel

N_OWN_TERMS, N_SHARED_TERMS = 4, 4

# Tuned constants.
_FIRST_OWN = np.array([10, 10, 0.1, 0.01])  # the variances at the start, for all variables together
_FIRST_SHARED = np.array([10, 1, 0.03, 1e-3])
_TERM_SIZES = np.array([1 / 12, 1 / 180, 1 / 3, 0.3])  # how much each own term varies over a range
_STEP_WIDTH = 0.015  # as a share of a variable's range
_WIDE, _NARROW = 3.0, 60.0  # the radial basis functions are 1 / (1 + this × distance²)
_N_ITERATIONS, _MOST_POINTS = 6, 120
_PRIOR_WEIGHT = 0.1  # in points
_PRIOR_SHARE = 0.1  # of a term's usual variance: most variables are expected to matter little

# Numerical guards.
_CONSTANT = 10.0  # the variance of the constant term
_LEAST_VARIANCE, _MOST_VARIANCE, _TINY = 1e-10, 1e4, 1e-12


class ARDKernel:
    """For features with a range of 1 and a mean of 0.

    `parameters` holds the variances: each own term for all variables, then the shared terms.
    """

    def __init__(self, parameters: Floats) -> None:
        self.parameters, self.nugget = parameters, float(parameters[-1])
        self._own = parameters[:-N_SHARED_TERMS].reshape(N_OWN_TERMS, -1)
        self._shared = parameters[-N_SHARED_TERMS:]
        # The variables that matter on their own also count most in the shared terms.
        sizes = np.sqrt((self._own * _TERM_SIZES[:, None]).sum(axis=0))
        self._relevance = sizes / sizes.sum()

    @classmethod
    def fitted(cls, features: Floats, values: Floats) -> "ARDKernel":
        """The kernel that best explains one output at the latest points."""
        U, values = (features - features.mean(axis=0))[-_MOST_POINTS:], values[-_MOST_POINTS:]
        values, width = (values - values.mean()) / (values.std() or 1.0), U.shape[1]
        found = cls(np.append(np.repeat(_FIRST_OWN / width, width), _FIRST_SHARED))
        for _ in range(_N_ITERATIONS):
            found = found._improved(U, values)
        return found

    def covariances(self, U: Floats, V: Floats) -> Floats:
        out, scratch = np.zeros((len(U), len(V))), np.empty((2, len(V)))
        rows, columns = np.ascontiguousarray(U), algebra.transposed(V)
        _add_covariances(rows, columns, self._own, self._shared, self._relevance, scratch, out)
        return out

    def variances(self, U: Floats) -> Floats:
        """The diagonal of `covariances(U, U)`."""
        squares, (line, parabola, *rough) = U * U, self._own
        own = (squares * (line + squares * parabola)).sum(axis=1) + np.sum(rough)
        products, wide, narrow, _ = self._shared
        shared = products * (squares * self._relevance).sum(axis=1) ** 2 + wide + narrow
        return _CONSTANT + own + shared

    def _improved(self, U: Floats, values: Floats) -> "ARDKernel":
        """One step of θ ← θ αᵀ K_θ α / tr(K⁻¹ K_θ), where α = K⁻¹ y and K_θ is θ's term of K."""
        root = algebra.inverse_root(self.covariances(U, U), self.nugget)
        inverse = algebra.product(root.T, root)
        alpha = (inverse * values).sum(axis=1)
        traces = self._traces(U, np.outer(alpha, alpha), inverse)
        fit, degrees_of_freedom = np.maximum(self.parameters * traces, _TINY)
        explained = self.parameters * fit

        # A weak prior keeps a few points from switching a term off for good.
        by_term = np.array([explained, degrees_of_freedom])[:, :-N_SHARED_TERMS]
        usual = np.divide(*by_term.reshape(2, N_OWN_TERMS, -1).sum(axis=2))
        prior = np.append(np.repeat(_PRIOR_SHARE * usual, U.shape[1]), self._shared)
        parameters = (explained + _PRIOR_WEIGHT * prior) / (degrees_of_freedom + _PRIOR_WEIGHT)
        return ARDKernel(parameters.clip(_LEAST_VARIANCE, _MOST_VARIANCE))

    def _traces(self, U: Floats, *matrices: Floats) -> Floats:
        """tr(M K_θ) for each symmetric matrix M (rows) and each term at variance 1 (columns)."""
        V, identity = U * np.sqrt(self._relevance), np.eye(len(U))
        gaps, products = algebra.squared_distances(V, V), algebra.product(V, V.T) ** 2
        shared = products, 1 / (1 + _WIDE * gaps), 1 / (1 + _NARROW * gaps), identity
        traces = []
        for matrix in matrices:
            own = np.zeros((N_OWN_TERMS, U.shape[1], len(U)))
            _add_own_traces(algebra.transposed(U), matrix * (2 - identity), own)
            traces.append(np.append(own.sum(axis=2), [(term * matrix).sum() for term in shared]))
        return np.array(traces)


@kernel
def _add_covariances(
    rows: Floats,
    columns: Floats,
    own: Floats,
    shared: Floats,
    relevance: Floats,
    scratch: Floats,
    out: Floats,
) -> None:
    dots, gaps = scratch[0], scratch[1]
    products, wide, narrow = shared[0], shared[1], shared[2]
    for i in range(len(rows)):
        row = out[i]
        for j in range(len(row)):
            dots[j] = gaps[j] = 0.0
        for k in range(len(columns)):
            u, values, weight = rows[i, k], columns[k], relevance[k]
            line, parabola, broken, steps = own[0, k], own[1, k], own[2, k], own[3, k]
            for j in range(len(row)):
                dot, gap = u * values[j], abs(u - values[j])
                dots[j] += weight * dot
                gaps[j] += weight * gap * gap
                near = max(1.0 - gap * (1.0 / _STEP_WIDTH), 0.0)
                row[j] += dot * (line + parabola * dot) + broken * (1.0 - gap) + steps * near
        for j in range(len(row)):
            row[j] += _CONSTANT + products * dots[j] * dots[j]
            row[j] += wide / (1.0 + _WIDE * gaps[j]) + narrow / (1.0 + _NARROW * gaps[j])


@kernel
def _add_own_traces(columns: Floats, weights: Floats, out: Floats) -> None:
    """Sum the lower triangle of `weights` times each own term, into out[term, variable, column]."""
    for k in range(len(columns)):
        values = columns[k]
        line, parabola, broken, steps = out[0, k], out[1, k], out[2, k], out[3, k]
        for i in range(len(weights)):
            u, row = values[i], weights[i]
            for j in range(i + 1):
                dot = u * values[j]
                line[j] += row[j] * dot
                parabola[j] += row[j] * dot * dot
            for j in range(i + 1):
                gap = abs(u - values[j])
                broken[j] += row[j] * (1.0 - gap)
                steps[j] += row[j] * max(1.0 - gap * (1.0 / _STEP_WIDTH), 0.0)
