"""Ways to make children that several algorithms share."""

from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from pymoo_rdex.kernels.jit import Floats, Ints
from pymoo_rdex.kernels.variation import (
    angular_neighbours,
    differential_trials,
    distinct_indices,
    mutate_polynomially,
)
from pymoo_rdex.operators.box import Box
from pymoo_rdex.points import Points

F_POOL = (0.6, 0.8, 1.0)
CR_POOL = (0.1, 0.2, 1.0)
_POOLS = np.array([F_POOL, CR_POOL])
_NEIGHBOURHOOD = 10


def pick(pool: NDArray[Any], draws: Floats) -> NDArray[Any]:
    """One entry of `pool` per uniform draw."""
    return pool[(draws * len(pool)).astype(np.int64)]


def elite_size(n: int, progress: float) -> int:
    """How many of `n` members may lead a child; it shrinks over the budget (RDEx-CMOP, eq. 12)."""
    return max(2, int(n * (1 - 0.99 * progress)))


def pooled_parameters(n: int, rng: Generator) -> tuple[Floats, Floats]:
    """F and CR for each of `n` children."""
    draws = rng.random((2, n))
    return pick(_POOLS[0], draws[0]), pick(_POOLS[1], draws[1])


def tournaments(parents: Points, n: int, rng: Generator) -> Ints:
    """The winners of `n` binary tournaments on fitness; the first drawn wins a tie."""
    assert parents.fitness is not None
    first, second = (rng.random((2, n)) * len(parents)).astype(np.int64)
    return np.where(parents.fitness[second] < parents.fitness[first], second, first)


def mutate(X: Floats, box: Box, rng: Generator, expected: float = 1.0, eta: float = 20.0) -> Floats:
    """Clip, then mutate `expected` coordinates a child on average, polynomially and in place."""
    rate, draws = expected / X.shape[1], rng.random(X.shape)
    mutate_polynomially(box.clip(X), box.lower, box.upper, rate, eta, draws)
    return box.clip(X)


def elite_move(parents: Points, n: int, n_best: int, box: Box, rng: Generator) -> Floats:
    """x + F(b − x + y − z) for `n` different members x, with b among the `n_best` fittest."""
    assert parents.fitness is not None
    roles = np.empty((4, n), np.int64)
    roles[0] = rng.permutation(len(parents))[:n]
    roles[1] = pick(parents.fitness.argsort(kind="stable")[:n_best], rng.random(n))
    roles[2:] = distinct_indices(roles[:1], rng.random((2, n)), len(parents))
    f, cr = pooled_parameters(n, rng)
    draws = rng.random((n, len(box.lower)))
    return mutate(differential_trials(parents.X, roles, f, f, cr, draws), box, rng)


def neighbour_trials(
    X: Floats, directions: Floats, f: Floats, cr: Floats, rng: Generator
) -> Floats:
    """x + F(y − z) for the first `len(f)` rows, y and z among the 10 closest to x by angle."""
    n, n_neighbours = len(f), min(_NEIGHBOURHOOD, len(X) - 1)
    ranks = distinct_indices(np.empty((0, n), np.int64), rng.random((2, n)), n_neighbours)
    roles = np.empty((4, n), np.int64)
    roles[:2] = np.arange(n)
    roles[2:] = angular_neighbours(directions, ranks)
    return differential_trials(X, roles, f, f, cr, rng.random((n, X.shape[1])))


def neighbour_move(parents: Points, n: int, origin: Floats, box: Box, rng: Generator) -> Floats:
    """`n` different members each make a neighbour trial, with pooled parameters, mutated."""
    order = rng.permutation(len(parents))
    f, cr = pooled_parameters(n, rng)
    return mutate(
        neighbour_trials(parents.X[order], parents.F[order] - origin, f, cr, rng), box, rng
    )


def genetic_move(parents: Points, n: int, box: Box, rng: Generator) -> Floats:
    """Binary tournaments, simulated binary crossover (index 20, one child a pair), mutation."""
    first, second = parents.X[tournaments(parents, 2 * n, rng).reshape(2, n)]
    u, side = rng.random((2, *first.shape))
    spread = np.where(u <= 0.5, 2 * u, 0.5 / (1 - u)) ** (1 / 21)
    # Half of the coordinates are the first parent's; the others land near either parent.
    spread = np.where(side < 0.5, 1.0, np.where(side < 0.75, spread, -spread))
    return mutate(first + (1 - spread) / 2 * (second - first), box, rng)


def lowered(origin: Floats, F: Floats) -> Floats:
    """The componentwise minimum of `origin` and the rows of `F`, of which there may be none."""
    return np.minimum(origin, F.min(axis=0, initial=np.inf))
