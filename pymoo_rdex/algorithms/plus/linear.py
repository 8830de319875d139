"""Linear constraints, which a child can be made to meet before it is evaluated.

A survey moves one point in each variable. A constraint counts as linear for as long as those
slopes predict it everywhere. That includes |h| − tolerance with a linear h, which is a band.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.random import Generator

from pymoo_rdex.algorithms.plus.atlas import Atlas
from pymoo_rdex.algorithms.plus.cube import Cube, constraints_of, equality_band, probes
from pymoo_rdex.algorithms.plus.kernels.projection import (
    add_changes,
    find_breaches,
    project,
    step_towards,
)
from pymoo_rdex.core.state import Record
from pymoo_rdex.kernels.jit import Floats, Ints
from pymoo_rdex.points import Points

_SPACING = 1e-5  # long against rounding, and short against the way to a fold
_FEWEST_WITNESSES, _MOST_WITNESSES = 3, 20
_VERIFY_EVERY = 10  # batches, if few children depend on the model
_ACCURACY = 1e-6  # of a constraint's spread


@dataclass
class Survey(Record):
    witnesses: Points  # far apart; the first is the one that is moved
    columns: Ints  # the variables that have an order
    steps: Floats
    results: Floats  # the constraints at the probes so far


@dataclass
class Model(Record):
    """A column of `slopes`, and an entry of the arrays after it, for each linear constraint."""

    base: Floats  # the point that was moved
    slopes: Floats
    constraints: Ints
    at_base: Floats
    least: Floats  # the linear function is feasible between these two
    most: Floats
    accuracy: Floats

    def values(self, X: Floats, cube: Cube) -> Floats:
        values = self.at_base[None].repeat(len(X), axis=0)
        add_changes(np.ascontiguousarray(X), self.base, cube.width, self.slopes, values)
        return values

    def breaches(self, X: Floats, cube: Cube) -> tuple[list[int], Floats]:
        """The rows that break a limit; and for all, the least and most change of each function."""
        rows, changes = np.empty(len(X), np.int64), np.empty((2, len(X), len(self.least)))
        count = find_breaches(self.values(X, cube), self.least, self.most, changes, rows)
        return rows[:count].tolist(), changes


@dataclass
class LinearConstraints(Record):
    survey: Survey | None = None  # until it is complete
    model: Model | None = None  # after that, if any constraint is linear
    binds_scouts: bool = False  # they cross constraints freely where chance can bring them back
    n_batches: int = 0

    @classmethod
    def of(cls, sample: Points, cube: Cube, most_evaluations: float) -> Self:
        values, columns = constraints_of(sample), np.concatenate((cube.reals, cube.counts))
        rows = np.flatnonzero(np.isfinite(values).all(axis=1) & (sample.CV < np.inf))
        if values.size and len(rows) >= _FEWEST_WITNESSES and 0 < len(columns) <= most_evaluations:
            witnesses = sample.take(rows[:_MOST_WITNESSES])
            steps = cube.probe_steps(witnesses.X[0], _SPACING)
            return cls(Survey(witnesses, columns, steps, values[:0]))
        return cls()

    def survey_probes(self, most: int, cube: Cube) -> Floats:
        if (survey := self.survey) is None:
            return cube.bounds[:0]
        columns = survey.columns[len(survey.results) :][:most]
        return probes(survey.witnesses.X[0], survey.steps, columns)

    def learn(self, children: Points, first_probe: int, atlas: Atlas, cube: Cube) -> None:
        self.n_batches += 1
        is_due = self.binds_scouts or self.n_batches % _VERIFY_EVERY == 0
        if self.model is not None and is_due and not children.all_feasible:
            self.model = _verified(self.model, children, cube)
        if (survey := self.survey) is None:
            return
        results = np.concatenate((survey.results, constraints_of(children)[first_probe:]))
        survey.results = results[: len(survey.columns)]
        if len(survey.results) == len(survey.columns):
            model = _model_of_all(survey, cube)
            atlas.note_slopes(model.base, model.slopes, cube)
            self.survey, self.model = None, _verified(model, survey.witnesses, cube)
            if self.model is not None:
                n_outside = len(self.model.breaches(survey.witnesses.X, cube)[0])
                self.binds_scouts = n_outside == len(survey.witnesses) or len(cube.reals) == 0

    def conform(
        self, X: Floats, parent_of: Callable[[int], Floats], cube: Cube, rng: Generator
    ) -> None:
        """Move each row of `X` that would break a linear constraint to a near one that does not."""
        if (model := self.model) is None:
            return
        rows, changes = model.breaches(X, cube)
        for i in rows:
            x, limits = X[i], (model.slopes, changes[0, i], changes[1, i], cube.bounds)
            met = len(cube.reals) and project(x, *limits, cube.is_real)
            if not met and len(cube.counts):
                step_towards(x, parent_of(i), *limits, rng.permutation(cube.counts))
                if len(cube.reals):
                    project(x, *limits, cube.is_real)


def _model_of_all(survey: Survey, cube: Cube) -> Model:
    values = constraints_of(survey.witnesses)
    slopes = cube.slopes(survey.results - values[0], survey.steps, survey.columns)
    everyone, accuracy = np.arange(values.shape[1]), _ACCURACY * np.ptp(values, axis=0)
    is_inequality, band = everyone < survey.witnesses.G.shape[1], equality_band()
    limits = np.where(is_inequality, -np.inf, -band), np.where(is_inequality, 0.0, band)
    return Model(survey.witnesses.X[0], slopes, everyone, values[0], *limits, accuracy)


def _verified(model: Model, points: Points, cube: Cube) -> Model | None:
    """The model of those constraints that it predicts at these points; None if none is left."""
    values, linear = constraints_of(points)[:, model.constraints], model.values(points.X, cube)
    is_inequality = model.constraints < points.G.shape[1]
    expected = np.where(is_inequality, np.maximum(linear, model.least - linear), linear)
    wrong = (abs(values - expected) > model.accuracy) & (points.CV < np.inf)[:, None]
    kept, least = np.count_nonzero(model.slopes, axis=0) > 0, model.least.copy()
    if kept.all() and not wrong.any():
        return model
    for c in np.flatnonzero(wrong.any(axis=0)):
        # Past the fold of |h| − tolerance, the value and its linear function add up to a constant.
        sums = (values[:, c] + linear[:, c])[wrong[:, c]]
        is_band = least[c] == -np.inf and max(np.ptp(sums), sums[0]) <= model.accuracy[c]
        kept[c], least[c] = kept[c] and is_band, min(sums[0], 0.0)
    if not kept.any():
        return None
    rest = (a[kept] for a in (model.constraints, model.at_base, least, model.most, model.accuracy))
    return Model(model.base, np.ascontiguousarray(model.slopes[:, kept]), *rest)
