"""Variation operators that several algorithms share, as functions of arrays."""

import numpy as np
from numpy.random import Generator

from pymoo_rdex.kernels.jit import Floats, Ints
from pymoo_rdex.kernels.variation import (
    angular_neighbours,
    differential_trials,
    distinct_indices,
    mutate_polynomially,
    pick,
)
from pymoo_rdex.operators.box import Box
from pymoo_rdex.points import Points

# The scale factors and crossover rates of RDEx-CMOP (eq. 11), which DESDE and IMTCMO use too.
F_POOL = (0.6, 0.8, 1.0)
CR_POOL = (0.1, 0.2, 1.0)
PERTURBATION_PROB, PERTURBATION_SCALE = 0.2, 0.1  # of RDEx-CMOP's Cauchy perturbation (eq. 14)
_POOLS = np.array([F_POOL, CR_POOL])
_N_NEIGHBOURS = 10  # as in IMTCMO


def elite_size(n: int, progress: float) -> int:
    """p, the number of the fittest members from which pbest is drawn (RDEx-CMOP, eq. 12)."""
    return max(2, int(n * (1 - 0.99 * progress)))


def pooled_parameters(n: int, rng: Generator) -> tuple[Floats, Floats]:
    """A scale factor F and a crossover rate CR from the pools, for each of `n` children."""
    draws = rng.random((2, n))
    return pick(_POOLS[0], draws[0]), pick(_POOLS[1], draws[1])


def binary_tournaments(parents: Points, n: int, rng: Generator) -> Ints:
    """The winners of `n` binary tournaments on fitness; the first drawn wins a tie."""
    assert parents.fitness is not None
    first, second = (rng.random((2, n)) * len(parents)).astype(np.int64)
    return np.where(parents.fitness[second] < parents.fitness[first], second, first)


def polynomial_mutation(
    X: Floats, box: Box, rng: Generator, n_mutated: float = 1.0, eta: float = 20.0
) -> Floats:
    """Clip `X`, then mutate `n_mutated` coordinates of each child on average, in place."""
    rate, draws = n_mutated / X.shape[1], rng.random(X.shape)
    mutate_polynomially(box.clip(X), box.lower, box.upper, rate, eta, draws)
    return box.clip(X)


def pbest_offspring(parents: Points, n: int, n_best: int, box: Box, rng: Generator) -> Floats:
    """DE/current-to-pbest/1, followed by polynomial mutation, as in DESDE and IMTCMO.

    Each of `n` different members x gives x + F(b − x + y − z), with b among the `n_best` fittest.
    """
    assert parents.fitness is not None
    indices = np.empty((4, n), np.int64)
    indices[0] = rng.permutation(len(parents))[:n]
    indices[1] = pick(parents.fitness.argsort(kind="stable")[:n_best], rng.random(n))
    indices[2:] = distinct_indices(indices[:1], rng.random((2, n)), len(parents))
    f, cr = pooled_parameters(n, rng)
    draws = rng.random((n, len(box.lower)))
    return polynomial_mutation(differential_trials(parents.X, indices, f, f, cr, draws), box, rng)


def neighbour_trials(
    X: Floats, directions: Floats, f: Floats, cr: Floats, rng: Generator
) -> Floats:
    """IMTCMO's neighbourhood DE: the trial x + F(y − z) for each of the first `len(f)` rows x.

    y and z are among the ten rows whose `directions` make the smallest angles with that of x.
    """
    n, n_neighbours = len(f), min(_N_NEIGHBOURS, len(X) - 1)
    ranks = distinct_indices(np.empty((0, n), np.int64), rng.random((2, n)), n_neighbours)
    indices = np.empty((4, n), np.int64)
    indices[:2] = np.arange(n)
    indices[2:] = angular_neighbours(directions, ranks)
    return differential_trials(X, indices, f, f, cr, rng.random((n, X.shape[1])))


def neighbour_offspring(parents: Points, n: int, ideal: Floats, box: Box, rng: Generator) -> Floats:
    """The mutated `neighbour_trials` of `n` members, with angles taken at the `ideal` point."""
    order = rng.permutation(len(parents))
    f, cr = pooled_parameters(n, rng)
    trials = neighbour_trials(parents.X[order], parents.F[order] - ideal, f, cr, rng)
    return polynomial_mutation(trials, box, rng)


def sbx_offspring(parents: Points, n: int, box: Box, rng: Generator) -> Floats:
    """Binary tournaments, simulated binary crossover (SBX) and polynomial mutation, as in NSGA-II.

    The distribution index is 20, and each pair of parents gives one child.
    """
    first, second = parents.X[binary_tournaments(parents, 2 * n, rng).reshape(2, n)]
    return polynomial_mutation(first + sbx_step(first, second, rng), box, rng)


def sbx_step(first: Floats, second: Floats, rng: Generator) -> Floats:
    """SBX with the distribution index 20. Its children are `first + step` and `second - step`."""
    u, side = rng.random((2, *first.shape))
    spread = np.where(u <= 0.5, 2 * u, 0.5 / (1 - u)) ** (1 / 21)
    # Half of the coordinates are the first parent's; the others land near either parent.
    spread = np.where(side < 0.5, 1.0, np.where(side < 0.75, spread, -spread))
    return (1 - spread) / 2 * (second - first)


def updated_ideal(ideal: Floats, F: Floats) -> Floats:
    """The ideal point after the rows of `F` have been seen. There may be none."""
    return np.minimum(ideal, F.min(axis=0, initial=np.inf))
