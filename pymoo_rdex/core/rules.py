"""Cheap rules: constraints that can be checked without an evaluation."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator
from pymoo.core.problem import Problem

from pymoo_rdex.core.projection import HELD, broyden_update, shortest_steps
from pymoo_rdex.core.simulator import simulations_of
from pymoo_rdex.core.space import CHOICE, Space
from pymoo_rdex.kernels.jit import Bools, Floats
from pymoo_rdex.kernels.violation import EQUALITY_TOLERANCE
from pymoo_rdex.points import Points

CheapConstraints = Callable[[Any], Any]

# Limits on the calls of the user's function in one projection.
_MOST_PROBES, _MOST_STEPS = 200, 12

# Numerical guards.
_UNDEFINED = 1e30  # in place of NaN or infinity
_PROBE_STEP = 1e-6  # as a share of the range
_PRECISION = 1e-10  # how closely an equality is met, and how far inside an inequality is aimed


class CheapRules:
    """A `DesignProblem`'s limits on variables and cheap outputs, and `cheap_constraints`.

    It is false if there are none.
    """

    def __init__(self, problem: Problem, space: Space) -> None:
        self._problem, self._space = problem, space
        self.function: CheapConstraints | None = None  # RDExSurrogate's `cheap_constraints`
        self._names: list[str] = []  # of the problem's own rules; the equalities come last
        self._n_equalities = 0
        n_scores = problem.n_obj + problem.n_ieq_constr + problem.n_eq_constr
        self.cheap_columns = np.zeros(n_scores, dtype=bool)  # of F, G and H
        if simulations := simulations_of(problem):
            self.cheap_columns = simulations.cheap_columns
            columns = np.flatnonzero(self.cheap_columns)
            self._names = [simulations.score_names[k] for k in columns if k >= problem.n_obj]
            self._n_equalities = int((columns >= problem.n_obj + problem.n_ieq_constr).sum())

    def __bool__(self) -> bool:
        return bool(self._names) or self.function is not None

    def __str__(self) -> str:
        return ", ".join(["cheap_constraints"] * (self.function is not None) + self._names)

    @property
    def has_equalities(self) -> bool:
        return self._n_equalities > 0

    def cheap_scores(self, X: Floats) -> Floats:
        """The values in `cheap_columns`, which may include objectives."""
        if len(X) == 0 or not self.cheap_columns.any():
            return np.empty((len(X), self.cheap_columns.sum()))
        return self._problem.simulations.cheap_scores(self._space.decode(X).tolist())

    def violations(self, X: Floats) -> Floats:
        """For each row; 0 if it is allowed."""
        return self._excess(X).sum(axis=1) if len(X) else np.zeros(0)

    def broken_by(self, row: Floats) -> str:
        """The names of the rules that a point breaks."""
        excess = self._excess(row[None])[0]
        names = ["cheap_constraints"] * (len(excess) - len(self._names)) + self._names
        return ", ".join(dict.fromkeys(names[k] for k in np.flatnonzero(excess)))

    def rescored(self, points: Points) -> Points:
        """Evaluated points with the violation of `cheap_constraints`, which G does not hold."""
        if self.function is None or len(points) == 0:
            return points
        extra = np.maximum(self._function_values(points.X), 0).sum(axis=1)
        if not extra.any():
            return points
        self._space.population_of(points).set(CV=(points.CV + extra)[:, None])
        return replace(points, CV=points.CV + extra)

    def projected(self, X: Floats, rng: Generator) -> tuple[Floats, Bools]:
        """`X` after Gauss–Newton steps onto the rules, and the rows that still break one.

        An allowed row stays, except that it meets its equalities more closely.
        """
        space, X, values = self._space, X.copy(), self._values(X)
        is_equality = np.arange(values.shape[1])[::-1] < self._n_equalities
        is_barred = self._excess_of(values).sum(axis=1) > 0
        rows = np.flatnonzero(self._are_missed(values) & (abs(values) < _UNDEFINED).all(axis=1))
        lower, upper = space.box
        span = np.where(space.kinds == CHOICE, 0, upper - lower)
        if len(rows) == 0 or not span.any():
            return X, is_barred

        moved, values = X[rows], values[rows]
        jacobians = self._jacobians(moved, values, span)
        weights, active = np.ones(moved.shape), is_equality | (values > 0)
        for _ in range(_MOST_STEPS):
            margins = _PRECISION * np.linalg.norm(jacobians, axis=2)
            misses = np.where(is_equality, values, np.maximum(values + margins, 0)) * active
            steps = span * shortest_steps(jacobians * active[..., None], misses, weights)
            # Rounding at random lets several integers share a step of less than one each.
            steps += space.discrete * (span > 0) * rng.uniform(-0.499, 0.499, steps.shape)
            before, moved = moved, space.snap(moved - steps)
            earlier, values = values, self._values(moved)
            is_allowed = ~self._excess_of(values).any(axis=1)
            X[rows[is_allowed]], is_barred[rows[is_allowed]] = moved[is_allowed], False

            shares = (moved - before) / np.where(span > 0, span, 1)
            jacobians = broyden_update(jacobians, shares, values - earlier)
            weights = np.where(space.discrete | (moved <= lower) | (moved >= upper), HELD, 1.0)
            active = active | (values > 0)
            go_on = self._are_missed(values) & (shares.any(axis=1) | space.has_discrete)
            rows, moved, values = rows[go_on], moved[go_on], values[go_on]
            jacobians, weights, active = jacobians[go_on], weights[go_on], active[go_on]
            if len(rows) == 0:
                break
        return X, is_barred

    def _jacobians(self, X: Floats, values: Floats, span: Floats) -> Floats:
        """Finite differences at the first few rows. The others take those of the nearest."""
        space, columns = self._space, np.flatnonzero(span)
        anchors = X[: 1 + _MOST_PROBES // len(columns)]
        lengths = np.where(space.discrete, 1.0, _PROBE_STEP * span)
        steps = np.where(anchors + lengths <= space.box.upper, lengths, -lengths)
        probes = anchors[:, None] + steps[:, None] * np.eye(len(span))[columns]
        probed = self._values(np.concatenate(probes)).reshape(len(anchors), len(columns), -1)
        slopes = (probed - values[: len(anchors), None]) * (span / steps)[:, columns, None]
        jacobians = np.zeros((len(anchors), values.shape[1], len(span)))
        jacobians[:, :, columns] = np.where(probed < _UNDEFINED, slopes, 0).transpose(0, 2, 1)
        return jacobians[nearest_rows(space, X, anchors)]

    def _are_missed(self, values: Floats) -> Bools:
        return np.asarray(self._excess_of(values, _PRECISION).any(axis=1))

    def _excess(self, X: Floats) -> Floats:
        return self._excess_of(self._values(X))

    def _excess_of(self, values: Floats, tolerance: float = EQUALITY_TOLERANCE) -> Floats:
        G, H = np.hsplit(values, [values.shape[1] - self._n_equalities])
        return np.maximum(np.hstack((G, abs(H) - tolerance)), 0)

    def _values(self, X: Floats) -> Floats:
        """A column for each rule: those of `cheap_constraints`, and then those of `_names`."""
        parts = [np.empty((len(X), 0))]
        if len(X) and self.function is not None:
            parts.append(self._function_values(X))
        if len(X) and self._names:
            parts.append(_defined(self.cheap_scores(X)[:, -len(self._names) :]))
        return np.hstack(parts)

    def _function_values(self, X: Floats) -> Floats:
        assert self.function is not None
        returned = [self.function(x) for x in self._space.decode(X)]
        try:
            values = np.array(returned).reshape(len(X), -1)
            if values.dtype.kind not in "iuf":  # True could mean either "allowed" or "violated"
                raise TypeError
        except (TypeError, ValueError):
            raise ValueError(
                "cheap_constraints must return a number, or equally many numbers, for each point, "
                f"with at most 0 for allowed; got {returned[0]!r:.80}"
            ) from None
        return _defined(values)


def _defined(values: Floats) -> Floats:
    return np.maximum(np.fmin(values, _UNDEFINED), -_UNDEFINED / 2)


def nearest_rows(space: Space, X: Floats, others: Floats) -> Any:
    """For each row of `X`, the nearest of `others`, with each variable scaled by its range."""
    span = space.box.upper - space.box.lower
    X, others = ((rows - space.box.lower) / np.where(span > 0, span, 1) for rows in (X, others))
    return ((others**2).sum(axis=1) - 2 * X @ others.T).argmin(axis=1)
