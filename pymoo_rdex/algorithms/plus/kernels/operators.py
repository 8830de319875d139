"""The five ways in which RDExPlus makes a child. Random numbers come in as uniform draws."""

import numpy as np

from pymoo_rdex.core.space import CHOICE, INTEGER, REAL
from pymoo_rdex.kernels.jit import Floats, Ints, lean_kernel

ELITE, NEIGHBOUR, COORDINATE, EXCHANGE, CROSSOVER = range(5)
# A child's roles: its move; x, b, y and z of x + F(b − x + y − z); the parent that it may replace.
MOVE, OWN, LEADER, FIRST, SECOND, COMPETITOR, N_ROLES = range(7)
# Its draws are for the first five of those, for these, and then one for each variable.
RATE, FACTOR, FORCED, OTHER, LENGTH, SIDE, BOUND, MUTATION, N_DRAWS = range(5, 14)

_SAMPLED = 10  # a neighbour is the nearest of this many members
_LEHMER = 741103597  # a multiplier for 2³², from L'Ecuyer's tables
_FACTORS = (0.6, 0.8, 1.0)
_RATES = (0.1, 0.2, 1.0)
_SHORTEST_STEP = 2.0**-18  # of a variable's range
_LENGTH_BIAS = 1.7  # towards the long steps
_CLIPPED_SHARE = 0.7  # the other children stop halfway to a bound that they would cross
# So many of the recombined children change one discrete variable; few variables soon agree.
_MUTATED_SHARE, _MUTATED_BY_VARIABLES = 0.1, 12.0
_SPARE_BITS = 4096  # the low bits of a draw serve as another


@lean_kernel
def choose_roles(
    places: Floats, odds: Floats, bias: float, n_elite: int, draws: Floats, roles: Ints
) -> None:
    """Members come best first, and `places` are their positions on the front, as columns."""
    n_obj, n = places.shape
    for c in range(len(draws)):
        u, role, move, left = draws[c], roles[c], 0, draws[c, MOVE] - odds[0]
        while left >= 0 and move < len(odds) - 1:
            move += 1
            left -= odds[move]
        x, y = int((u[OWN] if bias == 1 else u[OWN] ** bias) * n), int(u[FIRST] * n)
        role[MOVE], role[OWN], role[LEADER], role[FIRST] = move, x, int(u[LEADER] * n_elite), y
        role[SECOND] = (y + 1 + int(u[SECOND] * (n - 1))) % n
        role[COMPETITOR] = x if COORDINATE <= move <= EXCHANGE else -1
        if move in (NEIGHBOUR, CROSSOVER):
            role[FIRST] = x
            for part in FIRST, SECOND, LEADER:
                # The nearest of a sample, which Lehmer's generator spins out of one draw.
                nearest, least, seed = (x + 1) % n, np.inf, int(u[part] * 2.0**31) * 2 + 1
                for _ in range(_SAMPLED):
                    seed = seed * _LEHMER & 0xFFFFFFFF
                    j, square = seed * n >> 32, 0.0
                    for m in range(n_obj):
                        square += (places[m, j] - places[m, x]) * (places[m, j] - places[m, x])
                    if square < least and j != x and j != role[FIRST]:
                        nearest, least = j, square
                role[part] = nearest
            role[LEADER] = min(role[LEADER], x)
        if role[SECOND] < role[FIRST]:  # the difference points to the better one
            role[FIRST], role[SECOND] = role[SECOND], role[FIRST]


@lean_kernel
def step_reals(X: Floats, roles: Ints, bounds: Floats, draws: Floats, children: Floats) -> None:
    """Make each child as if all variables were real."""
    n_var, lower, upper = X.shape[1], bounds[0], bounds[1]
    for c in range(len(children)):
        role, u, child = roles[c], draws[c], children[c]
        x, b, y, z = X[role[OWN]], X[role[LEADER]], X[role[FIRST]], X[role[SECOND]]
        move, f, forced = role[MOVE], _FACTORS[int(u[FACTOR] * 3)], int(u[FORCED] * n_var)
        rate = 1.0 if move == NEIGHBOUR else _RATES[int(u[RATE] * 3)] if move == ELITE else 0.0
        for j in range(n_var):
            child[j] = y[j] if move == CROSSOVER and u[N_DRAWS + j] < 0.5 else x[j]
            if u[N_DRAWS + j] < rate or (j == forced and move == ELITE):
                moved = x[j] + f * (b[j] - x[j] + (y[j] - z[j]))
                inside = min(max(moved, lower[j]), upper[j])
                clipped = inside == moved or u[BOUND] < _CLIPPED_SHARE
                child[j] = inside if clipped else x[j] / 2 + inside / 2
        if move < COORDINATE:
            continue
        # Move one variable; or raise one and lower another alike, which keeps a sum as it is.
        length = _SHORTEST_STEP ** (u[LENGTH] ** _LENGTH_BIAS)
        other = (forced + 1 + int(u[OTHER] * (n_var - 1))) % n_var
        width, other_width = upper[forced] - lower[forced], upper[other] - lower[other]
        if move == EXCHANGE and other != forced and width > 0 and other_width > 0:
            length = min(length, (upper[forced] - x[forced]) / width)
            length = min(length, (x[other] - lower[other]) / other_width)
            child[other] = max(x[other] - length * other_width, lower[other])
        elif u[SIDE] < 0.5:
            length = -length
        child[forced] = min(max(child[forced] + length * width, lower[forced]), upper[forced])


@lean_kernel
def step_discretes(
    X: Floats, roles: Ints, bounds: Floats, kinds: Ints, draws: Floats, children: Floats
) -> None:
    """After `step_reals`, make the other variables again, each as suits its kind."""
    n_var = X.shape[1]
    for c in range(len(children)):
        role, u, child = roles[c], draws[c], children[c]
        x, b, y, z = X[role[OWN]], X[role[LEADER]], X[role[FIRST]], X[role[SECOND]]
        move, is_sparse = role[MOVE], COORDINATE <= role[MOVE] <= EXCHANGE
        for j in range(n_var):
            draw = u[N_DRAWS + j] * _SPARE_BITS % 1
            if kinds[j] == REAL:
                continue
            if move == CROSSOVER:
                child[j] = y[j] if u[N_DRAWS + j] < 0.5 else x[j]
            elif is_sparse:
                child[j] = x[j]
            elif kinds[j] == INTEGER:
                child[j] = min(np.floor(child[j] + draw), bounds[1, j])
            elif move == NEIGHBOUR or u[N_DRAWS + j] < _RATES[int(u[RATE] * 3)]:
                # Without an order, a difference can only say which value to inherit.
                child[j] = x[j] if draw < 0.5 else b[j] if y[j] == z[j] else y[j]
            else:
                child[j] = x[j]
        if is_sparse or u[MUTATION] < _MUTATED_SHARE + _MUTATED_BY_VARIABLES / n_var:
            _mutate(child, move == EXCHANGE, bounds, kinds, u)


@lean_kernel
def _mutate(x: Floats, exchange: bool, bounds: Floats, kinds: Ints, u: Floats) -> None:
    """Change one discrete variable. In an exchange, another of its kind does the opposite."""
    n_var, lower, upper = len(x), bounds[0], bounds[1]
    forced = int(u[FORCED] * n_var)
    kind, old, room = kinds[forced], x[forced], upper[forced] - lower[forced]
    if kind == REAL:
        return
    if kind == CHOICE:
        x[forced] = (old + 1 + np.floor(u[LENGTH] * room)) % (room + 1)
    else:
        length = np.floor((room / 2 + 1) ** (u[LENGTH] * u[LENGTH]))
        up = old == lower[forced] or (u[SIDE] < 0.5 and old < upper[forced])
        x[forced] = min(max(old + length if up else old - length, lower[forced]), upper[forced])
    for turn in range(n_var if exchange else 0):
        j = (int(u[OTHER] * n_var) + turn) % n_var
        if j == forced or kinds[j] != kind:
            continue
        if kind == CHOICE and upper[j] == upper[forced] and x[j] != old:
            x[j], x[forced] = old, x[j]
            return
        if kind != CHOICE and lower[j] <= x[j] - (x[forced] - old) <= upper[j]:
            x[j] -= x[forced] - old
            return
