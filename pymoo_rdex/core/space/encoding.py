"""A problem's variables as columns of floats, whatever their kind."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.variable import Binary, Choice, Integer, Real

from pymoo_rdex.core.describe import signature
from pymoo_rdex.core.space.choices import ChoiceOptions
from pymoo_rdex.kernels.jit import Floats, Ints
from pymoo_rdex.log_real import LogReal, bounds_as_floats
from pymoo_rdex.operators.box import Box
from pymoo_rdex.points import Points

REAL, INTEGER, BINARY, CHOICE = range(4)
_TYPES: dict[int, type] = {REAL: float, INTEGER: int, BINARY: bool, CHOICE: int}
_LARGEST_INTEGER = 2**53  # floats hold every whole number up to here
# Logarithms lie on this grid, so that a point survives the way to plain values and back exactly.
_LOG_GRID = 2.0**-44


class _NotAVariable(TypeError, ValueError):
    """Users of `DesignProblem` catch the first, and users of an algorithm the second."""


class Space:
    """The variables of an array problem, which are all of one kind.

    Algorithms see only encoded rows. Problems, repairs and users see only decoded ones.
    """

    def __init__(self, box: Box, kinds: Ints) -> None:
        self.box, self.kinds = box, kinds
        self.names: list[Any] = list(range(len(kinds)))
        self.logarithmic = np.zeros(len(kinds), dtype=bool)  # the column holds a logarithm
        self.discrete = kinds != REAL  # for each column
        self.has_discrete = bool(self.discrete.any())
        self.needs_snapping = self.has_discrete  # not every row within the bounds is a point
        self.is_plain = not self.has_discrete  # an encoded row is the point itself

    @property
    def size(self) -> float:
        """The number of points, which may be infinite."""
        widths = self.box.upper - self.box.lower
        if widths[~self.discrete].any():
            return math.inf
        return math.prod((widths + 1).tolist())

    def snap(self, X: Floats) -> Floats:
        """A copy of `X` with each row moved to the nearest point of the space."""
        return self.box.clip(np.where(self.discrete, np.rint(X) + 0.0, X))  # no −0

    def sample(self, n: int, rng: Generator) -> Floats:
        if not self.needs_snapping:
            return self.box.sample(n, rng)
        return self.from_unit(rng.random((n, len(self.kinds))))

    def from_unit(self, shares: Floats) -> Floats:
        """Rows of the unit cube as points, with an equal share for every whole value."""
        lower, upper = self.box
        offsets = shares * (upper - lower + self.discrete)
        return self.box.clip(lower + np.where(self.discrete, np.floor(offsets), offsets))

    def numbered(self, numbers: Ints) -> Floats:
        """The points of a small space that have these numbers, from 0 to below `size`."""
        counts = (self.box.upper - self.box.lower + 1).astype(np.int64)
        return self.box.lower + numbers[:, None] // (counts.cumprod() // counts) % counts

    def decode(self, X: Floats) -> NDArray[Any]:
        """A new array with the points as the problem takes them."""
        return X.copy() if self.is_plain else _cast(X, self.kinds[0])

    def encode(self, values: Any) -> Floats:
        """The reverse of `decode`. Nothing is rounded or clipped."""
        X = np.array(values, dtype=float, order="C", ndmin=2)
        if len(self.kinds) == 1 and len(X) == 1:
            X = X.reshape(-1, 1)
        if X.ndim != 2 or X.shape[1] != len(self.kinds):
            raise ValueError(f"got the shape {X.shape} for n_var = {len(self.kinds)}")
        return X

    def rows_of(self, pop: Population) -> Floats:
        if len(pop) == 0:
            return np.empty((0, len(self.kinds)))
        return self.encode([individual.X for individual in pop.tolist()])

    def with_rows(self, pop: Population, X: Floats) -> Population:
        """The first `len(X)` individuals, with a new one wherever `X` has another point."""
        pop = pop[: len(X)].copy()
        changed = np.flatnonzero((self.rows_of(pop) != X).any(axis=1))
        if len(changed):
            pop[changed] = Population.new(X=self.decode(X[changed]))
        return pop

    def points_of(self, problem: Problem, pop: Population) -> Points:
        return Points.from_population(problem, pop, None if self.is_plain else self.rows_of(pop))

    def population_of(self, points: Points) -> Population:
        return points.to_population(None if self.is_plain else self.decode)

    def outside(self, row: Floats, column: int) -> str:
        """Says, for an error message, that this value of a row is not in the space."""
        values = np.array([row[column], self.box.lower[column], self.box.upper[column]])
        value, lower, upper = np.exp(values) if self.logarithmic[column] else values
        return (
            f"{value} for variable {self.names[column]!r}, which is not among its values from "
            f"{lower} to {upper}"
        )

    def options(self, column: int) -> list[Any]:
        """What the indices in a column stand for; nothing unless it is a choice."""
        return []

    def description(self) -> Any:
        """What encoded rows mean, as plain data."""
        return None if self.is_plain else _TYPES[self.kinds[0]].__name__


class NamedSpace(Space):
    """The variables of a problem with `vars=`.

    A choice is encoded as its option's index, and a `LogReal` as its logarithm.
    """

    def __init__(self, variables: Mapping[Any, Any]) -> None:
        if not isinstance(variables, Mapping) or not variables:
            raise ValueError(f"vars must map names to variables, got {variables!r:.80}")
        names = list(variables)
        kinds = np.array([_kind(name, variable) for name, variable in variables.items()])
        self.choices = {
            name: _checked_options(name, variable.options)
            for name, variable in variables.items()
            if isinstance(variable, Choice)
        }
        bounds = [self._bounds(name, variable) for name, variable in variables.items()]
        box = Box(*np.array(bounds, dtype=float).T.copy())
        super().__init__(_whole_box(box, kinds != REAL, names), kinds)
        self.names, self.is_plain = names, False
        self.types = [_TYPES[kind] for kind in kinds.tolist()]
        self.logarithmic = np.array([isinstance(each, LogReal) for each in variables.values()])
        self.needs_snapping |= bool(self.logarithmic.any())
        self.plain_box, self.box = self.box, Box(*self._with_logarithms(np.array(self.box)))

    def _with_logarithms(self, X: Floats) -> Floats:
        X[:, self.logarithmic] = np.log(np.maximum(X[:, self.logarithmic], math.ulp(0.0)))
        return self._on_grid(X)

    def _on_grid(self, X: Floats) -> Floats:
        X[:, self.logarithmic] = np.rint(X[:, self.logarithmic] / _LOG_GRID) * _LOG_GRID
        return X

    def _plain(self, X: Floats) -> Floats:
        """The reverse of `_with_logarithms`, which is exact at the bounds."""
        plain = X.copy()
        plain[:, self.logarithmic] = np.exp(X[:, self.logarithmic])
        for encoded, bound in zip(self.box, self.plain_box, strict=True):
            plain = np.where(X == encoded, bound, plain)
        return plain

    def snap(self, X: Floats) -> Floats:
        return self._on_grid(super().snap(X))

    def from_unit(self, shares: Floats) -> Floats:
        return self._on_grid(super().from_unit(shares))

    def _bounds(self, name: Any, variable: Any) -> tuple[float, float]:
        if isinstance(variable, Choice):
            return 0, len(self.choices[name].options) - 1
        if isinstance(variable, Binary):
            return 0, 1
        lower, upper = bounds_as_floats(variable.bounds, name, type(variable).__name__)
        if not 0 <= upper - lower < math.inf:
            raise ValueError(
                f"variable {name!r} has the bounds {variable.bounds!r}: give it finite bounds, "
                "as bounds=(lower, upper)"
            )
        if isinstance(variable, Integer) and max(map(abs, variable.bounds)) > _LARGEST_INTEGER:
            raise ValueError(  # as a float, 2**53 + 1 would pass for 2**53
                f"the bounds of variable {name!r}, {variable.bounds}, reach past the limit of 2**53"
            )
        return lower, upper

    def decode(self, X: Floats) -> NDArray[Any]:
        X = self._plain(X) if self.logarithmic.any() else X
        columns: list[Any] = []
        for name, kind, column in zip(self.names, self.kinds.tolist(), X.T, strict=True):
            if kind == CHOICE:
                options = self.choices[name].options
                columns.append([options[index] for index in column.astype(int).tolist()])
            else:
                columns.append(_cast(column, kind))
        rows = zip(*columns, strict=True)
        return np.array([dict(zip(self.names, row, strict=True)) for row in rows], dtype=object)

    def encode(self, values: Any) -> Floats:
        """From dicts, or from rows of values in the order of the variables."""
        rows = [self.plain_row(point, f"row {i}") for i, point in enumerate(values)]
        return self._with_logarithms(super().encode(rows))

    def plain_row(self, point: Any, place: str) -> list[float]:
        """One point as floats, without logarithms. An error calls it `place`."""
        if not isinstance(point, Mapping):
            if len(point) != len(self.names):
                raise ValueError(f"{place} has {len(point)} values for the variables {self.names}")
            point = dict(zip(self.names, point, strict=True))
        row: list[float] = []
        for name in self.names:
            if name not in point:
                raise ValueError(f"{place} lacks the variable {name!r}")
            choice = self.choices.get(name)
            try:
                row.append(float(choice.index(point[name]) if choice else point[name]))
            except (TypeError, ValueError) as error:
                raise ValueError(f"{place}, variable {name!r}: {error}") from error
        return row

    def options(self, column: int) -> list[Any]:
        choice = self.choices.get(self.names[column])
        return choice.options if choice else []

    def description(self) -> Any:
        kinds = {
            str(name): signature(self.choices[name].options)
            if kind == CHOICE
            else _TYPES[kind].__name__
            for name, kind in zip(self.names, self.kinds.tolist(), strict=True)
        }
        kinds |= {str(self.names[column]): "LogReal" for column in self.logarithmic.nonzero()[0]}
        bounds = dict(zip(kinds, np.transpose(self.plain_box).tolist(), strict=True))
        return {"kinds": kinds, "order": list(kinds), "bounds": bounds}


def space_of(problem: Problem, takes_discrete: bool = True, rounds: bool = False) -> Space:
    """The problem's space. With `rounds`, real arrays count as integers."""
    if (variables := getattr(problem, "vars", None)) is not None:
        space = NamedSpace(variables)
        if space.has_discrete and not takes_discrete:
            name = space.names[space.discrete.argmax()]
            raise ValueError(
                f"this algorithm takes only real variables, and {name!r} is not one: for "
                "mixed-variable problems (vars=) use RDExPlus, or pymoo's MixedVariableGA"
            )
        return space
    kind = _array_kind(problem.vtype, rounds) if takes_discrete else REAL
    box = Box.of(problem, (0.0, 1.0) if kind == BINARY else None)
    kinds = np.full(len(box.lower), kind)
    if kind == BINARY:
        box = Box(box.lower.clip(0, 1), box.upper.clip(0, 1))
    return Space(_whole_box(box, kinds != REAL, range(len(kinds))), kinds)


def _array_kind(vtype: Any, rounds: bool) -> int:
    try:
        letter = np.dtype(vtype).kind
    except (TypeError, ValueError):  # pymoo takes vtype as a hint, and allows anything
        letter = "f"
    return BINARY if letter == "b" else INTEGER if letter in "iu" or rounds else REAL


def _kind(name: Any, variable: Any) -> int:
    for kind, cls in (REAL, Real), (INTEGER, Integer), (BINARY, Binary), (CHOICE, Choice):
        if isinstance(variable, cls):
            return kind
    raise _NotAVariable(
        f"variable {name!r} is a {type(variable).__name__}: use LogReal, or pymoo's Real, Integer, "
        "Binary or Choice"
    )


def _checked_options(name: Any, options: Any) -> ChoiceOptions:
    choice = ChoiceOptions(options if isinstance(options, Iterable) else ())
    if not choice.options:
        raise ValueError(f"variable {name!r} has no options: give it Choice(options=[...])")
    return choice


def _whole_box(box: Box, discrete: NDArray[np.bool_], names: Any) -> Box:
    lower = np.where(discrete, np.ceil(box.lower) + 0.0, box.lower)
    upper = np.where(discrete, np.floor(box.upper), box.upper)
    too_large = discrete & (np.maximum(-lower, upper) > _LARGEST_INTEGER)
    too_large |= discrete & (np.maximum(lower, -upper) >= _LARGEST_INTEGER)  # it may be rounded
    for i in np.flatnonzero((lower > upper) | too_large):
        fault = "reach past the limit of 2**53" if too_large[i] else "hold no whole number"
        raise ValueError(
            f"the bounds of variable {names[i]!r}, {box.lower[i]} and {box.upper[i]}, {fault}"
        )
    return Box(lower, upper)


def _cast(values: Floats, kind: int) -> NDArray[Any]:
    """A point that was evaluated between two whole values stays there."""
    cast: NDArray[Any] = values.astype(_TYPES[kind])
    return cast if (cast == values).all() else values.copy()
