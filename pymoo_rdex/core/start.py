"""The first generation: whatever the user brings, made to fit."""

import warnings
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.operators.box import Box
from pymoo_rdex.operators.selection import reduce_to
from pymoo_rdex.points import Points, distinct_rows

MAX_START_ROWS = 20_000


class Start:
    """Makes the first generation from `sampling`: None, a pymoo `Sampling`, rows or individuals."""

    def __init__(self, problem: Problem, box: Box, sampling: Any) -> None:
        self._box, self._draw = box, sampling if callable(sampling) else None
        self._given = _checked(problem, box, [] if sampling is None or self._draw else sampling)
        self.n_eval_before = 0  # the evaluator's count, less the points that came evaluated

    def population(self, algorithm: Any, size: int, budget: float) -> Population:
        """At least `size` points, cut to the evaluations that `budget` allows."""
        problem, rng, pop = algorithm.problem, algorithm.random_state, self._given
        if self._draw is not None:
            drawn = self._draw(problem, size, random_state=rng, algorithm=algorithm)
            pop = _checked(problem, self._box, drawn)
        fill = Population.new(X=self._box.sample(max(size - len(pop), 0), rng))
        pop = Population.merge(pop, fill)
        cost = np.array([not is_evaluated(individual) for individual in pop])
        affordable = ~cost | (cost.cumsum() <= budget)
        pop, fresh = pop[affordable], np.flatnonzero(cost[affordable])
        if len(fresh):
            pop[fresh] = algorithm.repair(
                problem, pop[fresh], random_state=rng, algorithm=algorithm
            )
        self.n_eval_before = algorithm.evaluator.n_eval - (len(pop) - len(fresh))
        return pop


def fitted(points: Points, size: int) -> Points:
    """The best `size` points, or all of them and then repeats."""
    if len(points) > size:
        return points.take(reduce_to(points.F, points.CV, size, "constrained", True)[0])
    return points.take(np.arange(size) % len(points))


def is_evaluated(individual: Individual) -> bool:
    return bool(individual.evaluated >= {"F", "G", "H"})


def _checked(problem: Problem, box: Box, given: Any) -> Population:
    """A copy of the given rows or individuals: distinct, within bounds, and marked if evaluated."""
    if len(given) > MAX_START_ROWS:
        raise ValueError(f"sampling has {len(given)} rows; the limit is {MAX_START_ROWS}")
    if len(given) == 0:
        return Population.empty()
    has_individuals = (
        isinstance(given[0], Individual) if isinstance(given, list | np.ndarray) else False
    )
    X = _rows(problem, [individual.X for individual in given] if has_individuals else given)
    inside = box.clip(X.copy())
    moved = (inside != X).any(axis=1)
    if moved.any():
        warnings.warn(f"{moved.sum()} rows of sampling were clipped to the bounds", stacklevel=2)

    pop = Population.empty(len(X))
    for i in range(len(X)):
        if has_individuals and not moved[i]:
            pop[i] = _copy(problem, given[i])
        else:
            pop[i].X = inside[i].copy()
    # Of equal rows, keep an evaluated one.
    order = np.argsort([not is_evaluated(individual) for individual in pop], kind="stable")
    return pop[np.sort(order[distinct_rows(inside[order])])]


def _rows(problem: Problem, values: Any) -> Floats:
    wanted = f"sampling must be a Sampling, a Population or rows of n_var = {problem.n_var} numbers"
    try:
        X = np.array(values, dtype=float, order="C", ndmin=2)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{wanted}: {error}") from error
    if problem.n_var == 1 and len(X) == 1:
        X = X.reshape(-1, 1)
    if X.ndim != 2 or X.shape[1] != problem.n_var:
        raise ValueError(f"{wanted}, got the shape {X.shape}")
    for row, column in np.argwhere(~np.isfinite(X)):
        raise ValueError(f"{wanted}, but row {row} has {X[row, column]} for variable {column}")
    return X


def _copy(problem: Problem, individual: Individual) -> Individual:
    """Values that are all there count as an evaluation, whoever set them."""
    copy = individual.copy()
    copy.data.pop("fitness", None)
    sizes = {"F": problem.n_obj, "G": problem.n_ieq_constr, "H": problem.n_eq_constr}
    complete = all(size == 0 or np.size(copy.get(name)) == size for name, size in sizes.items())
    copy.evaluated = copy.evaluated | set(sizes) if complete and copy.F is not None else set()
    return copy
