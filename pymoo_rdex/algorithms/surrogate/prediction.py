"""What the surrogate models expect of points that have not been evaluated.

A candidate's gain is weighted by its probability of feasibility, as in constrained expected
improvement (Schonlau, Welch and Jones, 1998).
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.spatial.distance import cdist

from pymoo_rdex.algorithms.surrogate.calibration import Calibration
from pymoo_rdex.algorithms.surrogate.domain import Domain
from pymoo_rdex.algorithms.surrogate.infill import ranked
from pymoo_rdex.algorithms.surrogate.observations import Observations
from pymoo_rdex.algorithms.surrogate.outputs import OutputModels
from pymoo_rdex.kernels.jit import Bools, Floats, Ints
from pymoo_rdex.kernels.violation import EQUALITY_TOLERANCE
from pymoo_rdex.models.transforms import Prediction

_CAREFUL, _BOLD = 0.6, 0.01  # the least probability of feasibility that a candidate needs
_OPTIMISM = 1.0  # in standard deviations, which about one result in six beats
# Standard deviations that are added to an inequality when its violation is measured. A point that
# is moved onto it then has three chances in four.
_MARGIN = 0.7
_MOST_RISK = 0.2  # of a failure, which unlike a violation teaches nothing about the outputs
_LOGISTIC = 1.7  # makes the logistic distribution match the normal one, but with heavier tails

# Numerical guards.
_ROUNDING = 1e-8  # of a model, relative to its output's size
_SAME_POINT = 1e-9  # a distance
_LEAST_VIOLATION = 1e-12
_WILDEST = 1e9  # a scaled prediction


@dataclass
class Candidates:
    """Points with their predictions."""

    X: Floats
    F: Floats  # scaled to the front
    violation: Floats  # 0 if the point may well be feasible
    probability: Floats  # that it meets all inequalities
    distance: Floats  # to the nearest evaluated point

    def __len__(self) -> int:
        return len(self.X)

    @classmethod
    def joined(cls, *parts: Self) -> Self:
        names = vars(parts[0])
        return cls(**{name: np.concatenate([vars(part)[name] for part in parts]) for name in names})

    def take(self, rows: Ints | Bools) -> "Candidates":
        return Candidates(**{name: values[rows] for name, values in vars(self).items()})

    def best(self, front: Floats, count: int) -> "Candidates":
        return self.take(ranked(self.F, self.violation, front, count, self.probability)[0])

    def added_to(self, front: Floats) -> Floats:
        """The front as it will be if these predictions come true."""
        return np.vstack((front, self.F[self.violation <= 0]))


class Surrogate:
    """The models of one proposal.

    A careful one wants a likely gain. A bold one may take a small chance of a large gain: it lowers
    each objective by its uncertainty, and accepts a candidate that is unlikely to be feasible.
    """

    def __init__(
        self,
        observations: Observations,
        domain: Domain,
        outputs: OutputModels,
        calibration: Calibration,
        is_careful: bool,
    ) -> None:
        self.observations, self.domain = observations, domain
        self.outputs, self._calibration = outputs, calibration
        self._optimism = 0.0 if is_careful else _OPTIMISM
        self._least_probability = _CAREFUL if is_careful else _BOLD
        n_obj, n_ieq, sizes = observations.n_obj, observations.n_ieq, observations.constraint_sizes
        self._inequalities = slice(n_obj, n_obj + n_ieq)
        self._ends = n_obj, n_obj + n_ieq, n_obj + n_ieq + observations.n_eq  # of F, G and H
        self._least_deviations = _ROUNDING / 10 * sizes[:n_ieq, None]
        self._tolerances = np.maximum(EQUALITY_TOLERANCE / 2, _ROUNDING * sizes[n_ieq:])
        self._known = domain.variables.features(outputs.X)
        self._most_risk = _MOST_RISK
        if observations.has_hidden_constraint:  # failures at random are a risk at any point
            best = outputs.predict(observations.X[observations.elite[:1]])
            self._most_risk += max(best.medians[-1, 0], 0)

    def _predict(self, X: Floats, margin: float) -> tuple[Prediction, list[Floats]]:
        """Also F with the optimism, G with the margin, H, and the hidden constraint if any."""
        plain = self.outputs.predict(X)
        found = self._calibration.corrected(plain)
        found.deviations[self._inequalities] += self._least_deviations
        # A limit that is met exactly, as whole numbers can meet it, is met.
        G = found.medians[self._inequalities]
        G -= 10 * self._least_deviations * (abs(G) < self._least_deviations)
        scores = np.full((len(found.medians), 1), margin)
        scores[: self._ends[0]] = -self._optimism
        values = np.vstack((found.at(scores)[: self._ends[1]], plain.medians[self._ends[1] :]))
        return found, np.hsplit(values.T, self._ends)

    def _probability(self, prediction: Prediction) -> Floats:
        """Of meeting all inequalities, if their errors are independent."""
        scores = prediction.scores(0.0)[self._inequalities]
        return np.fmax((1 / (1 + np.exp(-_LOGISTIC * scores))).prod(axis=0), 0)

    def constraints(self, X: Floats) -> Floats:
        """Inequalities with their margins, then equalities, in units of their usual sizes."""
        _, G, H, _ = self._predict(X, _MARGIN)[1]
        return _bounded(np.hstack((G, H)) / self.observations.constraint_sizes)

    def predict(self, X: Floats, margin: float = _MARGIN) -> Candidates:
        observations, domain = self.observations, self.domain
        prediction, (F, G, H, risk) = self._predict(X, margin)
        if (is_cheap := domain.cheap_columns[: observations.n_obj]).any():
            F[:, is_cheap] = domain.cheap_scores(X)[:, : is_cheap.sum()]
        if observations.epsilon:  # the constraints are relaxed, so feasibility is not the aim
            probability = np.ones(len(X))
            violation = observations.violation(G, H, self._tolerances) - observations.epsilon
        else:
            probability = self._probability(prediction)
            is_unlikely = probability < self._least_probability
            violation = observations.violation(G * is_unlikely[:, None], H, self._tolerances)
            violation += _LEAST_VIOLATION * is_unlikely
        violation = np.maximum(violation, 0) + np.maximum(risk - self._most_risk, 0).sum(axis=1)
        return Candidates(
            X=X,
            F=_bounded(observations.scaled(F)),
            violation=_bounded(violation),
            probability=probability,
            distance=cdist(domain.variables.features(X), self._known).min(axis=1),
        )

    def assess(self, X: Floats, margin: float = _MARGIN) -> Candidates:
        """The repaired points. Those that may not be evaluated rank last."""
        found = self.predict(X := self.domain.repaired(X), margin)
        cheap = self.domain.violations(X)
        barred = (cheap > 0) | (found.distance < _SAME_POINT) | ~self.domain.are_new(X)
        found.violation[barred] = _WILDEST * (2 + cheap[barred])
        return found


def _bounded(values: Floats) -> Floats:
    """NaN becomes the worst value."""
    return np.fmax(np.fmin(values, _WILDEST), -_WILDEST)
