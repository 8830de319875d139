"""Children of a population, by moves that suit the kinds of variable."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from pymoo_rdex.algorithms.plus.cube import UnitCube
from pymoo_rdex.algorithms.plus.front import MANY_OBJECTIVES
from pymoo_rdex.algorithms.plus.kernels import operators
from pymoo_rdex.core.space import INTEGER, REAL
from pymoo_rdex.kernels.jit import Floats, Ints
from pymoo_rdex.operators.moves import elite_size

# The odds of the moves: elite, neighbour, coordinate, exchange, crossover.
_AUXILIARY_ODDS = 0.33, 0.28, 0.13, 0.16, 0.10
_FRONT_ODDS = 0.33, 0.40, 0.12, 0.15, 0.00
_FRONT_ODDS_IF_MANY = 0.20, 0.20, 0.15, 0.15, 0.30
_INTEGER_ODDS = 0.40, 0.10, 0.05, 0.05, 0.40
_UNORDERED_ODDS = 0.15, 0.10, 0.05, 0.10, 0.60


class OperatorMix(NamedTuple):
    odds: Floats  # of the moves
    bias: float  # a parent's rank is a uniform draw to this power


class Offspring(NamedTuple):
    X: Floats
    members: Floats
    parents: Ints  # among those
    competitors: Ints  # the parent of a child that is a near copy of it, or else −1

    def parent_of(self, child: int) -> Floats:
        return self.members[self.parents[child]]


def operator_mixes(cube: UnitCube, n_obj: int) -> tuple[OperatorMix, OperatorMix]:
    """For the front and the auxiliary population: the mean of the odds for each variable."""
    real, integer = np.mean(cube.kinds == REAL), np.mean(cube.kinds == INTEGER)
    discrete = integer * np.array(_INTEGER_ODDS)
    discrete += max(1 - real - integer, 0.0) * np.array(_UNORDERED_ODDS)

    def with_real(odds: tuple[float, ...]) -> OperatorMix:
        return OperatorMix(discrete + real * np.array(odds), 1 + cube.discrete_share)

    front_odds = _FRONT_ODDS if n_obj < MANY_OBJECTIVES else _FRONT_ODDS_IF_MANY
    return with_real(front_odds), with_real(_AUXILIARY_ODDS)


def breed(
    X: Floats,
    places: Floats,
    mix: OperatorMix,
    n: int,
    *,
    progress: float,
    cube: UnitCube,
    rng: Generator,
) -> Offspring:
    """`n` children of the first rows of `X`, which come best first and lie at `places`."""
    draws = rng.random((n, operators.N_DRAWS + X.shape[1]))
    roles, children = np.empty((n, operators.N_ROLES), np.int64), np.empty((n, X.shape[1]))
    operators.choose_roles(places, *mix, elite_size(places.shape[1], progress), draws, roles)
    operators.step_reals(X, roles, cube.bounds, draws, children)
    if cube.discrete_share:
        operators.step_discretes(X, roles, cube.bounds, cube.kinds, draws, children)
    return Offspring(children, X, roles[:, operators.OWN], roles[:, operators.COMPETITOR])
