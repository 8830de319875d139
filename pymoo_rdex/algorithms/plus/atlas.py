"""What is known of the constraints' slopes, and Newton steps towards feasibility from them.

The slopes at a point are those of the nearest chart, where probes measured them, updated with the
secants to the nearest recent points. So they cost no evaluation, at any number of variables.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pymoo_rdex.algorithms.plus.cube import Cube, equality_band
from pymoo_rdex.algorithms.plus.kernels.projection import find_limits, project
from pymoo_rdex.algorithms.plus.kernels.secants import fit_secants, nearest, unfold, write_rows
from pymoo_rdex.core.state import Record
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.points import Points

_MOST_RECENT = 300
_MOST_CHARTS = 32
_CHART_NUMBERS = 2**20  # the older charts hold no more
_MOST_SECANTS = 16
_TRUST = 0.1  # in a chart, against a secant as long as the way to that chart
_SAME_POINT = 1e-28  # as a squared distance


@dataclass
class Atlas(Record):
    """Variables are in the unit cube, and the newest entries come first."""

    recent: Floats  # rows of variables and then constraint values
    places: Floats  # where slopes were measured
    charts: Floats  # (places, variables, constraints): those slopes
    deepest: Floats  # the least value seen of each inequality

    @classmethod
    def of(cls, sample: Points, cube: Cube) -> Self:
        n_var, n_constraints = sample.X.shape[1], sample.G.shape[1] + sample.H.shape[1]
        atlas = cls(
            np.empty((0, n_var + n_constraints)),
            np.empty((0, n_var)),
            np.empty((0, n_var, n_constraints)),
            np.full(sample.G.shape[1], np.inf),
        )
        atlas.note_points(sample, cube)
        return atlas

    def note_points(self, points: Points, cube: Cube) -> None:
        """Only real variables are corrected, so without them nothing is kept."""
        if self.charts.shape[2] == 0 or len(cube.reals) == 0:
            return
        old, self.deepest = self.recent, self.deepest.copy()
        rows = np.empty((max(len(points), _MOST_RECENT), old.shape[1]))
        values = points.X, points.G, points.H
        n = write_rows(*values, cube.bounds[0], cube.width, rows, self.deepest)
        end = min(n + len(old), _MOST_RECENT)
        rows[n:end] = old[: max(end - n, 0)]
        self.recent = rows[:end]

    def note_slopes(self, x: Floats, slopes: Floats, cube: Cube) -> None:
        n_kept = min(_MOST_CHARTS - 1, _CHART_NUMBERS // max(slopes.size, 1))
        self.places = np.concatenate((cube.unit(x)[None], self.places[:n_kept]))
        self.charts = np.concatenate((slopes[None], self.charts[:n_kept]))

    def corrected(self, X: Floats, values: Floats, cube: Cube) -> Floats:
        """Each point after the shortest step that meets its linearised constraints."""
        X, rows = X.copy(), np.concatenate((cube.unit(X), values), axis=1)
        least, most = np.empty(values.shape[1]), np.empty(values.shape[1])
        band = equality_band()
        for i in range(len(X)):
            find_limits(own := rows[i], self.deepest, band, least, most)
            project(X[i], self._slopes_at(own), least, most, cube.bounds, cube.is_real)
        return X

    def _slopes_at(self, own: Floats) -> Floats:
        """For a row like those of `recent`."""
        n_var = self.places.shape[1]
        u, n_secants = own[:n_var], min(3 * n_var // 2 + 2, _MOST_SECANTS)
        rows, squares = np.empty(n_secants, np.int64), np.empty(n_secants)
        if nearest(self.places, u, -1.0, rows[:1], squares):
            slopes = self.charts[rows.item(0)].copy()
            trust = _TRUST / (squares.item(0) + _SAME_POINT)
        else:
            slopes, trust = np.zeros(self.charts.shape[1:]), 0.0
        k = nearest(self.recent, u, _SAME_POINT, rows, squares)
        near, system = self.recent.take(rows[:k], 0), np.empty((k, k + slopes.shape[1]))
        unfold(slopes, own, near, squares, self.deepest, np.empty(k))
        fit_secants(slopes, own, near, squares, trust, system)
        return slopes
