"""A run's front over time, from which its IGD can be taken against any reference."""

from typing import NamedTuple

import numpy as np

from pymoo_rdex.kernels.jit import Floats, Ints
from pymoo_rdex.study.igd import BlockedFront, igd_over_time

_ALL_KEPT_UP_TO = 100


class History(NamedTuple):
    """The feasible, non-dominated points at some checkpoints. A point that stays is held once."""

    evals: Ints  # (moments,): the checkpoints that are kept
    points: Floats  # (points, objectives), in the order of their arrival
    spans: Ints  # (points, 2): the first moment with the point, and the next one without it

    @classmethod
    def of(cls, evals: Ints, fronts: list[Floats]) -> "History":
        """From one front (points, objectives) for each of `evals`."""
        moments = np.repeat(np.arange(len(fronts)), list(map(len, fronts)))
        points = np.vstack(fronts)
        order = np.lexsort(points.T)  # stable, so each point's moments ascend
        points, moments = points[order], moments[order]
        arrives = np.ones(len(points), bool)
        arrives[1:] = (points[1:] != points[:-1]).any(axis=1) | (np.diff(moments) > 1)
        spans = np.column_stack((moments[arrives], moments[np.roll(arrives, -1)] + 1))
        order = np.lexsort(spans.T[::-1])
        return cls(evals, points[arrives][order], spans[order])

    def igd(self, front: BlockedFront, checkpoints: Ints) -> Floats:
        """The IGD at each checkpoint. One that is not kept has that of the last one that is."""
        values = igd_over_time(self.points, self.spans, len(self.evals), front)
        return values[np.searchsorted(self.evals, checkpoints, side="right") - 1]


def kept_checkpoints(checkpoints: Ints) -> Ints:
    """All up to the 100th, every second up to the 200th, every fourth up to the 400th, and so on.

    So no gap is wider than 2% of the evaluations spent. The last is always kept.
    """
    rows = np.arange(len(checkpoints))
    strides = 2 ** np.ceil(np.log2(np.maximum(rows / _ALL_KEPT_UP_TO, 1)))
    return checkpoints[(rows % strides == 0) | (rows == rows[-1])]
