"""Reads and checks what `tell` is given."""

import contextlib
import copy
import warnings
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from pymoo_rdex.core.duplicates.evaluated_set import hashes
from pymoo_rdex.core.evaluation import value_sizes
from pymoo_rdex.core.proposals import USUAL_ROUNDING, Run, tags_of
from pymoo_rdex.core.space import Space
from pymoo_rdex.core.start.warm_start import has_unknown_option
from pymoo_rdex.kernels.jit import Bools
from pymoo_rdex.points import Points

_SINGLE_PRECISION = 1e-6


def told_points(problem: Problem, space: Space, pop: Population) -> Points:
    """One NaN in F is enough to tell a failure: the other values may then be missing."""
    with contextlib.suppress(ValueError):
        return space.points_of(problem, pop)
    sizes = value_sizes(problem)
    for individual in pop:
        if individual.F is not None and not np.isfinite(np.array(individual.F, float)).all():
            lacking = [name for name in sizes if np.size(individual.get(name)) != sizes[name]]
            individual.set_by_dict(**{name: np.full(sizes[name], np.nan) for name in lacking})
    return space.points_of(problem, pop)


def checked_tell(
    problem: Problem, space: Space, infills: Any, run: Run
) -> tuple[Population, Points, Bools]:
    """Copies of the individuals, their points, and which of these lie within the space.

    Outside the space, an answer to a proposal is refused, and the user's own points get a warning.
    """
    individuals = [infills] if isinstance(infills, Individual) else infills
    if individuals is None or len(individuals) == 0:
        raise ValueError(
            "tell needs the evaluated population: tell(infills=pop). If ask gave no point, the "
            "rest of the budget is pending: tell or withdraw the points of algorithm.pending"
        )
    pop = np.fromiter((_copy(each, run.generation + 1) for each in individuals), object)
    pop = pop.view(Population)
    proposed = hashes(run.pending.X)
    is_answer = np.isin(np.array([tag or 0 for tag in tags_of(pop.tolist())]), proposed)
    try:
        points = told_points(problem, space, pop)
    except ValueError:
        kept = is_answer | [not has_unknown_option(space, each.X) for each in pop]
        pop, is_answer = pop[kept], is_answer[kept]
        points = told_points(problem, space, pop)

    X, (lower, upper) = points.X, space.box
    slack = USUAL_ROUNDING * (upper - lower) + _SINGLE_PRECISION * np.maximum(-lower, upper)
    is_within = abs(X - space.snap(X)) <= slack * ~space.discrete
    is_within[np.isin(hashes(X), proposed)] = True  # a repair may have put it there
    for row, column in np.argwhere(~is_within & is_answer[:, None]):
        raise ValueError(
            f"point {row} of this tell has {space.outside(X[row], column)}; nothing was taken in"
        )
    inside = is_within.all(axis=1)
    if n_outside := len(individuals) - inside.sum():
        first = [space.outside(X[row], column) for row, column in np.argwhere(~is_within)[:1]]
        warnings.warn(
            f"{n_outside} told points are outside the bounds or the options of the problem, and "
            "are left out" + "".join(f". The first has {value}" for value in first),
            stacklevel=5,
        )
    return pop, points, inside


def _copy(individual: Individual, generation: int) -> Individual:
    new = copy.copy(individual)  # a deep copy would have other objects as its options
    new.X, new.evaluated = copy.copy(new.X), new.evaluated | {"F", "G", "H"}
    new.data = {"n_gen": generation, "n_iter": generation} | new.data
    new.F, new.G, new.H = map(_as_floats, (new.F, new.G, new.H))
    return new


def _as_floats(values: Any) -> Any:
    if isinstance(values, np.ma.MaskedArray):
        values = np.ma.filled(values.astype(float), np.nan)
    return None if values is None else np.array(values, dtype=float, ndmin=1)
