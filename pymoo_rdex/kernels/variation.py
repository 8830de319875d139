"""Variation of decision vectors. Random numbers come in as arrays of uniform draws."""

import math

import numpy as np

from pymoo_rdex.kernels.bits import bits_of, float_of
from pymoo_rdex.kernels.density import count_and_next, squared_distances
from pymoo_rdex.kernels.jit import Floats, Ints, lean_kernel

_POSITION_BITS = (1 << 14) - 1  # enough for the positions in the largest population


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


def current_to_pbest(
    X: Floats,
    fitness: Floats,
    pbest: Ints,
    pools: tuple[Floats, Floats],
    choices: Floats,
    draws: Floats,
) -> tuple[Floats, Floats, Floats]:
    """The mutation and crossover of RDEx-CMOP. Returns the trials, and the F and CR of each.

    A coordinate is x + F(b − x) + F(y − z) where its draw is below CR, and x elsewhere. Member i is
    the x of child i. The five rows of `choices` are uniform draws. They pick F and CR from their
    `pools`, b from the positions in `pbest`, and two other members, of which y is the fitter.
    """
    trials, used = np.empty(draws.shape), np.empty((2, len(draws)))
    _current_to_pbest(X, fitness, pbest, *pools, choices, draws, trials, used)
    return trials, used[0], used[1]


@lean_kernel
def _current_to_pbest(
    X: Floats,
    fitness: Floats,
    pbest: Ints,
    f_pool: Floats,
    cr_pool: Floats,
    choices: Floats,
    draws: Floats,
    trials: Floats,
    used: Floats,
) -> None:
    n = len(X)
    for i in range(len(trials)):
        # Eq. 11: F and CR come from their pools.
        used[0, i] = f = f_pool[np.int64(choices[0, i] * len(f_pool))]
        used[1, i] = cr = cr_pool[np.int64(choices[1, i] * len(cr_pool))]
        x, b = i % n, pbest[np.int64(choices[2, i] * len(pbest))]
        y, z = np.int64(choices[3, i] * (n - 1)), np.int64(choices[4, i] * (n - 2))
        z += z >= y  # these two lines make x, y and z all different
        y, z = y + (y >= x), z + (z >= x)
        # Eq. 13: the difference points towards the fitter of y and z.
        f_diff = -f if fitness[y] > fitness[z] else f
        for j in range(X.shape[1]):
            own = X[x, j]
            mutant = own + f * (X[b, j] - own) + f_diff * (X[y, j] - X[z, j])
            trials[i, j] = mutant if draws[i, j] < cr else own  # eq. 14, first and last case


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
