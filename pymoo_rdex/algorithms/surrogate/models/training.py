"""The training data: the evaluated points that the models learn from."""

from dataclasses import dataclass

import numpy as np

from pymoo_rdex.algorithms.surrogate.models.algebra import squared_distances
from pymoo_rdex.algorithms.surrogate.models.rbf import Inputs
from pymoo_rdex.algorithms.surrogate.variables import Variables
from pymoo_rdex.kernels.jit import Bools, Floats, Ints

# Tuned constants.
MOST_POINTS = 200  # the time of a fit is cubic in their number
FEW_POINTS = 40  # with fewer, the models are simple and cheap, and each new point changes them
_MOST_COMPARED = 800  # the nearest points; of the others, only a sample may be chosen


@dataclass
class TrainingData:
    variables: Variables
    X: Floats
    values: Floats  # one row for each output: objectives, inequalities, equalities
    n_obj: int
    in_focus: Bools  # the points that are like those which the search will ask about

    def features(self, inputs: Inputs, X: Floats, objectives: Floats) -> Floats:
        """What a kernel with these inputs sees of points, whose objectives are columns."""
        if inputs is not Inputs.OBJECTIVES:
            return self.variables.features(X, inputs is Inputs.LOGS)
        known = self.values[: self.n_obj]
        low, span = known.min(axis=1), np.ptp(known, axis=1)
        return np.clip((objectives.T - low) / np.where(span > 0, span, 1), -1, 2)

    def own_features(self, inputs: Inputs) -> Floats:
        return self.features(inputs, self.X, self.values[: self.n_obj])


def informative_rows(features: Floats, targets: Floats, required: Ints) -> Ints:
    """At most `MOST_POINTS` rows, ascending: all near the targets, and ever fewer away from them.

    The nearest alone would be a cluster, which knows nothing of the rest of the space. So points
    are ranked by the ratio of two distances: to the targets, and to the nearest later point.
    """
    if len(features) <= MOST_POINTS:
        return np.arange(len(features))
    remoteness = squared_distances(targets, features).min(axis=0) + 1e-6
    remoteness[required] = 0
    order = np.argsort(remoteness, kind="stable")
    near, far = order[:_MOST_COMPARED], order[_MOST_COMPARED:]
    rows = np.sort(np.concatenate((near, far[:: 1 + len(far) // MOST_POINTS])))
    gaps = squared_distances(features[rows], features[rows])
    gaps[np.tri(len(rows), dtype=bool)] = np.inf
    novelty = gaps.min(axis=1) + 1e-30  # a later point stands in for an earlier one
    return np.sort(rows[np.argsort(remoteness[rows] / novelty, kind="stable")[:MOST_POINTS]])
