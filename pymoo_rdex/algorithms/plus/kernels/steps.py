"""The five ways in which RDExPlus makes a child. Random numbers come in as uniform draws."""

import numpy as np

from pymoo_rdex.kernels.jit import Floats, Ints, kernel

ELITE, NEIGHBOUR, COORDINATE, EXCHANGE, MOMENTUM = range(5)
_SAMPLED = 10  # a neighbour is the nearest of this many members
N_DRAWS = 8 + 3 * _SAMPLED
_SHORTEST_STEP = 2.0**-18  # of a variable's range
_CLIPPED_SHARE = 0.7  # the other children stop halfway to a bound that they would cross
_LONGEST_MOMENTUM = 2.5


@kernel
def take_steps(
    X: Floats,
    places: Floats,
    drifts: Floats,
    parents: Ints,
    moves: Ints,
    n_elite: int,
    lower: Floats,
    upper: Floats,
    draws: Floats,
) -> Floats:
    """One child per parent, by its move. `draws` has `N_DRAWS + n_var` columns.

    The rows of `X` come best first. `places` are their positions on the front, as columns.
    `drifts[lag, ray]` is the recent motion of a ray, and row i belongs to ray i modulo their count.
    """
    children = np.empty((len(parents), X.shape[1]))
    for c in range(len(parents)):
        i, u, child = parents[c], draws[c], children[c]
        for j in range(len(child)):
            child[j] = X[i, j]
        if moves[c] == COORDINATE or moves[c] == EXCHANGE:
            _sparse_step(child, moves[c] == EXCHANGE, lower, upper, u)
        elif moves[c] == MOMENTUM:
            lag, ray = int(u[0] * len(drifts)), i % drifts.shape[1]
            for j in range(len(child)):
                child[j] += _LONGEST_MOMENTUM * u[1] * drifts[lag, ray, j]
        elif moves[c] == NEIGHBOUR:
            y = _neighbour(places, i, i, u[8:])
            z = _neighbour(places, i, y, u[8 + _SAMPLED :])
            b = min(i, _neighbour(places, i, y, u[8 + 2 * _SAMPLED :]))
            _differential_step(child, X, b, y, z, 1.0, lower, upper, u)
        else:
            b, y = int(u[0] * n_elite), int(u[1] * len(X))
            z = (y + 1 + int(u[2] * (len(X) - 1))) % len(X)
            cr = (0.1, 0.2, 1.0)[int(u[3] * 3)]
            _differential_step(child, X, b, y, z, cr, lower, upper, u)
    return children


@kernel
def _sparse_step(x: Floats, exchange: bool, lower: Floats, upper: Floats, u: Floats) -> None:
    """Move one variable; or raise one and lower another alike, which keeps a sum as it is."""
    length = _SHORTEST_STEP ** (u[0] ** 1.7)  # any scale, with a bias to the long ones
    a = int(u[1] * len(x))
    b = (a + 1 + int(u[2] * (len(x) - 1))) % len(x)
    width_a, width_b = upper[a] - lower[a], upper[b] - lower[b]
    if exchange and a != b and width_a > 0 and width_b > 0:
        length = min(length, (upper[a] - x[a]) / width_a, (x[b] - lower[b]) / width_b)
        x[a] += length * width_a
        x[b] -= length * width_b
    else:
        x[a] += length * width_a if u[3] < 0.5 else -length * width_a


@kernel
def _differential_step(
    x: Floats, X: Floats, b: int, y: int, z: int, cr: float, lower: Floats, upper: Floats, u: Floats
) -> None:
    """x + F(b − x + y − z), y being the better of the two, in at least one coordinate."""
    y, z = min(y, z), max(y, z)
    f, forced = (0.6, 0.8, 1.0)[int(u[4] * 3)], int(u[5] * len(x))
    for j in range(len(x)):
        if u[N_DRAWS + j] < cr or j == forced:
            moved = x[j] + f * (X[b, j] - x[j] + (X[y, j] - X[z, j]))
            inside = min(max(moved, lower[j]), upper[j])
            x[j] = inside if inside == moved or u[6] < _CLIPPED_SHARE else x[j] / 2 + inside / 2


@kernel
def _neighbour(places: Floats, i: int, taken: int, u: Floats) -> int:
    n_obj, n = places.shape
    nearest, least = (i + 1) % n, np.inf
    for k in range(_SAMPLED):
        j, square = int(u[k] * n), 0.0
        for m in range(n_obj):
            square += (places[m, j] - places[m, i]) ** 2
        if square < least and j != i and j != taken:
            nearest, least = j, square
    return nearest
