"""Move points onto the predicted constraints, where no random step would land on them.

This is gradient-based repair (Chootinan and Chen, 2006), on the surrogate models.
"""

import numpy as np
from scipy.spatial.distance import cdist

from pymoo_rdex.algorithms.surrogate.prediction import Surrogate
from pymoo_rdex.core.projection import HELD, broyden_update, shortest_steps
from pymoo_rdex.kernels.jit import Floats

# An equality must be met closely, and so gets one step more. Each step costs a prediction.
_N_STEPS, _N_INEQUALITY_STEPS = 4, 3

# Limits on time.
_MOST_ANCHORS, _MOST_PROBES = 20, 200  # Jacobians, and predictions for their finite differences
_MOST_INEQUALITIES = 48  # the tightest ones

# Numerical guards.
_PROBE_STEP = 1e-4  # as a share of the range
_INSIDE = 1e-7  # how far past its limit an inequality is aimed


class Projection:
    """Gauss–Newton steps of least length.

    Jacobians are computed at a few points only, the anchors. Each point starts with the Jacobian
    of the nearest anchor, and updates it after each step.
    """

    def __init__(self, surrogate: Surrogate, anchors: Floats) -> None:
        self._surrogate, self._variables = surrogate, surrogate.domain.variables
        variables, n_ieq = self._variables, surrogate.observations.n_ieq
        self._columns = columns = np.flatnonzero(variables.free & ~variables.is_choice)
        anchors = anchors[: min(_MOST_ANCHORS, 1 + _MOST_PROBES // (len(columns) + 1))]
        self._anchors = variables.features(anchors)

        inwards = np.where(anchors < variables.lower + variables.span / 2, 1, -1) * _PROBE_STEP
        moved = np.vstack((np.eye(anchors.shape[1])[columns], np.zeros(anchors.shape[1])))
        probes = anchors[:, None] + moved * (inwards * variables.span)[:, None]
        values = surrogate.constraints(np.concatenate(probes)).reshape(*probes.shape[:2], -1)
        tightest = np.argsort(-values[:, -1, :n_ieq].max(axis=0), kind="stable")
        self._rows = np.r_[tightest[:_MOST_INEQUALITIES], n_ieq : values.shape[2]]
        self._is_equality = self._rows >= n_ieq
        jacobians = (values[:, :-1] - values[:, -1:]) / inwards[:, columns, None]
        # The axes are anchor, constraint and variable.
        self._jacobians = jacobians[:, :, self._rows].transpose(0, 2, 1)

    def __call__(self, X: Floats) -> Floats:
        variables, columns = self._variables, self._columns
        if len(X) == 0 or len(columns) == 0:
            return X
        nearest = cdist(variables.features(X), self._anchors, "sqeuclidean").argmin(axis=1)
        jacobians, span = self._jacobians[nearest], variables.span[columns]
        values = self._surrogate.constraints(X)[:, self._rows]
        weights, active = np.ones((len(X), len(columns))), self._is_equality
        for steps_left in reversed(range(_N_STEPS if active.any() else _N_INEQUALITY_STEPS)):
            active = active | (values > 0)
            misses = np.where(self._is_equality, values, np.maximum(values + _INSIDE, 0)) * active
            before, X = X, X.copy()
            X[:, columns] -= span * shortest_steps(jacobians * active[..., None], misses, weights)
            X = variables.snap(X)
            if not steps_left:
                break
            held = variables.discrete | (X <= variables.lower) | (X >= variables.upper)
            weights = np.where(held[:, columns], HELD, 1.0)
            earlier, values = values, self._surrogate.constraints(X)[:, self._rows]
            jacobians = broyden_update(jacobians, (X - before)[:, columns] / span, values - earlier)
        return X
