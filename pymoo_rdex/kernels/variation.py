"""Variation of decision vectors. Random numbers come in as arrays of uniform draws."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pymoo_rdex.kernels.bits import bits_of, float_of
from pymoo_rdex.kernels.density import count_and_next, squared_distances
from pymoo_rdex.kernels.jit import Floats, Ints, lean_kernel

_POSITION_BITS = (1 << 14) - 1  # enough for the positions in the largest population


def pick(pool: NDArray[Any], draws: Floats) -> NDArray[Any]:
    """One entry of `pool` for each draw."""
    picks = np.empty(len(draws), pool.dtype)
    _pick(pool, draws, picks)
    return picks


@lean_kernel
def _pick(pool: NDArray[Any], draws: Floats, picks: NDArray[Any]) -> None:
    for i in range(len(draws)):
        picks[i] = pool[np.int64(draws[i] * len(pool))]


def distinct_indices(taken: Ints, draws: Floats, n: int) -> Ints:
    """One random index below `n` for each draw, without repeats within a column.

    `taken`, `draws` and the result have one column for each child. The indices in a column of
    `taken` are not picked for that child.
    """
    picks = np.empty(draws.shape, np.int64)
    _distinct_indices(taken, draws, n, np.empty(len(taken) + len(draws), np.int64), picks)
    return picks


@lean_kernel
def _distinct_indices(taken: Ints, draws: Floats, n: int, used: Ints, picks: Ints) -> None:
    """Draw a rank among the free indices, and step past the `used` ones, which stay sorted."""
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
    X: Floats, parents: Ints, f_best: Floats, f_diff: Floats, cr: Floats, draws: Floats
) -> Floats:
    """Differential mutation and binomial crossover, with two scale factors for each child.

    A coordinate is x + f_best·(b − x) + f_diff·(y − z) where its draw is below the crossover
    rate, and x elsewhere. The rows of `parents` are the positions of x, b, y and z in `X`.
    """
    trials = np.empty(draws.shape)
    _differential_trials(X, parents, f_best, f_diff, cr, draws, trials)
    return trials


@lean_kernel
def _differential_trials(
    X: Floats, parents: Ints, f_best: Floats, f_diff: Floats, cr: Floats, draws: Floats, out: Floats
) -> None:
    for i in range(len(out)):
        x, b, y, z = parents[0, i], parents[1, i], parents[2, i], parents[3, i]
        for j in range(X.shape[1]):
            own = X[x, j]
            mutant = own + f_best[i] * (X[b, j] - own) + f_diff[i] * (X[y, j] - X[z, j])
            out[i, j] = mutant if draws[i, j] < cr[i] else own


def current_to_pbest(X: Floats, fitness: Floats, pbest: Ints, f: Floats, draws: Floats) -> Floats:
    """The mutants x + F(b − x) + F(y − z) of RDEx-CMOP (eq. 13).

    Member i is the x of child i, and member `pbest[i]` is its b. The two rows of `draws` pick two
    other members, of which y is the fitter.
    """
    mutants = np.empty((len(pbest), X.shape[1]))
    if not _current_to_pbest(X, fitness, pbest, f, draws, mutants):
        raise IndexError(f"pbest must hold positions among 3 or more rows, got {pbest} of {len(X)}")
    return mutants


@lean_kernel
def _current_to_pbest(
    X: Floats, fitness: Floats, pbest: Ints, f: Floats, draws: Floats, mutants: Floats
) -> bool:
    n = len(X)
    for i in range(len(mutants)):
        x, b = i % n, pbest[i]
        if not 0 <= b < n or n < 3:
            return False
        y, z = np.int64(draws[0, i] * (n - 1)), np.int64(draws[1, i] * (n - 2))
        z += z >= y  # these two lines make x, y and z all different
        y, z = y + (y >= x), z + (z >= x)
        f_best, f_diff = f[i], -f[i] if fitness[y] > fitness[z] else f[i]
        for j in range(X.shape[1]):
            own = X[x, j]
            mutants[i, j] = own + f_best * (X[b, j] - own) + f_diff * (X[y, j] - X[z, j])
    return True


@lean_kernel
def cross_binomially(X: Floats, mutants: Floats, cr: Floats, draws: Floats) -> None:
    """Replace each draw by the mutant's coordinate if it is below CR, and otherwise by X's."""
    for i in range(len(draws)):
        rate = cr[i]
        for j in range(draws.shape[1]):
            own, mutant = X[i, j], mutants[i, j]
            draws[i, j] = mutant if draws[i, j] < rate else own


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
    """For each entry `ranks[k, i]`, the other row that has this rank by its angle to row i.

    Rank 0 is the closest. Rows that have no direction, such as zero vectors, come last.
    """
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
        squared_distances(units, units, i, gaps)  # they grow with the angle, and are at most 4
        # NaN becomes 8 and the row itself 16, so both come last. The lowest bits of each distance
        # are replaced by its position, which breaks ties and names the neighbour.
        for j in range(n):
            gap = 16.0 if j == i else gaps[j] if gaps[j] < 8.0 else 8.0
            gaps[j] = float_of(bits_of(gap) & ~_POSITION_BITS | j)
        last_rank, gap = 0, -1.0
        for k in range(len(ranks)):
            last_rank = max(last_rank, ranks[k, i])
        for rank in range(last_rank + 1):
            _, gap = count_and_next(gaps, gap)
            for k in range(len(ranks)):
                if ranks[k, i] == rank:
                    picks[k, i] = bits_of(gap) & _POSITION_BITS
