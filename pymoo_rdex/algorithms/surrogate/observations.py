"""The results as the search needs them: the front, the best parents and the training data."""

import numpy as np
from scipy.spatial.distance import cdist

from pymoo_rdex.algorithms.surrogate.domain import Domain
from pymoo_rdex.algorithms.surrogate.failures import known_values
from pymoo_rdex.algorithms.surrogate.infill import ranked, tilted
from pymoo_rdex.algorithms.surrogate.initial_sample import full_sample_size
from pymoo_rdex.algorithms.surrogate.outputs import TrainingData
from pymoo_rdex.kernels.jit import Floats, Ints
from pymoo_rdex.kernels.violation import EQUALITY_TOLERANCE
from pymoo_rdex.models.model import LEAST_POINTS
from pymoo_rdex.pareto import is_non_dominated
from pymoo_rdex.points import Points

_N_ELITE = 20  # the evaluated points that serve as parents, as in a small population
_N_LATEST, _LEAST_IN_FOCUS = 20, 5  # of the points by which the models are judged most
_POOR_TRADE = 1e-3  # a point that gains less than this for each unit that it loses sets no scale
_FARTHEST = 3.0  # outside the bounds, in ranges; a result beyond that says little about the inside

# Limits on time, which is cubic in the points of a model.
MOST_POINTS = 200
_MOST_COMPARED = 800  # the nearest points; of the others, only a sample may be chosen

# A numerical guard: the violation of a result that failed for no known reason.
_FAILED = 1e6


class Observations:
    """The results, with a column for each output that the search has to predict.

    These are the objectives, the inequalities and the equalities, but for the cheap constraints.
    If an evaluation has failed although no known constraint was violated, a last column is 1 at
    such points and 0 at sound ones: a hidden constraint (Lee, Gramacy, Linkletter and Gray, 2011).
    """

    def __init__(self, points: Points, domain: Domain) -> None:
        self._variables, self._n_spread = domain.variables, full_sample_size(domain.variables)
        outside = domain.outside
        if len(outside):
            is_near = abs(domain.variables.features(outside.X) - 0.5) < 0.5 + _FARTHEST
            outside = outside.take(np.flatnonzero(is_near.all(axis=1)))
        both = outside + points if len(outside) else points
        self.all_X, self.X, inside = both.X, points.X, slice(len(outside), None)
        self.n_obj, n_ieq = points.F.shape[1], points.G.shape[1]

        values, is_sound = known_values(both)
        n_known = np.count_nonzero(~np.isnan(values), axis=0)
        self.teach_something = bool((n_known[~domain.cheap_columns] >= LEAST_POINTS).any())
        F, G, H = np.hsplit(values, [self.n_obj, self.n_obj + n_ieq])
        _, is_cheap_G, is_cheap_H = np.split(domain.cheap_columns, [self.n_obj, self.n_obj + n_ieq])
        G, H = G[:, ~is_cheap_G], H[:, ~is_cheap_H]
        is_violated = np.asarray(np.c_[G > 0, abs(H) > EQUALITY_TOLERANCE].any(axis=1))
        self.n_ieq, self.n_eq = G.shape[1], H.shape[1]
        self.values = np.hstack((F, _with_slack(G), H))
        is_constraint = np.arange(values.shape[1]) >= self.n_obj
        self.columns = np.flatnonzero(~(domain.cheap_columns & is_constraint))  # of F, G and H
        self.has_hidden_constraint = bool((~is_sound & ~is_violated).any())
        if self.has_hidden_constraint:
            self.values = np.c_[
                self.values, np.where(is_sound, 0, np.where(is_violated, np.nan, 1))
            ]
        self.values[:, np.isnan(self.values).all(axis=0)] = 0.0  # as if it never mattered

        sizes = np.ma.median(np.ma.masked_invalid(abs(np.c_[G, H])[inside][: self._n_spread]), 0)
        self.constraint_sizes = np.where(np.ma.filled(sizes, 0) > 0, sizes, 1.0)
        measured = self.violation(G[inside], H[inside], EQUALITY_TOLERANCE)
        # CV has the last word: it includes the cheap constraints, and a problem may set it.
        CV = np.where(is_sound[inside], points.CV, _FAILED)
        self.violations = np.where((CV > 0) & is_violated[inside], measured, CV)
        self.has_feasible = bool((CV == 0).any())
        F = self.values[:, : self.n_obj]
        self.objectives = np.where(np.isnan(F), np.nanmax(F, axis=0), F)[inside]
        self.rank(self.objectives, 0.0)

    def rank(self, objectives: Floats, epsilon: float) -> None:
        """Find the front and the elite, where violations up to `epsilon` pass as feasible."""
        self.objectives, self.epsilon = objectives, epsilon
        self._low, self._span = self._front_range()
        self.F, self.front_rows = self.scaled(objectives), self._front_rows(epsilon)
        self.front = self.F[self.front_rows]
        self.elite = ranked(tilted(self.F), self.violations - epsilon, self.F[:0], _N_ELITE)[0]

    def _front_rows(self, epsilon: float) -> Ints:
        rows = np.flatnonzero(self.violations <= epsilon)
        return rows[is_non_dominated(self.objectives[rows], keep_repeats=True)]

    def _front_range(self) -> tuple[Floats, Floats]:
        """The ideal point and the range of the front.

        A front of few points says little about the true range, so the range has a lower limit that
        falls as the front grows. Points with a tiny gain at a great loss are left out.
        """
        F = self.objectives
        front = np.unique(F[self._front_rows(self.violations.min())], axis=0)
        quartiles = np.quantile(F[: self._n_spread], [0.25, 0.75], axis=0)
        usual, whole = np.ptp(quartiles, axis=0), np.ptp(F, axis=0)
        usual = np.where(usual > 0, usual, np.where(whole > 0, whole, 1.0))
        for _ in range(2):
            low = front.min(axis=0)
            span = np.maximum(np.ptp(front, axis=0), usual / len(front) ** 2)
            scaled = (front - low) / span
            front = front[is_non_dominated(tilted(scaled, _POOR_TRADE), keep_repeats=True)]
        return low, span

    def scaled(self, F: Floats) -> Floats:
        return (F - self._low) / self._span

    def violation(self, G: Floats, H: Floats, tolerance: Floats | float) -> Floats:
        """Of the known constraints, each in units of its usual size."""
        excess = np.concatenate((G, abs(H) - tolerance), axis=1)
        return (np.fmax(excess, 0) / self.constraint_sizes).sum(axis=1)

    def training(self, targets: Floats) -> TrainingData:
        """For predictions near `targets`. The best and the latest points are in focus."""
        variables, X, n = self._variables, self.all_X, len(self.all_X)
        n_focus, elite = max(_LEAST_IN_FOCUS, n // 4), self.elite + n - len(self.X)
        latest = np.arange(n)[-min(n_focus, _N_LATEST) :]
        last_known = n - 1 - np.isnan(self.values[::-1]).argmin(axis=0)  # of each output
        required = np.concatenate((elite, latest, last_known))
        rows = informative_rows(variables.features(X), variables.features(targets), required)
        in_focus = np.isin(rows, np.concatenate((elite[:n_focus], latest)))
        values = self.values[rows].T.copy()
        return TrainingData(variables, X[rows], values, self.n_obj, in_focus, len(latest))


def informative_rows(features: Floats, targets: Floats, required: Ints) -> Ints:
    """At most `MOST_POINTS` rows, ascending: all near the targets, and ever fewer away from them.

    The nearest alone would be a cluster, which knows nothing of the rest of the space. So points
    are ranked by the ratio of two distances: to the targets, and to the nearest later point.
    """
    if len(features) <= MOST_POINTS:
        return np.arange(len(features))
    remoteness = cdist(targets, features, "sqeuclidean").min(axis=0) + 1e-6
    remoteness[required] = 0
    order = np.argsort(remoteness, kind="stable")
    near, far = order[:_MOST_COMPARED], order[_MOST_COMPARED:]
    rows = np.sort(np.concatenate((near, far[:: 1 + len(far) // MOST_POINTS])))
    gaps = cdist(features[rows], features[rows], "sqeuclidean")
    gaps[np.tri(len(rows), dtype=bool)] = np.inf
    novelty = gaps.min(axis=1) + 1e-30  # a later point stands in for an earlier one
    return np.sort(rows[np.argsort(remoteness[rows] / novelty, kind="stable")[:MOST_POINTS]])


def _with_slack(G: Floats) -> Floats:
    """A constraint that is exactly 0 wherever it is met, such as a count, gets negative values.

    Otherwise a model would see each feasible point as lying on the boundary.
    """
    least_violations = np.where(G > 0, G, np.inf).min(axis=0)
    slack = np.where(np.isfinite(least_violations), least_violations, 1.0)
    return np.where((G == 0) & ~(G < 0).any(axis=0), -slack, G)
