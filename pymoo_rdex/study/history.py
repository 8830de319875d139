"""A run's front over time, from which its IGD can be taken against any reference."""

from typing import NamedTuple

import numpy as np

from pymoo_rdex.kernels.jit import Floats, Ints
from pymoo_rdex.study.igd import BlockedFront, igd_over_time

_ALL_KEPT_UP_TO = 100


class History(NamedTuple):
    """The feasible, non-dominated points at some sampling points, called snapshots.

    A point that stays in the front for several snapshots is held once.
    """

    evals: Ints  # (snapshots,): the evaluations at each snapshot
    points: Floats  # (points, objectives), in the order of their arrival
    spans: Ints  # (points, 2): the first snapshot with the point, and the next one without it

    @classmethod
    def of(cls, evals: Ints, fronts: list[Floats]) -> "History":
        """From one front (points, objectives) for each of `evals`."""
        snapshots = np.repeat(np.arange(len(fronts)), list(map(len, fronts)))
        points = np.vstack(fronts)
        order = np.lexsort(points.T)  # stable, so each point's snapshots ascend
        points, snapshots = points[order], snapshots[order]
        arrives = np.ones(len(points), bool)
        arrives[1:] = (points[1:] != points[:-1]).any(axis=1) | (np.diff(snapshots) > 1)
        spans = np.column_stack((snapshots[arrives], snapshots[np.roll(arrives, -1)] + 1))
        order = np.lexsort(spans.T[::-1])
        return cls(evals, points[arrives][order], spans[order])

    def igd(self, front: BlockedFront, sampling_points: Ints) -> Floats:
        """The IGD at each sampling point. One without a snapshot has that of the last snapshot."""
        values = igd_over_time(self.points, self.spans, len(self.evals), front)
        return values[np.searchsorted(self.evals, sampling_points, side="right") - 1]


def snapshot_evals(sampling_points: Ints) -> Ints:
    """The sampling points that get a snapshot.

    These are all up to the 100th, every second up to the 200th, every fourth up to the 400th, and
    so on, and the last. So no gap is wider than 2% of the evaluations spent.
    """
    rows = np.arange(len(sampling_points))
    strides = 2 ** np.ceil(np.log2(np.maximum(rows / _ALL_KEPT_UP_TO, 1)))
    return sampling_points[(rows % strides == 0) | (rows == rows[-1])]
