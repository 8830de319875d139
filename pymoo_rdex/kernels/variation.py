"""Variation of decision vectors. Random numbers come in as arrays of uniform draws."""

import math

import numpy as np

from pymoo_rdex.kernels.bits import bits_of, float_of
from pymoo_rdex.kernels.density import probe, squared_distances
from pymoo_rdex.kernels.jit import Floats, Ints, lean_kernel

_POSITION = (1 << 14) - 1  # these low bits of a gap hold its position, which breaks ties stably


def distinct_indices(taken: Ints, draws: Floats, n: int) -> Ints:
    """For each row of `taken`, one index below `n` per draw, all different from it and each other.

    Both arguments and the result have one column per child.
    """
    picks = np.empty(draws.shape, np.int64)
    _distinct_indices(taken, draws, n, np.empty(len(taken) + len(draws), np.int64), picks)
    return picks


@lean_kernel
def _distinct_indices(taken: Ints, draws: Floats, n: int, used: Ints, picks: Ints) -> None:
    for child in range(draws.shape[1]):
        for count in range(len(used)):
            if count < len(taken):
                index = taken[count, child]
            else:
                index = int(draws[count - len(taken), child] * (n - count))
                for earlier in range(count):
                    index += index >= used[earlier]
                index = min(index, n - 1)
                picks[count - len(taken), child] = index
            slot = count
            while slot > 0 and used[slot - 1] > index:
                used[slot] = used[slot - 1]
                slot -= 1
            used[slot] = index


def differential_trials(
    X: Floats,
    parents: Ints,
    pull: Floats,
    push: Floats,
    rate: Floats,
    draws: Floats,
) -> Floats:
    """x + pull·(b − x) + push·(y − z) where a draw is below `rate`, and x elsewhere.

    The rows of `parents` are the positions of x, b, y and z in `X`.
    """
    trials = np.empty(draws.shape)
    _differential_trials(X, parents, pull, push, rate, draws, trials)
    return trials


@lean_kernel
def _differential_trials(
    X: Floats, parents: Ints, pull: Floats, push: Floats, rate: Floats, draws: Floats, out: Floats
) -> None:
    for i in range(len(out)):
        x, b, y, z = parents[0, i], parents[1, i], parents[2, i], parents[3, i]
        for j in range(X.shape[1]):
            own = X[x, j]
            mutant = own + pull[i] * (X[b, j] - own) + push[i] * (X[y, j] - X[z, j])
            out[i, j] = mutant if draws[i, j] < rate[i] else own


def current_to_pbest(
    X: Floats,
    fitness: Floats,
    elite: Ints,
    pools: tuple[Floats, Floats],
    choices: Floats,
    draws: Floats,
) -> tuple[Floats, Floats, Floats]:
    """x + F(b − x) + F(y − z) where a draw is below CR, and x elsewhere; and each child's F and CR.

    Member i is the x of child i. The five rows of `choices` pick F and CR from their `pools`, b
    from the `elite`, and two other members, of which y is the fitter (RDEx-CMOP, eq. 11 and 13).
    """
    trials, used = np.empty(draws.shape), np.empty((2, len(draws)))
    _current_to_pbest(X, fitness, elite, *pools, choices, draws, trials, used)
    return trials, used[0], used[1]


@lean_kernel
def _current_to_pbest(
    X: Floats,
    fitness: Floats,
    elite: Ints,
    f_pool: Floats,
    cr_pool: Floats,
    choices: Floats,
    draws: Floats,
    trials: Floats,
    used: Floats,
) -> None:
    n = len(X)
    for i in range(len(trials)):
        used[0, i] = f = f_pool[np.int64(choices[0, i] * len(f_pool))]
        used[1, i] = cr = cr_pool[np.int64(choices[1, i] * len(cr_pool))]
        x, b = i % n, elite[np.int64(choices[2, i] * len(elite))]
        y, z = np.int64(choices[3, i] * (n - 1)), np.int64(choices[4, i] * (n - 2))
        z += z >= y
        y, z = y + (y >= x), z + (z >= x)
        push = -f if fitness[y] > fitness[z] else f
        for j in range(X.shape[1]):
            own = X[x, j]
            mutant = own + f * (X[b, j] - own) + push * (X[y, j] - X[z, j])
            trials[i, j] = mutant if draws[i, j] < cr else own


def clip_in_place(X: Floats, lower: Floats, upper: Floats) -> Floats:
    """`X` itself, within the bounds. NaN goes to the lower one."""
    _clip(X, lower, upper)
    return X


@lean_kernel
def _clip(X: Floats, lower: Floats, upper: Floats) -> None:
    for i in range(len(X)):
        for j in range(len(lower)):
            value, low, high = X[i, j], lower[j], upper[j]
            value = value if value > low else low
            X[i, j] = value if value < high else high


@lean_kernel
def mutate_polynomially(
    X: Floats, lower: Floats, upper: Floats, rate: float, eta: float, draws: Floats
) -> None:
    """Deb's bounded polynomial mutation of each coordinate with probability `rate`, in place."""
    power = eta + 1
    for i in range(len(X)):
        for j in range(len(lower)):
            width = upper[j] - lower[j]
            if draws[i, j] >= rate or width == 0:
                continue
            r = draws[i, j] / rate  # uniform again, given that it was below `rate`
            if r <= 0.5:
                room = 1 - (X[i, j] - lower[j]) / width
                X[i, j] += width * ((2 * r + (1 - 2 * r) * room**power) ** (1 / power) - 1)
            else:
                room = 1 - (upper[j] - X[i, j]) / width
                X[i, j] += width * (1 - (2 * (1 - r) + (2 * r - 1) * room**power) ** (1 / power))


def angular_neighbours(directions: Floats, ranks: Ints) -> Ints:
    """`ranks[k, i]`-th closest other row to row i by angle; rows without a direction come last."""
    units, picks = np.empty(directions.shape[::-1]), np.empty(ranks.shape, np.int64)
    _angular_neighbours(directions, ranks, units, np.empty(len(directions)), picks)
    return picks


@lean_kernel
def _angular_neighbours(
    directions: Floats, ranks: Ints, units: Floats, gaps: Floats, picks: Ints
) -> None:
    n, n_obj = directions.shape
    for i in range(n):
        square = 0.0
        for m in range(n_obj):
            square += directions[i, m] * directions[i, m]
        for m in range(n_obj):
            units[m, i] = directions[i, m] / math.sqrt(square) if square < math.inf else math.nan

    for i in range(ranks.shape[1]):
        squared_distances(units, units, i, gaps)  # they order as −cosine does, and are at most 4
        for j in range(n):
            gap = 16.0 if j == i else gaps[j] if gaps[j] < 8.0 else 8.0
            gaps[j] = float_of(bits_of(gap) & ~_POSITION | j)
        deepest, gap = 0, -1.0
        for k in range(len(ranks)):
            deepest = max(deepest, ranks[k, i])
        for rank in range(deepest + 1):
            _, gap = probe(gaps, gap)
            for k in range(len(ranks)):
                if ranks[k, i] == rank:
                    picks[k, i] = bits_of(gap) & _POSITION
