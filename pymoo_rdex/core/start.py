"""The first generation: whatever the user brings, made to fit."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.operators.sampling.lhs import LHS, LatinHypercubeSampling
from pymoo.operators.sampling.rnd import FloatRandomSampling

from pymoo_rdex.core.duplicates import DuplicateFilter
from pymoo_rdex.core.evaluation import is_evaluated
from pymoo_rdex.core.space import NamedSpace, Space
from pymoo_rdex.core.space.repairs import repaired
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.operators.selection import reduce_to
from pymoo_rdex.points import Points, distinct_rows

MAX_START_ROWS = 20_000


class Start:
    """Makes the first generation from `sampling`: None, a pymoo `Sampling`, rows or individuals."""

    def __init__(
        self,
        problem: Problem,
        space: Space,
        sampling: Any,
        duplicates: DuplicateFilter | None = None,
    ) -> None:
        self._duplicates = duplicates
        self._space, self._draw = space, sampling if callable(sampling) else None
        self._given = checked_start(
            problem, space, [] if sampling is None or self._draw else sampling
        )

    def population(self, algorithm: Any, size: int, budget: float) -> Population:
        """At least `size` points, cut to the evaluations that `budget` allows."""
        space, pop = self._space, self._given
        if self._draw is not None:
            pop = checked_start(algorithm.problem, space, self._drawn(self._draw, algorithm, size))
        fill = space.sample(max(size - len(pop), 0), algorithm.random_state)
        pop = Population.merge(pop, Population.new(X=space.decode(fill)))
        cost = np.array([not is_evaluated(individual) for individual in pop])
        affordable = ~cost | (cost.cumsum() <= budget)
        pop, fresh = pop[affordable], np.flatnonzero(cost[affordable])
        if len(fresh):
            pop[fresh] = repaired(algorithm, space, pop[fresh])
        if len(fresh) and self._duplicates:
            evaluated = np.delete(pop, fresh)
            X = self._duplicates.renewed_start(algorithm, space.rows_of(pop[fresh]), evaluated)
            fresh, dropped = fresh[: len(X)], fresh[len(X) :]
            pop[fresh] = space.with_rows(pop[fresh], X)
            pop = np.delete(pop, dropped)
        return pop

    def _drawn(self, draw: Any, algorithm: Any, size: int) -> Any:
        space, context = (
            self._space,
            {"random_state": algorithm.random_state, "algorithm": algorithm},
        )
        if space.is_plain or type(draw) not in (LHS, LatinHypercubeSampling, FloatRandomSampling):
            return draw(algorithm.problem, size, **context)
        # These know only real arrays.
        shares = draw(Problem(n_var=len(space.kinds), xl=0.0, xu=1.0), size, **context).get("X")
        return space.decode(space.from_unit(shares))


def fitted(points: Points, size: int) -> Points:
    """The best `size` points, or all of them and then repeats."""
    if len(points) > size:
        return points.take(reduce_to(points.F, points.CV, size, "constrained", True)[0])
    return points.take(np.arange(size) % len(points))


def checked_start(problem: Problem, space: Space, given: Any) -> Population:
    """A copy of the given points: distinct, within the space, and marked if evaluated."""
    if isinstance(given, Mapping | Individual):
        given = [given]
    if len(given) > MAX_START_ROWS:
        raise ValueError(f"sampling has {len(given)} rows; the limit is {MAX_START_ROWS}")
    if len(given) == 0:
        return Population.empty()
    has_individuals = (
        isinstance(given[0], Individual) if isinstance(given, list | np.ndarray) else False
    )
    X = _rows(space, [individual.X for individual in given] if has_individuals else given)
    if n_outside := (space.box.clip(X.copy()) != X).any(axis=1).sum():
        warnings.warn(f"{n_outside} rows of sampling were clipped to the bounds", stacklevel=2)

    inside, pop = space.snap(X), Population.empty(len(X))
    for i, x in enumerate(space.decode(inside)):
        kept = has_individuals and (inside[i] == X[i]).all()
        if kept:
            pop[i] = _copy(problem, given[i])
        if not (kept and space.is_plain):
            pop[i].X = x.copy()
    # Of equal rows, keep an evaluated one.
    order = np.argsort([not is_evaluated(individual) for individual in pop], kind="stable")
    return pop[np.sort(order[distinct_rows(inside[order])])]


def _rows(space: Space, values: Any) -> Floats:
    rows = (
        "dicts" if isinstance(space, NamedSpace) else f"rows of n_var = {len(space.kinds)} numbers"
    )
    wanted = f"sampling must be a Sampling, a Population or {rows}"
    try:
        X = space.encode(values)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{wanted}: {error}") from error
    for row, column in np.argwhere(~np.isfinite(X)):
        raise ValueError(f"{wanted}, but row {row} has {X[row, column]} for variable {column}")
    return X


def _copy(problem: Problem, individual: Individual) -> Individual:
    """Values that are all there count as an evaluation, whoever set them."""
    new = individual.copy()
    new.data.pop("fitness", None)
    sizes = {"F": problem.n_obj, "G": problem.n_ieq_constr, "H": problem.n_eq_constr}
    complete = all(size == 0 or np.size(new.get(name)) == size for name, size in sizes.items())
    new.evaluated = new.evaluated | set(sizes) if complete and new.F is not None else set()
    return new
