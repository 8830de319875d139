"""Linearity detection, and the projection of children onto linear constraints.

Finite differences at one point of the first sample give a linear model of every constraint. A
constraint counts as linear for as long as that model predicts it at other points. That includes
|h| − tolerance with a linear h, which we call a band. The method is our own.

If all variables are real and a random point meets the linear constraints, the model is not used:
the search can then cross those constraints and come back, which serves it better.
"""

from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.random import Generator

from pymoo_rdex.algorithms.plus.cube import UnitCube, constraints_of, equality_band, probes
from pymoo_rdex.algorithms.plus.jacobians import JacobianCache
from pymoo_rdex.algorithms.plus.kernels.projection import project, step_towards, work_allowance
from pymoo_rdex.core.state import Record, stored_as
from pymoo_rdex.kernels.jit import Bools, Floats, Ints
from pymoo_rdex.points import Points

_FEWEST_SAMPLES, _MOST_SAMPLES = 3, 20  # two other points show a fold; children verify the rest

# Numerical guards
_SPACING = 1e-5  # of the probes: far above rounding errors, and unlikely to cross a band's fold
_ACCURACY = 1e-6  # as a share of the range of a constraint's values


@dataclass
class LinearityTest(Record):
    # Points that lie far apart. The probes surround the first.
    samples: Points = field(metadata=stored_as("witnesses"))
    columns: Ints  # the variable that each probe moves
    steps: Floats
    results: Floats  # the constraints at the probes so far

    def take_in(self, values: Floats, has_failed: Bools) -> None:
        """A probe that has failed is tried once more."""
        failed = self.columns[len(self.results) :][: len(values)][has_failed]
        again = failed[np.bincount(self.columns)[failed] == 1]
        self.columns = np.concatenate((self.columns, again))
        self.results = np.concatenate((self.results, np.where(has_failed[:, None], np.nan, values)))


@dataclass
class LinearModel(Record):
    """A column of `jacobian`, and an entry of the arrays after it, for each linear constraint."""

    base: Floats  # the point that was moved
    jacobian: Floats = field(metadata=stored_as("slopes"))
    constraints: Ints
    at_base: Floats
    least: Floats  # the linear function is feasible between these two
    most: Floats
    accuracy: Floats

    def values(self, X: Floats, cube: UnitCube) -> Floats:
        # A matrix product would make the run depend on the number of BLAS threads.
        return self.at_base + np.einsum("ij,jc->ic", (X - self.base) / cube.width, self.jacobian)

    def is_violated(self, values: Floats) -> Bools:
        return np.asarray(((values < self.least) | (values > self.most)).any(axis=1))


@dataclass
class LinearConstraints(Record):
    # None once it is complete.
    test: LinearityTest | None = field(default=None, metadata=stored_as("survey"))
    model: LinearModel | None = None  # None until then, or if no constraint is linear

    @classmethod
    def of(cls, sample: Points, cube: UnitCube, most_evaluations: float) -> Self:
        """A test is planned only if there are constraints, and if it fits into the budget."""
        values, columns = constraints_of(sample), np.concatenate((cube.reals, cube.integers))
        rows = np.flatnonzero(np.isfinite(values).all(axis=1) & (sample.CV < np.inf))
        if values.size and len(rows) >= _FEWEST_SAMPLES and 0 < len(columns) <= most_evaluations:
            samples = sample.take(rows[:_MOST_SAMPLES])
            steps = cube.probe_steps(samples.X[0], _SPACING)
            return cls(LinearityTest(samples, columns, steps, values[:0]))
        return cls()

    def next_probes(self, most: int, cube: UnitCube) -> Floats:
        if (test := self.test) is None:
            return cube.bounds[:0]
        return probes(test.samples.X[0], test.steps, test.columns[len(test.results) :][:most])

    def learn(
        self, children: Points, probe_rows: slice, jacobians: JacobianCache, cube: UnitCube
    ) -> None:
        """Verify the model at `children`, or take the probes' values and then make it."""
        if self.model is not None and not children.all_feasible:
            self.model = _verified(self.model, children, cube)
        if (test := self.test) is None:
            return
        test.take_in(constraints_of(children)[probe_rows], children.CV[probe_rows] == np.inf)
        if len(test.results) == len(test.columns):
            model = _model_of_all(test, cube)
            jacobians.note_jacobian(model.base, model.jacobian, cube)
            self.test, linear = None, _verified(model, test.samples, cube)
            if linear is not None:
                is_outside = linear.is_violated(linear.values(test.samples.X, cube))
                self.model = linear if is_outside.all() or len(cube.integers) else None

    def enforce(self, X: Floats, parents: Floats, cube: UnitCube, rng: Generator) -> None:
        """Move each row of `X` that would break a linear constraint to a near one that does not."""
        if (model := self.model) is None or len(X) == 0:
            return
        values, allowance = model.values(X, cube), work_allowance()
        least, most = model.least - values, model.most - values
        for i in model.is_violated(values).nonzero()[0].tolist():
            if allowance[0] < 0:
                break
            x, limits = X[i], (model.jacobian, least[i], most[i], cube.bounds)
            met = len(cube.reals) and project(x, *limits, cube.is_real, allowance)
            if not met and len(cube.integers):
                step_towards(x, parents[i], *limits, rng.permutation(cube.integers), allowance)
                if len(cube.reals):
                    project(x, *limits, cube.is_real, allowance)


def _model_of_all(test: LinearityTest, cube: UnitCube) -> LinearModel:
    values = constraints_of(test.samples)
    jacobian = cube.jacobian(test.results - values[0], test.steps, test.columns)
    everyone, band = np.arange(values.shape[1]), equality_band()
    is_inequality = everyone < test.samples.G.shape[1]
    return LinearModel(
        base=test.samples.X[0],
        jacobian=jacobian,
        constraints=everyone,
        at_base=values[0],
        least=np.where(is_inequality, -np.inf, -band),
        most=np.where(is_inequality, 0.0, band),
        accuracy=_ACCURACY * np.ptp(values, axis=0),
    )


def _verified(model: LinearModel, points: Points, cube: UnitCube) -> LinearModel | None:
    """The model of those constraints that it predicts at these points; None if none is left."""
    values, linear = constraints_of(points)[:, model.constraints], model.values(points.X, cube)
    is_inequality = model.constraints < points.G.shape[1]
    expected = np.where(is_inequality, np.maximum(linear, model.least - linear), linear)
    wrong = (abs(values - expected) > model.accuracy) & (points.CV < np.inf)[:, None]
    kept, least = np.count_nonzero(model.jacobian, axis=0) > 0, model.least.copy()
    if kept.all() and not wrong.any():
        return model
    for c in np.flatnonzero(wrong.any(axis=0)):
        # Past the fold of |h| − tolerance, the value and its linear function add up to a constant.
        sums = (values[:, c] + linear[:, c])[wrong[:, c]]
        is_band = least[c] == -np.inf and max(np.ptp(sums), sums[0]) <= model.accuracy[c]
        kept[c], least[c] = kept[c] and is_band, min(sums[0], 0.0)
    if not kept.any():
        return None
    return LinearModel(
        base=model.base,
        jacobian=np.ascontiguousarray(model.jacobian[:, kept]),
        constraints=model.constraints[kept],
        at_base=model.at_base[kept],
        least=least[kept],
        most=model.most[kept],
        accuracy=model.accuracy[kept],
    )
