"""The first generation: whatever the user brings, made to fit."""

import warnings
from typing import Any

import numpy as np
from numpy.random import Generator
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.operators.box import Box
from pymoo_rdex.points import distinct_rows

MAX_START_ROWS = 20_000


def is_evaluated(individual: Individual) -> bool:
    return bool(individual.evaluated >= {"F", "G", "H"})


def checked_start(problem: Problem, box: Box, given: Any) -> Population:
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


def first_generation(
    start: Population, size: int, budget: float, box: Box, rng: Generator
) -> Population:
    """`start`, filled up to `size` at random and cut to the evaluations that `budget` allows."""
    fill = Population.new(X=box.sample(max(size - len(start), 0), rng))
    pop = Population.merge(start, fill)
    cost = np.array([not is_evaluated(individual) for individual in pop])
    return pop[~cost | (cost.cumsum() <= budget)]
