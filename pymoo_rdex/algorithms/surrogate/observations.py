"""The evaluated points as the search needs them: the front, the best parents and the scales."""

import moocore
import numpy as np

from pymoo_rdex.algorithms.surrogate.infill import distances_from, ranked, tilted
from pymoo_rdex.algorithms.surrogate.models.training import (
    MOST_POINTS,
    TrainingData,
    informative_rows,
)
from pymoo_rdex.algorithms.surrogate.variables import Variables
from pymoo_rdex.kernels.jit import Bools, Floats, Ints
from pymoo_rdex.kernels.violation import EQUALITY_TOLERANCE
from pymoo_rdex.points import Points

# Tuned constants.
_N_ELITE = 20  # the evaluated points that serve as parents
_N_AHEAD = 6  # of them, the infeasible ones that the front does not dominate
_N_LATEST, _LEAST_IN_FOCUS = 20, 5  # of the points by which the models are judged most
_POOR_TRADE = 1e-3  # a point that gains less than this for each unit that it loses sets no scale


def non_dominated(F: Floats) -> Bools:
    if F.shape[1] == 1 or len(F) == 0:
        return F[:, 0] == F.min(initial=np.inf)
    return moocore.is_nondominated(F, keep_weakly=True)


class Observations:
    """Usable points, of which the first `n_spread` lie all over the space."""

    def __init__(self, points: Points, n_spread: int) -> None:
        self.points, self.X = points, points.X
        self.n_obj, self.n_ieq, self.n_eq = points.F.shape[1], points.G.shape[1], points.H.shape[1]
        sizes = np.median(abs(np.hstack((points.G, points.H))[:n_spread]), axis=0)
        self.constraint_sizes = np.where(sizes > 0, sizes, 1.0)
        measured = self.violation(points.G, points.H, EQUALITY_TOLERANCE)
        # CV has the last word: it includes the cheap constraints, and a problem may set it.
        self.violations = np.where((points.CV > 0) & (measured > 0), measured, points.CV)
        self.has_feasible = bool((points.CV == 0).any())
        self._low, self._span = self._front_range(n_spread)
        self.F = self.scaled(points.F)
        self.tolerate(0.0)

    def tolerate(self, epsilon: float) -> None:
        """Let violations up to `epsilon` pass as feasible."""
        self.epsilon, self.front_rows = epsilon, self._front_rows(epsilon)
        self.front = self.F[self.front_rows]
        self.elite = self._elite(self.violations - epsilon)

    def _elite(self, violations: Floats) -> Ints:
        """The best points, and the least infeasible of those that are ahead of the front."""
        F = tilted(self.F)
        infeasible = np.flatnonzero(violations > 0)
        infeasible = infeasible[violations[infeasible].argsort(kind="stable")[:MOST_POINTS]]
        ahead = infeasible[distances_from(F[self.front_rows], F[infeasible]) > 0][:_N_AHEAD]
        best = ranked(F, violations, F[:0], _N_ELITE)[0]
        best = best[~np.isin(best, ahead)][: _N_ELITE - len(ahead)]
        if len(self.front_rows) == 0:
            return np.concatenate((ahead, best))
        return np.concatenate((best[:_N_AHEAD], ahead, best[_N_AHEAD:]))

    def _front_rows(self, epsilon: float) -> Ints:
        rows = np.flatnonzero(self.violations <= epsilon)
        return rows[non_dominated(self.points.F[rows])]

    def _front_range(self, n_spread: int) -> tuple[Floats, Floats]:
        """The ideal point and the range of the front.

        A front of few points says little about the true range, so the range has a lower limit that
        falls as the front grows. Points with a tiny gain at a great loss are left out.
        """
        F = self.points.F
        front = np.unique(F[self._front_rows(self.violations.min())], axis=0)
        quartiles = np.quantile(F[:n_spread], [0.25, 0.75], axis=0)
        usual, whole = np.ptp(quartiles, axis=0), np.ptp(F, axis=0)
        usual = np.where(usual > 0, usual, np.where(whole > 0, whole, 1.0))
        for _ in range(2):
            low = front.min(axis=0)
            span = np.maximum(np.ptp(front, axis=0), usual / len(front) ** 2)
            scaled = (front - low) / span
            front = front[non_dominated(tilted(scaled, _POOR_TRADE))]
        return low, span

    def scaled(self, F: Floats) -> Floats:
        return (F - self._low) / self._span

    def violation(self, G: Floats, H: Floats, tolerance: Floats | float) -> Floats:
        """With each constraint in units of its usual size."""
        excess = np.concatenate((G, abs(H) - tolerance), axis=1)
        return (np.maximum(excess, 0) / self.constraint_sizes).sum(axis=1)

    def training(self, variables: Variables, targets: Floats) -> TrainingData:
        """For predictions near `targets`. The best and the latest points are in focus."""
        points, n = self.points, len(self.points)
        n_focus = max(_LEAST_IN_FOCUS, n // 4)
        latest = np.arange(n)[-min(n_focus, _N_LATEST) :]
        required = np.concatenate((self.elite, latest[-_LEAST_IN_FOCUS:]))
        rows = informative_rows(variables.features(self.X), variables.features(targets), required)
        values = np.hstack((points.F, _with_slack(points.G), points.H))[rows].T.copy()
        in_focus = np.isin(rows, np.concatenate((self.elite[:n_focus], latest)))
        return TrainingData(
            variables=variables, X=self.X[rows], values=values, n_obj=self.n_obj, in_focus=in_focus
        )


def _with_slack(G: Floats) -> Floats:
    """A constraint that is exactly 0 wherever it is met, such as a count, gets negative values.

    Otherwise a model would see each feasible point as lying on the boundary.
    """
    least_violations = np.where(G > 0, G, np.inf).min(axis=0)
    slack = np.where(np.isfinite(least_violations), least_violations, 1.0)
    return np.where((G == 0) & (G >= 0).all(axis=0), -slack, G)
