"""The covariance function of all models: a sum of terms whose weights are learnt from the data.

Each variable has a line, a parabola, a smooth curve, a broken line and short steps of its own. The
variables act together through their products, and through the Matérn functions of order 5/2 and
1/2. The last term is noise. See Rasmussen and Williams, "Gaussian Processes for Machine Learning"
(2006), chapter 4. The features have a range of about 1 and a mean of 0.
"""

from typing import Self

import numpy as np

from pymoo_rdex.kernels.jit import Floats, lean_kernel

# The prior of each term: its usual weight, for all variables together, and the standard deviation
# of that weight's logarithm. An output is mostly a line and a smooth surface. A strong
# polynomial would send a search to the corners. A rough term can pass for noise, so it needs more
# evidence than noise does.
_PRIORS = {
    "line": (1, 4),
    "parabola": (0.01, 4),
    "product": (0.01, 2),
    "distance": (4, 1),
    "curve": (0.03, 3),
    "kink": (0.001, 3),
    "step": (0.0001, 3),
    "smooth": (1, 3),
    "rough": (0.01, 2),
    "noise": (0.003, 6),
}
_TERMS, _N_OWN = tuple(_PRIORS), 7  # the first terms have a weight for each variable
_USUAL_WEIGHTS, _TERM_SPREADS = np.array([*_PRIORS.values()]).T
# A variable that matters in one term is likely to matter in the others.
_VARIABLE_SPREAD, _PAIR_SPREAD = 1.5, 1.0
_STEP_WIDTH = 0.015  # as a share of the range: about one step of a variable that is rounded inside

# Numerical guards.
_CONSTANT = 10.0  # the variance of the constant term
_LEAST_NOISE = 1e-11


class Covariance:
    """`parameters` are the logarithms of factors on the usual weights.

    There is one for each term, then one for each variable, then one for each pair of the two.
    """

    def __init__(self, parameters: Floats) -> None:
        self.parameters = parameters
        by_term, rest = parameters[: len(_TERMS)], parameters[len(_TERMS) :].reshape(_N_OWN + 1, -1)
        weights = _USUAL_WEIGHTS * np.exp(by_term)
        self._own = weights[:_N_OWN, None] * np.exp(rest[0] + rest[1:]) / rest.shape[1]
        self._smooth, self._rough, self.learnt_noise = weights[_N_OWN:]
        self.noise = float(self.learnt_noise + _LEAST_NOISE)
        self._is_trend = not self._smooth

    @classmethod
    def usual(cls, n_features: int, without: tuple[str, ...] = ()) -> Self:
        by_term = [-np.inf if term in without else 0.0 for term in _TERMS]
        return cls(np.append(by_term, np.zeros((_N_OWN + 1) * n_features)))

    @classmethod
    def trend(cls, n_features: int, terms: tuple[str, ...]) -> Self:
        """Only these terms, each with a weight of 1."""
        by_term = [-np.log(_PRIORS[term][0]) if term in terms else -np.inf for term in _TERMS]
        return cls(np.append(by_term, np.zeros((_N_OWN + 1) * n_features)))

    def between(self, U: Floats, V: Floats) -> Floats:
        return self.with_parts(U, V)[0]

    def with_parts(self, U: Floats, V: Floats) -> tuple[Floats, ...]:
        """The covariances without the noise, and then the matrices that `gradient` needs."""
        line, parabola, product = self._own[:3]
        products = (U * product) @ V.T
        total = (U * line) @ V.T + (U * U * parabola) @ (V * V).T + products**2 + _CONSTANT
        if self._is_trend:
            return (total,)
        squares = np.zeros_like(total)
        _add_gaps(np.ascontiguousarray(U), np.ascontiguousarray(V.T), self._own[3:], squares, total)
        distances = np.sqrt(squares)
        decays = np.exp(-distances)
        total += decays * (self._smooth * (1 + distances + squares / 3) + self._rough)
        return total, products, distances, decays

    def variances(self, U: Floats) -> Floats:
        """The diagonal of `between(U, U)`."""
        (line, parabola, product), squares = self._own[:3], U * U
        trend = squares @ line + squares**2 @ parabola + (squares @ product) ** 2 + _CONSTANT
        return trend + self._own[4:].sum() + self._smooth + self._rough

    def gradient(self, U: Floats, M: Floats, parts: list[Floats]) -> Floats:
        """Of Σ M ∘ (K + noise · I) by the parameters, for a symmetric M and K = `between(U, U)`."""
        products, distances, decays = parts
        decayed = M * decays
        slopes = self._smooth * (1 + distances) / 6 + self._rough / (2 * distances + 1e-6)
        by_square = -decayed * slopes
        np.fill_diagonal(by_square, 0)

        def with_dots(matrix: Floats, V: Floats) -> Floats:
            return (matrix @ V * V).sum(axis=0)

        of_gaps = np.zeros((3, U.shape[1], len(U)))
        _add_gap_sums(np.ascontiguousarray(U.T), M * (2 - np.eye(len(U))), of_gaps)
        own = self._own * [
            with_dots(M, U),
            with_dots(M, U * U),
            2 * with_dots(M * products, U),
            2 * (by_square.sum(axis=0) @ U**2 - with_dots(by_square, U)),
            *of_gaps.sum(axis=2),
        ]
        smooth = self._smooth * np.vdot(decayed, 1 + distances + distances**2 / 3)
        shared = smooth, self._rough * decayed.sum(), self.learnt_noise * M.trace()
        return np.concatenate((own.sum(axis=1), shared, own.sum(axis=0), own.ravel()))

    def prior_gradient(self) -> Floats:
        """Of the logarithm of the parameters' normal prior."""
        others = np.repeat([_VARIABLE_SPREAD, _PAIR_SPREAD], [self._own.shape[1], self._own.size])
        return -self.parameters / np.append(_TERM_SPREADS, others) ** 2


@lean_kernel
def _shapes(gap: float) -> tuple[float, float, float]:
    """The correlations of a smooth curve (Wendland, 1995), a broken line and short steps."""
    near = max(1.0 - gap, 0.0)
    return near * near * near * (1.0 + 3.0 * gap), near, max(1.0 - gap * (1.0 / _STEP_WIDTH), 0.0)


@lean_kernel
def _add_gaps(
    rows: Floats, columns: Floats, weights: Floats, squares: Floats, total: Floats
) -> None:
    """Add the weighted squared distances to `squares`, and the weighted `_shapes` to `total`."""
    for i in range(len(rows)):
        square, row = squares[i], total[i]
        for k in range(len(columns)):
            u, values = rows[i, k], columns[k]
            scale, a, b, c = weights[0, k], weights[1, k], weights[2, k], weights[3, k]
            for j in range(len(row)):
                gap = abs(u - values[j])
                curve, kink, step = _shapes(gap)
                square[j] += scale * gap * gap
                row[j] += a * curve + b * kink + c * step


@lean_kernel
def _add_gap_sums(columns: Floats, weights: Floats, out: Floats) -> None:
    """Sum the lower triangle of `weights` times `_shapes` into out[shape, variable, column]."""
    for k in range(len(columns)):
        values, curves, kinks, steps = columns[k], out[0, k], out[1, k], out[2, k]
        for i in range(len(weights)):
            u, row = values[i], weights[i]
            for j in range(i + 1):
                curve, kink, step = _shapes(abs(u - values[j]))
                curves[j] += row[j] * curve
                kinks[j] += row[j] * kink
                steps[j] += row[j] * step
