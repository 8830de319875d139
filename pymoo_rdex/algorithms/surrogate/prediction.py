"""What the models expect of points that have not been evaluated."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pymoo_rdex.algorithms.surrogate.domain import Domain
from pymoo_rdex.algorithms.surrogate.infill import ranked
from pymoo_rdex.algorithms.surrogate.models.failures import FailureModel
from pymoo_rdex.algorithms.surrogate.models.outputs import OutputModels
from pymoo_rdex.algorithms.surrogate.observations import Observations
from pymoo_rdex.kernels.jit import Bools, Floats, Ints
from pymoo_rdex.kernels.violation import EQUALITY_TOLERANCE

_MARGIN = 0.7  # on each inequality
_MOST_RISK = 0.3  # of a failure
_ROUNDING = 1e-8  # of a model, relative to its output's size
_SAME_POINT = 1e-9  # a distance
_WILDEST = 1e9  # a scaled prediction


@dataclass
class Candidates:
    X: Floats
    F: Floats  # scaled to the front
    violation: Floats
    distance: Floats  # to the nearest evaluated point

    def __len__(self) -> int:
        return len(self.X)

    @classmethod
    def joined(cls, *parts: Self) -> Self:
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        return cls(*map(np.concatenate, columns))

    def take(self, rows: Ints | Bools) -> "Candidates":
        return Candidates(self.X[rows], self.F[rows], self.violation[rows], self.distance[rows])

    def best(self, front: Floats, count: int) -> "Candidates":
        return self.take(ranked(self.F, self.violation, front, count)[0])

    def added_to(self, front: Floats) -> Floats:
        """The front as it will be if these predictions come true."""
        return np.vstack((front, self.F[self.violation <= 0]))


class Surrogate:
    """Margins and optimism count in usual errors, which grow with the distance from the data."""

    def __init__(
        self,
        observations: Observations,
        domain: Domain,
        outputs: OutputModels,
        failures: FailureModel | None,
        optimism: float,
    ) -> None:
        self.observations, self.domain = observations, domain
        self._outputs, self._failures, self._optimism = outputs, failures, optimism
        equality_sizes = observations.constraint_sizes[observations.n_ieq :]
        self._tolerances = np.maximum(EQUALITY_TOLERANCE / 2, _ROUNDING * equality_sizes)
        self._counts = observations.n_obj, observations.n_ieq, len(equality_sizes)

    def _predict(self, X: Floats, margin: float) -> tuple[Floats, Floats, Floats]:
        """Objectives, constraints and distances."""
        n_obj, distance = self.observations.n_obj, self._outputs.distances(X)
        shifts = np.repeat([-self._optimism, margin, 0.0], self._counts)
        values = self._outputs.predict(X, shifts[:, None] * distance)
        return values[:, :n_obj], values[:, n_obj:], distance

    def constraints(self, X: Floats) -> Floats:
        """Inequalities with their margins, then equalities, in units of their usual sizes."""
        return _bounded(self._predict(X, _MARGIN)[1] / self.observations.constraint_sizes)

    def predict(self, X: Floats, margin: float = _MARGIN) -> Candidates:
        observations, (F, constraints, distance) = self.observations, self._predict(X, margin)
        G, H = constraints[:, : observations.n_ieq], constraints[:, observations.n_ieq :]
        violation = np.maximum(
            observations.violation(G, H, self._tolerances) - observations.epsilon, 0
        )
        if self._failures:
            violation += np.maximum(self._failures.risk(X) - _MOST_RISK, 0)
        return Candidates(X, _bounded(observations.scaled(F)), _bounded(violation), distance)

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
