"""Reads and checks the points that a user brings as `sampling`."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from pymoo_rdex.core.checkpoint import best_designs
from pymoo_rdex.core.describe import ORIGIN, ProblemDescription
from pymoo_rdex.core.evaluation import is_evaluated, value_sizes
from pymoo_rdex.core.record import other_question
from pymoo_rdex.core.space import NamedSpace, Space
from pymoo_rdex.core.space.choices import UnknownOption
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.points import distinct_rows
from pymoo_rdex.tabular.cells import TableError
from pymoo_rdex.tabular.named import read_table

MAX_START_ROWS = 20_000


def checked_start(problem: Problem, space: Space, given: Any) -> Population:
    """A copy of the given points: distinct, within the space, and marked if evaluated."""
    given = _as_points(space, given)
    if len(given) > MAX_START_ROWS:
        raise ValueError(f"sampling has {len(given)} rows; the limit is {MAX_START_ROWS}")
    if isinstance(given, list | np.ndarray) and len(given) and isinstance(given[0], Individual):
        individuals = _usable_individuals(problem, space, given)
        given = [individual.X for individual in individuals]
    else:
        individuals = []
    if len(given) == 0:
        return Population.empty()
    X = _rows(space, given)
    if n_outside := (space.box.clip(X.copy()) != X).any(axis=1).sum():
        warnings.warn(f"{n_outside} rows of sampling were clipped to the bounds", stacklevel=2)

    inside, pop = space.snap(X), Population.empty(len(X))
    for i, x in enumerate(space.decode(inside)):
        kept = individuals and (inside[i] == X[i]).all()
        if kept:
            pop[i] = _copy(problem, individuals[i])
        if not (kept and space.is_plain):
            pop[i].X = x.copy()
    # Of equal rows, keep an evaluated one.
    order = np.argsort([not is_evaluated(individual) for individual in pop], kind="stable")
    return pop[np.sort(order[distinct_rows(inside[order])])]


def _as_points(space: Space, given: Any) -> Any:
    """A sequence of points or individuals, from a file, a table or a single point."""
    if isinstance(given, str | os.PathLike):
        path = Path(given).expanduser()
        return best_designs(path, space) if path.suffix == ".npz" else _read_csv(space, path)
    if isinstance(given, np.ndarray) and given.dtype.names:
        return _by_name(space, {name: given[name].ravel().tolist() for name in given.dtype.names})
    if hasattr(given, "columns"):  # a DataFrame
        return _by_name(space, {name: list(given[name]) for name in given.columns})
    if isinstance(space, NamedSpace) and hasattr(given, "to_dict"):  # one row of a DataFrame
        return [given.to_dict()]
    return [given] if isinstance(given, Mapping | Individual) else given


def _column_names(space: Space) -> list[list[Any]]:
    """The names that the variables may have in a table."""
    if isinstance(space, NamedSpace):
        return [space.names, list(map(str, space.names))]
    return [[f"x{first + i}" for i in range(len(space.kinds))] for first in (0, 1)]


def _by_name(space: Space, columns: dict[Any, list[Any]], by_position: bool = True) -> list[Any]:
    """The rows of the variables' columns. Those of an array problem need no names."""
    spellings = _column_names(space)
    names = max(spellings, key=lambda names: sum(name in columns for name in names))
    if missing := [name for name in names if name not in columns]:
        if isinstance(space, NamedSpace) or not by_position or len(columns) != len(names):
            raise ValueError(
                f"sampling has no column for the variable {missing[0]!r}; its columns are "
                f"{list(columns)!r:.200}"
            )
        names = list(columns)
    return list(zip(*(columns[name] for name in names), strict=True))


def _read_csv(space: Space, path: Path) -> list[Any]:
    names = [str(name) for spelling in _column_names(space) for name in spelling]
    choices = [
        name for column, name in enumerate(names[: len(space.kinds)]) if space.options(column)
    ]
    try:
        table = read_table(path, names, as_text=choices)
        numbers = {
            name: table.numbers(name).tolist()
            for name in names
            if name in table.columns and name not in choices
        }
    except (OSError, TableError) as error:
        raise ValueError(f"sampling {path} cannot be read: {error}") from error
    return _by_name(space, table.columns | numbers, by_position=False)


def _rows(space: Space, values: Any) -> Floats:
    rows = (
        "dicts" if isinstance(space, NamedSpace) else f"rows of n_var = {len(space.kinds)} numbers"
    )
    wanted = f"sampling must be a Sampling, a Population, a table or {rows}"
    try:
        X = space.encode(values)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{wanted}: {error}") from error
    for row, column in np.argwhere(~np.isfinite(X)):
        raise ValueError(
            f"{wanted}, but row {row} has {X[row, column]} for variable {space.names[column]!r}"
        )
    return X


def _usable_individuals(problem: Problem, space: Space, given: Any) -> list[Individual]:
    """Leaves out evaluated points outside the space, which would cost anew if moved inside."""
    if name := other_question(problem, list(given)):
        warnings.warn(
            f"points of sampling were evaluated on a problem with another {name}, so only their "
            "designs are used. A log answers for those that it has",
            stacklevel=3,
        )
        given = Population.new(X=np.array([individual.X for individual in given]))
    usable = [
        individual
        for individual in given
        if _lacking_values(problem, individual) or not _is_outside(space, individual.X)
    ]
    if n_outside := len(given) - len(usable):
        warnings.warn(
            f"{n_outside} evaluated points of sampling are outside the bounds or the options of "
            "the problem, and are left out",
            stacklevel=3,
        )
    lacking = [_lacking_values(problem, individual) for individual in usable]
    if partial := [names for names in lacking if names and "F" not in names]:
        warnings.warn(
            f"{len(partial)} points of sampling have F, but not the problem's "
            f"{' and '.join(partial[0])}, so they count as not evaluated. Set all their values, "
            f"as with pop.set({partial[0][0]!r}, values), to use them for free",
            stacklevel=3,
        )
    _warn_of_other_origin(
        problem, [each for each, names in zip(usable, lacking, strict=True) if not names]
    )
    return usable


def has_unknown_option(space: Space, x: Any) -> bool:
    try:
        space.encode([x])
    except (TypeError, ValueError) as error:  # any other fault is reported later, with its row
        return isinstance(error.__cause__, UnknownOption)
    return False


def _is_outside(space: Space, x: Any) -> bool:
    try:
        row = space.encode([x])
    except (TypeError, ValueError):
        return has_unknown_option(space, x)
    return bool(((row < space.box.lower) | (row > space.box.upper)).any())


def _lacking_values(problem: Problem, individual: Individual) -> list[str]:
    sizes = value_sizes(problem)
    values = {name: individual.get(name) for name, size in sizes.items() if size}
    return [
        name for name, value in values.items() if value is None or np.size(value) != sizes[name]
    ]


def _warn_of_other_origin(problem: Problem, evaluated: list[Individual]) -> None:
    origins = {
        id(each.data[ORIGIN]): each.data[ORIGIN] for each in evaluated if ORIGIN in each.data
    }
    if not origins:
        return
    now = ProblemDescription(problem)
    for origin in origins.values():
        bounds = {name: now.values.get(name) for name in origin if name.endswith(("xl", "xu"))}
        if change := now.difference(origin | bounds):  # other bounds leave a value true
            warnings.warn(
                f"points of sampling were evaluated on another problem: {change}. Their values are "
                'trusted as they are. To evaluate them again, pass only sampling=pop.get("X")',
                stacklevel=4,
            )
            return


def _copy(problem: Problem, individual: Individual) -> Individual:
    """Values that are all there count as an evaluation, whoever set them."""
    new = individual.copy()
    new.data.pop("fitness", None)
    new.evaluated = new.evaluated | set("FGH")
    if _lacking_values(problem, new):
        new.evaluated = set()
        new.data.pop(ORIGIN, None)
    return new
