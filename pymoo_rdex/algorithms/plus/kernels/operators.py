"""The variation operators of RDExPlus. Random numbers come in as uniform draws.

Elite and neighbour are DE/current-to-pbest/1 (Zhang and Sanderson, 2009), as in RDEx-CMOP. Genetic
is NSGA-II's mating (Deb et al., 2002). docs/rdex-plus.md describes them all.
"""

import numpy as np

from pymoo_rdex.core.space import CHOICE, INTEGER, REAL
from pymoo_rdex.kernels.jit import Floats, Ints, lean_kernel

ELITE, NEIGHBOUR, EXCHANGE, RESET, WRAP, CROSSOVER, GENETIC, N_OPERATORS = range(8)
# A child's roles: its operator; x, b, y and z of x + F(b − x + y − z); a parent it may replace.
OPERATOR, OWN, LEADER, FIRST, SECOND, COMPETITOR, N_ROLES = range(7)
# Its draws are for the first five of those, for these, and then one for each variable.
RATE, FACTOR, FORCED, OTHER, LENGTH, SIDE, MUTATION, N_DRAWS = range(5, 13)

# From RDEx-CMOP and pymoo's NSGA-II
_FACTORS = (0.6, 0.8, 1.0)
_RATES = (0.1, 0.2, 1.0)
_CROSSOVER_INDEX = 15

_MUTATION_INDEX = 10  # half of NSGA-II's, since a small population needs longer steps
_SAMPLED = 10  # a neighbour is the nearest of so many members, which is quicker than a sort
_SHORTEST_STEP = 2.0**-18  # of a variable's range; local search makes finer ones
_LENGTH_BIAS = 1.7  # towards the long steps, which gain more
_SWAPPED_SHARE = 0.3  # of the exchanges swap the two values, as an assignment needs
# The share a + b / n_var of recombined children also changes a discrete variable. With few
# variables, most would otherwise be copies.
_MUTATED_SHARE, _MUTATED_BY_VARIABLES = 0.1, 12.0

# To get several random numbers from one draw
_LEHMER = 741103597  # a multiplier for the modulus 2³²
_SPARE_BITS = 4096


@lean_kernel
def _another_draw(draw: float) -> float:
    """The low bits of a uniform draw are uniform too."""
    return float(draw * _SPARE_BITS - np.floor(draw * _SPARE_BITS))


@lean_kernel
def choose_roles(
    places: Floats,
    odds: Floats,
    bias: float,
    n_elite: int,
    extremes: Ints,
    extreme_share: float,
    draws: Floats,
    roles: Ints,
) -> None:
    """Fill a column of `roles` for each child. The members come best first, and lie at `places`."""
    n_obj, n = places.shape
    for c in range(len(draws)):
        u, role, operator, left = draws[c], roles[:, c], 0, draws[c, OPERATOR] - odds[0]
        while left >= 0 and operator < len(odds) - 1:
            operator += 1
            left -= odds[operator]
        x, y = int(u[OWN] ** bias * n), int(u[FIRST] * n)
        z = (y + 1 + int(u[SECOND] * (n - 1))) % n
        if operator == GENETIC:  # two binary tournaments
            x, y = min(x, int(u[LEADER] * n)), min(y, z)
            z = y
        spare = _another_draw(u[OWN])
        if spare < extreme_share:
            x = extremes[int(spare / extreme_share * len(extremes))]
        role[OPERATOR], role[OWN], role[LEADER] = operator, x, int(u[LEADER] * n_elite)
        role[FIRST], role[SECOND] = y, z
        role[COMPETITOR] = x if operator in (EXCHANGE, WRAP) else -1
        if operator in (NEIGHBOUR, CROSSOVER):
            role[FIRST] = x
            for part in FIRST, SECOND, LEADER:
                # The nearest of a sample, which Lehmer's generator makes from one draw.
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
        role, u, child = roles[:, c], draws[c], children[c]
        x, b, y, z = X[role[OWN]], X[role[LEADER]], X[role[FIRST]], X[role[SECOND]]
        operator, forced = role[OPERATOR], int(u[FORCED] * n_var)
        if operator <= NEIGHBOUR:
            f = _FACTORS[int(u[FACTOR] * 3)]
            rate = 1.0 if operator == NEIGHBOUR else _RATES[int(u[RATE] * 3)]
            for j in range(n_var):
                moved = x[j] + f * (b[j] - x[j] + (y[j] - z[j]))
                inside = min(max(moved, lower[j]), upper[j])  # optima often lie on a bound
                child[j] = inside if (u[N_DRAWS + j] < rate) | (j == forced) else x[j]
        elif operator == GENETIC:
            for j in range(n_var):
                draw, value = u[N_DRAWS + j], x[j]
                spare = _another_draw(draw)
                if draw < 0.5:  # simulated binary crossover
                    base = 2 * spare if spare < 0.5 else 0.5 / (1 - spare)
                    spread = base ** (1 / (_CROSSOVER_INDEX + 1))
                    value += (1 - (spread if draw < 0.25 else -spread)) / 2 * (y[j] - x[j])
                if _another_draw(spare) * n_var < 1:  # polynomial mutation
                    length = 1 - (2 * min(spare, 1 - spare)) ** (1 / (_MUTATION_INDEX + 1))
                    value += (length if spare < 0.5 else -length) * (upper[j] - lower[j])
                child[j] = min(max(value, lower[j]), upper[j])
        else:
            for j in range(n_var):
                child[j] = y[j] if (operator == CROSSOVER) & (u[N_DRAWS + j] < 0.5) else x[j]
            _move_one_or_two(child, operator, y[forced], bounds, u)


@lean_kernel
def _move_one_or_two(x: Floats, operator: int, borrowed: float, bounds: Floats, u: Floats) -> None:
    """Move one variable. Exchange and wrap give a second the opposite change, which keeps a sum."""
    n_var, lower, upper = len(x), bounds[0], bounds[1]
    j = int(u[FORCED] * n_var)
    k = (j + 1 + int(u[OTHER] * (n_var - 1))) % n_var
    width, other_width = upper[j] - lower[j], upper[k] - lower[k]
    is_pair = j != k and width > 0 and other_width > 0
    length = _SHORTEST_STEP ** (u[LENGTH] ** _LENGTH_BIAS)
    if operator == CROSSOVER:  # or the children of close neighbours would be near copies
        new = x[j] + (length if u[SIDE] < 0.5 else -length) * width
    elif operator == EXCHANGE and is_pair:
        if u[RATE] < _SWAPPED_SHARE:
            length = (x[k] - lower[k]) / other_width - (x[j] - lower[j]) / width
        length = min(min(length, (upper[j] - x[j]) / width), (x[k] - lower[k]) / other_width)
        new, x[k] = x[j] + length * width, min(max(x[k] - length * other_width, lower[k]), upper[k])
    else:  # to another member's value, a random one or a bound
        share = u[LENGTH] if u[RATE] < 2 / 3 else np.floor(2 * u[LENGTH])
        new = borrowed if u[RATE] < 1 / 3 else lower[j] + share * width
        if operator == WRAP and is_pair:
            share = ((x[k] - lower[k]) / other_width - (new - x[j]) / width) % 1
            x[k] = min(lower[k] + share * other_width, upper[k])
    x[j] = min(max(new, lower[j]), upper[j])


@lean_kernel
def step_discretes(
    X: Floats, roles: Ints, bounds: Floats, kinds: Ints, draws: Floats, children: Floats
) -> None:
    """After `step_reals`, make the discrete variables again, each as suits its kind.

    An integer's step is rounded at random. A bit or a choice is inherited, and never subtracted.
    """
    n_var = X.shape[1]
    for c in range(len(children)):
        role, u, child = roles[:, c], draws[c], children[c]
        x, b, y, z = X[role[OWN]], X[role[LEADER]], X[role[FIRST]], X[role[SECOND]]
        operator, is_sparse = role[OPERATOR], EXCHANGE <= role[OPERATOR] <= WRAP
        for j in range(n_var):
            draw = _another_draw(u[N_DRAWS + j])
            if kinds[j] == REAL:
                continue
            if operator >= CROSSOVER:
                child[j] = y[j] if u[N_DRAWS + j] < 0.5 else x[j]
            elif is_sparse:
                child[j] = x[j]
            elif kinds[j] == INTEGER:
                child[j] = min(np.floor(child[j] + draw), bounds[1, j])
            elif operator == NEIGHBOUR or u[N_DRAWS + j] < _RATES[int(u[RATE] * 3)]:
                # Without an order, a difference can only say which value to inherit.
                child[j] = x[j] if draw < 0.5 else b[j] if y[j] == z[j] else y[j]
            else:
                child[j] = x[j]
        if is_sparse or u[MUTATION] < _MUTATED_SHARE + _MUTATED_BY_VARIABLES / n_var:
            _mutate(child, operator == EXCHANGE, bounds, kinds, u)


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
