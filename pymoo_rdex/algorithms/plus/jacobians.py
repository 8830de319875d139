"""A cache of the constraints' Jacobians, and Newton steps towards feasibility.

The Jacobian at a point starts from the nearest one that finite differences have measured. It is
then fitted to the nearest recent points by Broyden's update (1965). That costs no evaluation.
"""

import math
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from pymoo_rdex.algorithms.plus.cube import UnitCube, constraints_of, equality_band
from pymoo_rdex.algorithms.plus.kernels.projection import project, work_allowance
from pymoo_rdex.algorithms.plus.kernels.secants import fit_secants, nearest, unfold
from pymoo_rdex.core.state import Record, stored_as
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.points import Points

_MOST_RECENT = 300  # points: a few generations, since older ones lie far from the children
_MOST_JACOBIANS = 32  # two for each search that may run
_MOST_SECANTS = 16  # a fit costs their cube
_TRUST = 0.1  # in a cached Jacobian, against a secant as long as the way to it; secants are nearer
_OVERSHOOT = 0.05  # of the violation: a repair aims so far inside, since constraints curve

# Limits on the cost, and a numerical guard
_FIT_WORK = 8 * _MOST_SECANTS  # what a fit costs for each entry of the Jacobian, in multiplications
_MOST_ENTRIES = 2**20  # in all cached Jacobians but the newest
_SAME_POINT = 1e-28  # as a squared distance


@dataclass
class JacobianCache(Record):
    """Variables are in the unit cube, and the newest entries come first."""

    recent: Floats  # rows of variables and then constraint values
    centres: Floats = field(metadata=stored_as("places"))  # where a Jacobian was measured
    measured: Floats = field(metadata=stored_as("charts"))  # (centres, variables, constraints)
    # The least value seen of each inequality.
    least_g: Floats = field(metadata=stored_as("deepest"))

    @classmethod
    def of(cls, sample: Points, cube: UnitCube) -> Self:
        n_var, n_constraints = sample.X.shape[1], sample.G.shape[1] + sample.H.shape[1]
        jacobians = cls(
            recent=np.empty((0, n_var + n_constraints)),
            centres=np.empty((0, n_var)),
            measured=np.empty((0, n_var, n_constraints)),
            least_g=np.full(sample.G.shape[1], np.inf),
        )
        jacobians.note_points(sample, cube)
        return jacobians

    def note_points(self, points: Points, cube: UnitCube) -> None:
        """Only real variables are repaired, so without them nothing is kept."""
        if self.measured.shape[2] == 0 or len(cube.reals) == 0:
            return
        rows = np.concatenate((cube.unit(points.X), constraints_of(points)), axis=1)
        if not math.isfinite(rows.sum()):
            rows = rows[np.isfinite(rows).all(axis=1)]
        G = rows[:, len(cube.width) :][:, : len(self.least_g)]
        self.least_g = np.minimum(self.least_g, G.min(axis=0, initial=np.inf))
        self.recent = np.concatenate((rows, self.recent))[:_MOST_RECENT]

    def note_jacobian(self, x: Floats, jacobian: Floats, cube: UnitCube) -> None:
        n_kept = min(_MOST_JACOBIANS - 1, _MOST_ENTRIES // max(jacobian.size, 1))
        self.centres = np.concatenate((cube.unit(x)[None], self.centres[:n_kept]))
        self.measured = np.concatenate((jacobian[None], self.measured[:n_kept]))

    def repaired(self, X: Floats, values: Floats, cube: UnitCube) -> Floats:
        """Each point after its Newton step. Once the allowance of work is spent, the rest stay."""
        X, rows = X.copy(), np.concatenate((cube.unit(X), values), axis=1)
        (least, most), allowance = self._needed_changes(values), work_allowance()
        for i in range(len(X)):
            if allowance[0] < 0:
                break
            allowance[0] -= _FIT_WORK * X.shape[1] * values.shape[1]
            jacobian = self._jacobian_at(rows[i])
            project(X[i], jacobian, least[i], most[i], cube.bounds, cube.is_real, allowance)
        return X

    def _needed_changes(self, values: Floats) -> tuple[Floats, Floats]:
        """The least and most of each. An inequality may be a band, no deeper than was seen."""
        G, H = values[:, : len(self.least_g)], values[:, len(self.least_g) :]
        inside = np.minimum(_OVERSHOOT * G, np.where(self.least_g < 0, -self.least_g, np.inf))
        room = np.maximum(equality_band() - _OVERSHOOT * abs(H), 0)
        least, most = (np.full(G.shape, -np.inf), -H - room), (-G - np.maximum(inside, 0), room - H)
        return np.concatenate(least, axis=1), np.concatenate(most, axis=1)

    def _jacobian_at(self, own: Floats) -> Floats:
        """For a row like those of `recent`."""
        n_var = self.centres.shape[1]
        u, n_secants = own[:n_var], min(3 * n_var // 2 + 2, _MOST_SECANTS)
        rows, squares = np.empty(n_secants, np.int64), np.empty(n_secants)
        if nearest(self.centres, u, -1.0, rows[:1], squares):
            jacobian = self.measured[rows.item(0)].copy()
            trust = _TRUST / (squares.item(0) + _SAME_POINT)
        else:
            jacobian, trust = np.zeros(self.measured.shape[1:]), 0.0
        k = nearest(self.recent, u, _SAME_POINT, rows, squares)
        near, system = self.recent.take(rows[:k], 0), np.empty((k, k + jacobian.shape[1]))
        unfold(jacobian, own, near, squares, self.least_g, np.empty(k))
        fit_secants(jacobian, own, near, squares, trust, system)
        return jacobian
