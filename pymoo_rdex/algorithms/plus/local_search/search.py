"""One local search: sequential quadratic programming (SQP) towards one place on the front.

It minimises the largest of (objective − goal) / scale, the scalarisation of Pascoletti and Serafini
(1984), with a trust region and an ℓ1 merit function. An iteration takes a few generations: probes
for the Jacobian, trial points along the step, and second-order corrections of those.
"""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from pymoo_rdex.algorithms.plus.cube import UnitCube, equality_band, probes
from pymoo_rdex.algorithms.plus.jacobians import JacobianCache
from pymoo_rdex.algorithms.plus.local_search.sqp import AUGMENTATION, QuadraticModel, best_step
from pymoo_rdex.core.state import Record, stored_as
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.kernels.violation import each_violation
from pymoo_rdex.points import Points

_LENGTHS = np.array([[1.0], [0.4], [0.1]])  # of the trials: a line search in one generation
_MOST_REPAIRS = 3  # second-order corrections in one iteration; more cost as much as a new one
_MOST_PAIRS = 8  # for limited-memory BFGS, for which 3 to 20 are usual
_SAFETY, _LEAST_MULTIPLIER = 1.5, 0.1  # the merit is exact only if its weights exceed multipliers
_GROWTH, _SHRINKAGE, _MOST_RADIUS = 2.5, 3.0, 0.5  # of the trust region, which may span the cube
_SPACING_BY_RADIUS = 1e-3  # long probes are less disturbed by a simulator's noise
_POOR_GAIN, _POOR_CATCH_UP = 1e-4, 0.02  # of the extent and of the lag: not worth a Jacobian
_PATIENCE = 3  # poor iterations in a row; then a new start is better

# A limit on the cost, and numerical guards
_MOST_ITERATIONS = 100
_LEAST_RADIUS = 1e-10
_FIRST_SPACING, _LEAST_SPACING = 1e-5, 1e-7  # of the probes


def values_of(points: Points) -> Floats:
    """The objectives, then G, then H; NaN where an evaluation failed."""
    values = np.concatenate((points.F, points.G, points.H), axis=1)
    values[points.CV == np.inf] = np.nan
    return values


@dataclass
class LocalSearch(Record):
    """The snapshots of a run share their searches, so only a copy may `take_in` results."""

    goal: Floats  # infinite for an objective that does not count
    scale: Floats
    x: Floats
    values: Floats
    best_x: Floats  # the best of `x` and this iteration's trials
    best_values: Floats
    radius: float  # of the trust region, which is a box
    steps: Floats  # of the probes
    trials: Floats | None  # None while probing
    results: Floats  # the values of the probes or trials so far
    moves: Floats  # the latest steps, and how each changed the Lagrangian's gradient
    changes: Floats
    multipliers: Floats
    weights: Floats  # of the violations in the merit
    # By the real variables, with the objectives scaled; empty at first.
    jacobian: Floats = field(metadata=stored_as("slopes"))
    last_x: Floats  # where the Jacobian was measured
    n_repairs: int = field(default=0, metadata=stored_as("n_corrections"))
    n_iterations: int = 0
    n_poor: int = 0  # iterations in a row that gained little

    @classmethod
    def at(
        cls, x: Floats, values: Floats, goal: Floats, scale: Floats, radius: float, cube: UnitCube
    ) -> Self:
        """If `values` are NaN, it has `x` evaluated first."""
        no_moves, no_values = np.empty((0, len(cube.reals))), np.empty((0, len(values)))
        return cls(
            goal=goal,
            scale=scale,
            x=x,
            values=values,
            best_x=x,
            best_values=values,
            radius=radius,
            steps=cube.probe_steps(x, _FIRST_SPACING),
            trials=x[None] if np.isnan(values[0]) else None,
            results=no_values,
            moves=no_moves,
            changes=no_moves,
            multipliers=np.zeros(len(values)),
            weights=np.zeros(len(values)),
            jacobian=no_values,
            last_x=x,
        )

    def n_wanted(self, cube: UnitCube) -> int:
        return len(cube.reals if self.trials is None else self.trials) - len(self.results)

    def wanted(self, most: int, cube: UnitCube) -> Floats:
        """The next points to evaluate."""
        rows = slice(len(self.results), len(self.results) + most)
        if self.trials is None:
            return probes(self.x, self.steps, cube.reals[rows])
        return self.trials[rows]

    def take_in(self, X: Floats, results: Floats, jacobians: JacobianCache, cube: UnitCube) -> bool:
        """Whether it goes on. `X` are its wanted points as evaluated, perhaps after a repair."""
        if self.trials is not None:
            done = len(self.results)
            self.trials = np.concatenate((self.trials[:done], X, self.trials[done + len(X) :]))
        results = self.results = np.concatenate((self.results, results))
        if self.n_wanted(cube):
            return True
        self.results = results[:0]
        if self.trials is None:
            self._measure_jacobian(results, jacobians, cube)
            return self._plan_trials(jacobians, cube)
        if len(self.jacobian) == 0:  # that was the start
            self.x, self.values, self.trials = self.trials[0], results[0], None
            return bool(np.isfinite(results).all())
        return self._judge_trials(self.trials, results, jacobians, cube)

    def _measure_jacobian(self, results: Floats, jacobians: JacobianCache, cube: UnitCube) -> None:
        """Take the Jacobian from the probes' values, and add a BFGS pair for the last step."""
        n_obj, before = len(self.goal), self.jacobian
        jacobian = cube.jacobian(results - self.values, self.steps, cube.reals)
        jacobians.note_jacobian(self.x, jacobian[:, n_obj:], cube)
        jacobian[:, :n_obj] /= self.scale
        self.jacobian = jacobian.take(cube.reals, 0)
        if len(before):
            move = ((self.x - self.last_x) / cube.width)[cube.reals]
            change = np.einsum("jc,c->j", self.jacobian - before, self.multipliers)
            self.moves = np.concatenate((self.moves, move[None]))[-_MOST_PAIRS:]
            self.changes = np.concatenate((self.changes, change[None]))[-_MOST_PAIRS:]
        self.last_x = self.x

    def _plan_trials(self, jacobians: JacobianCache, cube: UnitCube) -> bool:
        """Solve the quadratic programme, and place trial points along its step.

        The multipliers also renew the merit's weights. Returns False if the step is too short.
        """
        n_obj, values, u = len(self.goal), self.values.copy(), cube.unit(self.x)[cube.reals]
        values[:n_obj] = (values[:n_obj] - self.goal) / self.scale
        if (first := n_obj + len(jacobians.least_g)) < len(values):
            # Aim at the side of each equality's tolerance to which the objectives pull.
            H, sides, band = values[first:], np.sign(self.multipliers[first:]), equality_band()
            H -= band * sides if self.n_iterations else H.clip(-band, band)
        model = QuadraticModel(
            values=values,
            jacobian=self.jacobian,
            n_obj=n_obj,
            least_g=jacobians.least_g,
            moves=self.moves,
            changes=self.changes,
            below=np.maximum(-u, -self.radius),
            above=np.minimum(1 - u, self.radius),
        )
        step = best_step(model)

        needed = _SAFETY * abs(step.multipliers) + _LEAST_MULTIPLIER * step.units
        self.weights = np.maximum(needed, (self.weights + needed) / 2)  # Powell's rule
        self.multipliers, self.n_repairs = step.multipliers, 0
        move = np.zeros(len(self.x))
        move[cube.reals] = step.d
        trials = self.x + _LENGTHS * (move * cube.width)
        self.trials = np.minimum(np.maximum(trials, cube.bounds[0]), cube.bounds[1])
        self.best_x, self.best_values = self.x, self.values
        return bool(_LEAST_RADIUS / 100 < abs(step.d).max() < np.inf)

    def _judge_trials(
        self, trials: Floats, results: Floats, jacobians: JacobianCache, cube: UnitCube
    ) -> bool:
        """Repair the trials that would be best but for their violation, or end the iteration.

        At its end, the search moves to the best trial and adapts the trust region. If no trial is
        better, it plans a shorter step with the same Jacobian. Returns whether the search goes on.
        """
        n_obj, current, record = len(self.goal), 0, 1
        X = np.concatenate((self.x[None], self.best_x[None], trials))
        values = np.concatenate((self.values[None], self.best_values[None], results))
        merits, penalties, lags = self._merits(values, len(jacobians.least_g))
        best = merits.index(min(merits))
        self.best_x, self.best_values = X[best], values[best]

        to_beat = merits[record] if self.n_repairs else np.inf
        hopeful = [
            i
            for i in range(record + 1, len(X))
            if penalties[i] > 0 and merits[i] - penalties[i] < merits[best] and merits[i] < to_beat
        ]
        if hopeful and self.n_repairs < _MOST_REPAIRS:
            self.trials = jacobians.repaired(X[hopeful], values[hopeful, n_obj:], cube)
            self.n_repairs += 1
            return True

        enough = max(_POOR_GAIN, _POOR_CATCH_UP * (penalties[best] + max(lags[best], 0)))
        self.n_poor = 0 if merits[current] - merits[best] >= enough else self.n_poor + 1
        self.n_iterations += 1
        if self.n_poor >= _PATIENCE or self.n_iterations > _MOST_ITERATIONS:
            return False
        length = float(abs((X[best or -1] - self.x) / cube.width).max())
        if best == current:
            self.radius = min(self.radius, length) / 2
            return self.radius > _LEAST_RADIUS and self._plan_trials(jacobians, cube)
        self.radius = min(max(_GROWTH * length, self.radius / _SHRINKAGE), _MOST_RADIUS)
        self.x, self.values, self.trials = X[best], values[best], None
        self.steps = cube.probe_steps(self.x, self._spacing(jacobians))
        return True

    def _merits(self, values: Floats, n_inequalities: int) -> list[list[float]]:
        """Each row's ℓ1 merit, the penalty within it, and its lag behind the goal."""
        n_obj, first = len(self.goal), len(self.goal) + n_inequalities
        F, violations = values[:, :n_obj], each_violation(values[:, n_obj:first], values[:, first:])
        lags = ((F - self.goal) / self.scale).max(axis=1)
        penalties = np.einsum("ic,c->i", violations, self.weights[n_obj:])
        merits = lags + AUGMENTATION * ((F - F[0]) / self.scale).sum(axis=1) + penalties
        return [np.fmin(merits, np.inf).tolist(), penalties.tolist(), lags.tolist()]

    def _spacing(self, jacobians: JacobianCache) -> float:
        """A probe must not cross the fold of an inequality |h| − tolerance."""
        inequalities = slice(len(self.goal), len(self.goal) + len(jacobians.least_g))
        heights = self.values[inequalities] - np.minimum(jacobians.least_g, 0)
        to_folds = heights / abs(self.jacobian[:, inequalities]).max(axis=0)
        longest = np.fmin.reduce(to_folds / 2, initial=_SPACING_BY_RADIUS * self.radius)
        return max(float(longest), _LEAST_SPACING)
