"""A local search in the real variables, towards one place on the front.

It lowers the largest of (objective − goal) / scale, as Pascoletti and Serafini do. An iteration
takes a few generations: probes for the slopes, trials along the step, and corrections of those.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pymoo_rdex.algorithms.plus.atlas import Atlas
from pymoo_rdex.algorithms.plus.cube import Cube, equality_band, probes
from pymoo_rdex.algorithms.plus.descents.sqp import Model, best_step
from pymoo_rdex.algorithms.plus.kernels.quadratic import lagrangian_change, rate
from pymoo_rdex.core.state import Record
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.points import Points

TILT = 0.005  # the weight of all objectives together, against a tiny gain at any price
_LENGTHS = np.array([[1.0], [0.4], [0.1]])  # of the trials, along the step
_MOST_CORRECTIONS = 3
_MOST_PAIRS = 8  # of steps and changes in slope, for BFGS
_FIRST_PRICE, _PRICE_GROWTH, _HIGHEST_PRICE = 10.0, 1.5, 1e4  # of violation
_SAFETY, _LEAST_MULTIPLIER = 1.5, 0.1  # of the weights in the merit
_GROWTH, _SHRINKAGE, _LEAST_RADIUS, _MOST_RADIUS = 2.5, 3.0, 1e-10, 0.5
_FIRST_SPACING, _LEAST_SPACING = 1e-5, 1e-7  # of the probes
_SPACING_BY_RADIUS = 1e-3  # long probes see through a simulator's noise
_POOR_GAIN, _POOR_CATCH_UP = 1e-4, 0.02  # of the front's extent; of the way to the goal
_PATIENCE, _MOST_ITERATIONS = 3, 100


def values_of(points: Points) -> Floats:
    """The objectives, then G, then H; NaN where an evaluation failed."""
    values = np.concatenate((points.F, points.G, points.H), axis=1)
    values[points.CV == np.inf] = np.nan
    return values


@dataclass
class Descent(Record):
    """`after` works on a copy, so that the snapshots of a run can share a descent."""

    goal: Floats  # infinite for an objective that does not count
    scale: Floats
    x: Floats
    values: Floats
    best_x: Floats  # the best of `x` and this iteration's trials
    best_values: Floats
    radius: float  # of the box in which the model is trusted
    steps: Floats  # of the probes
    trials: Floats | None  # None while probing
    results: Floats  # the values of the probes or trials so far
    moves: Floats  # the latest steps, and how each changed the slopes of the Lagrangian
    changes: Floats
    multipliers: Floats
    weights: Floats  # of the violations in the merit
    slopes: Floats  # by the real variables, with the objectives scaled; empty at first
    last_x: Floats  # where they were measured
    n_corrections: int = 0
    n_iterations: int = 0
    n_poor: int = 0  # iterations in a row that gained little

    @classmethod
    def at(
        cls, x: Floats, values: Floats, goal: Floats, scale: Floats, radius: float, cube: Cube
    ) -> Self:
        """If `values` are NaN, it has `x` evaluated first."""
        no_moves, no_values = np.empty((0, len(cube.reals))), np.empty((0, len(values)))
        steps, zeros = cube.probe_steps(x, _FIRST_SPACING), np.zeros(len(values))
        trials = x[None] if np.isnan(values[0]) else None
        history = no_moves, no_moves, zeros, zeros, no_values, x
        return cls(goal, scale, x, values, x, values, radius, steps, trials, no_values, *history)

    def n_wanted(self, cube: Cube) -> int:
        return len(cube.reals if self.trials is None else self.trials) - len(self.results)

    def wanted(self, most: int, cube: Cube) -> Floats:
        """The next points to evaluate."""
        rows = slice(len(self.results), len(self.results) + most)
        if self.trials is None:
            return probes(self.x, self.steps, cube.reals[rows])
        return self.trials[rows]

    def after(self, results: Floats, atlas: Atlas, cube: Cube) -> "Descent | None":
        """The descent after these values of its wanted points; None if it has ended."""
        later = self.snapshot()
        return later if later.take_in(results, atlas, cube) else None

    def take_in(self, results: Floats, atlas: Atlas, cube: Cube) -> bool:
        """Whether it goes on."""
        results = self.results = np.concatenate((self.results, results))
        if self.n_wanted(cube):
            return True
        self.results = results[:0]
        if self.trials is None:
            self._measure_slopes(results, atlas, cube)
            return self._plan_trials(atlas, cube)
        if len(self.slopes) == 0:  # that was the start
            self.values, self.trials = results[0], None
            return bool(np.isfinite(results).all())
        return self._judge_trials(self.trials, results, atlas, cube)

    def _measure_slopes(self, results: Floats, atlas: Atlas, cube: Cube) -> None:
        n_obj, before = len(self.goal), self.slopes
        slopes = cube.slopes(results - self.values, self.steps, cube.reals)
        atlas.note_slopes(self.x, slopes[:, n_obj:], cube)
        slopes[:, :n_obj] /= self.scale
        self.slopes = slopes.take(cube.reals, 0)
        if len(before):
            move, change = ((self.x - self.last_x) / cube.width)[cube.reals], np.zeros(len(before))
            inequalities = n_obj, n_obj + len(atlas.deepest)
            lagrangian_change(before, self.slopes, self.multipliers, *inequalities, change)
            self.moves = np.concatenate((self.moves, move[None]))[-_MOST_PAIRS:]
            self.changes = np.concatenate((self.changes, change[None]))[-_MOST_PAIRS:]
        self.last_x = self.x

    def _plan_trials(self, atlas: Atlas, cube: Cube) -> bool:
        n_obj, values, u = len(self.goal), self.values.copy(), cube.unit(self.x)[cube.reals]
        values[:n_obj] = (values[:n_obj] - self.goal) / self.scale
        if (first := n_obj + len(atlas.deepest)) < len(values):
            # Aim at the side of each equality's tolerance to which the objectives pull.
            sides, band = np.sign(self.multipliers[first:]), equality_band()
            values[first:] -= (
                band * sides if self.n_iterations else values[first:].clip(-band, band)
            )
        room = np.maximum(-u, -self.radius), np.minimum(1 - u, self.radius)
        history = self.moves, self.changes
        model = Model(values, self.slopes, n_obj, atlas.deepest, TILT, *history, *room)
        step = best_step(
            model, min(_FIRST_PRICE * _PRICE_GROWTH**self.n_iterations, _HIGHEST_PRICE)
        )

        needed = _SAFETY * abs(step.multipliers) + _LEAST_MULTIPLIER * step.units
        self.weights = np.maximum(needed, (self.weights + needed) / 2)  # Powell's rule
        self.multipliers, self.n_corrections = step.multipliers, 0
        move = np.zeros(len(self.x))
        move[cube.reals] = step.d
        trials = self.x + _LENGTHS * (move * cube.width)
        self.trials = np.minimum(np.maximum(trials, cube.bounds[0]), cube.bounds[1])
        self.best_x, self.best_values = self.x, self.values
        return bool(_LEAST_RADIUS / 100 < abs(step.d).max() < np.inf)

    def _judge_trials(self, trials: Floats, results: Floats, atlas: Atlas, cube: Cube) -> bool:
        """Correct the trials that only their violation keeps from winning, or end the iteration."""
        n_obj, current, record = len(self.goal), 0, 1
        X = np.concatenate((self.x[None], self.best_x[None], trials))
        values = np.concatenate((self.values[None], self.best_values[None], results))
        ratings = np.empty((3, len(X)))
        rate(values, self.goal, self.scale, TILT, self.weights, len(atlas.deepest), ratings)
        merits, penalties, lags = ratings.tolist()
        best = merits.index(min(merits))
        self.best_x, self.best_values = X[best], values[best]

        to_beat = merits[record] if self.n_corrections else np.inf
        hopeful = [
            i
            for i in range(record + 1, len(X))
            if penalties[i] > 0 and merits[i] - penalties[i] < merits[best] and merits[i] < to_beat
        ]
        if hopeful and self.n_corrections < _MOST_CORRECTIONS:
            self.trials = atlas.corrected(X[hopeful], values[hopeful, n_obj:], cube)
            self.n_corrections += 1
            return True

        enough = max(_POOR_GAIN, _POOR_CATCH_UP * (penalties[best] + max(lags[best], 0)))
        self.n_poor = 0 if merits[current] - merits[best] >= enough else self.n_poor + 1
        self.n_iterations += 1
        if self.n_poor >= _PATIENCE or self.n_iterations > _MOST_ITERATIONS:
            return False
        length = float(abs((X[best or -1] - self.x) / cube.width).max())
        if best == current:
            self.radius = min(self.radius, length) / 2
            return self.radius > _LEAST_RADIUS and self._plan_trials(atlas, cube)
        self.radius = min(max(_GROWTH * length, self.radius / _SHRINKAGE), _MOST_RADIUS)
        self.x, self.values, self.trials = X[best], values[best], None
        self.steps = cube.probe_steps(self.x, self._spacing(atlas))
        return True

    def _spacing(self, atlas: Atlas) -> float:
        """A probe must not cross the fold of an inequality |h| − tolerance."""
        inequalities = slice(len(self.goal), len(self.goal) + len(atlas.deepest))
        heights = self.values[inequalities] - np.minimum(atlas.deepest, 0)
        to_folds = heights / abs(self.slopes[:, inequalities]).max(axis=0)
        longest = np.fmin.reduce(to_folds / 2, initial=_SPACING_BY_RADIUS * self.radius)
        return max(float(longest), _LEAST_SPACING)
