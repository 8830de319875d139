"""What the models expect of points that have not been evaluated."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pymoo_rdex.algorithms.surrogate.domain import Domain
from pymoo_rdex.algorithms.surrogate.evidence import Evidence
from pymoo_rdex.algorithms.surrogate.gains import ranked
from pymoo_rdex.algorithms.surrogate.models.failures import FailureModel
from pymoo_rdex.algorithms.surrogate.models.outputs import OutputModels
from pymoo_rdex.kernels.jit import Bools, Floats, Ints
from pymoo_rdex.kernels.violation import EQUALITY_TOLERANCE

_MARGIN = 0.7  # on each inequality, in usual errors
_PESSIMISM = 0.0
_MOST_RISK = 0.3  # of a failure
_ROUNDING = 1e-8  # of a model, relative to its output's size
_SAME_POINT = 1e-9  # a distance
_BARRED = 1e6  # the least violation of a point that may not be evaluated
_FARTHEST = 1e9  # a scaled objective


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


class Forecaster:
    def __init__(
        self,
        evidence: Evidence,
        domain: Domain,
        outputs: OutputModels,
        failures: FailureModel | None,
    ) -> None:
        self.evidence, self.domain = evidence, domain
        self._outputs, self._failures = outputs, failures
        equality_sizes = evidence.constraint_sizes[evidence.n_ieq :]
        self._tolerances = np.maximum(EQUALITY_TOLERANCE / 2, _ROUNDING * equality_sizes)
        counts = evidence.n_obj, evidence.n_ieq, len(equality_sizes)
        self._margins = np.repeat([_PESSIMISM, _MARGIN, 0.0], counts)[:, None]

    def constraints(self, X: Floats) -> Floats:
        """Inequalities with their margins, then equalities, in units of their usual sizes."""
        values = self._outputs.predict(X, self._margins * self._outputs.distances(X))
        return np.nan_to_num(values[:, self.evidence.n_obj :] / self.evidence.constraint_sizes)

    def expected(self, X: Floats) -> Candidates:
        evidence, distance = self.evidence, self._outputs.distances(X)
        values = self._outputs.predict(X, self._margins * distance)
        F, constraints = values[:, : evidence.n_obj], values[:, evidence.n_obj :]
        G, H = constraints[:, : evidence.n_ieq], constraints[:, evidence.n_ieq :]
        violation = np.maximum(evidence.violation(G, H, self._tolerances) - evidence.epsilon, 0)
        if self._failures:
            violation += np.maximum(self._failures.risk(X) - _MOST_RISK, 0)
        F = np.fmax(np.fmin(evidence.scaled(F), _FARTHEST), -_FARTHEST)  # also where it is NaN
        return Candidates(X, F, np.fmin(violation, _BARRED / 2), distance)

    def judged(self, X: Floats) -> Candidates:
        """The repaired points. Those that may not be evaluated rank last."""
        found = self.expected(X := self.domain.repaired(X))
        cheap = self.domain.violations(X)
        barred = (cheap > 0) | (found.distance < _SAME_POINT) | ~self.domain.are_new(X)
        found.violation[barred] = _BARRED * (1 + cheap[barred])
        return found
