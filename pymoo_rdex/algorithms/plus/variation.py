"""Children of a population, by operators whose odds follow their success in this run.

The odds adapt by probability matching (Thierens, 2005). A child that survives is rewarded by the
length of its step, since a reward for survival alone would favour the smallest steps.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np
from numpy.random import Generator

from pymoo_rdex.algorithms.plus.batch import BatchLayout
from pymoo_rdex.algorithms.plus.cube import UnitCube
from pymoo_rdex.algorithms.plus.kernels import operators
from pymoo_rdex.algorithms.plus.kernels.operators import GENETIC, N_OPERATORS
from pymoo_rdex.core.space import INTEGER, REAL
from pymoo_rdex.core.state import Record
from pymoo_rdex.kernels.jit import Floats, Ints
from pymoo_rdex.operators.moves import elite_size

# Tuned. The odds are those of elite, neighbour, coordinate, exchange, reset, wrap, crossover and
# genetic, before any of them has been tried.
_REAL_ODDS = 0.27, 0.27, 0.10, 0.11, 0.05, 0.12, 0.08, 0.02
_INTEGER_ODDS = 0.40, 0.10, 0.05, 0.05, 0.00, 0.00, 0.40, 0.00
_UNORDERED_ODDS = 0.15, 0.10, 0.05, 0.10, 0.00, 0.00, 0.60, 0.00
_GENETIC_IF_SHORT, _RESET_IF_SHORT = 0.7, 0.12  # added for real variables, times the run's brevity
_FIXED_PART = 0.2  # of the odds does not adapt
_GREED = 1.5  # the rest follows this power of an operator's mean reward
_PRIOR_CHILDREN = 10  # an operator starts as if so many children had earned the mean reward
_MEMORY = 3000  # children
_RANK_BIAS = 1.3  # a parent's rank is a uniform draw to this power; 1 more for discrete variables
_FROM_EXTREMES = 0.6  # the share of parents that are the best in one objective, times the brevity


def prior_odds(cube: UnitCube, brevity: float) -> Floats:
    """The mean, over the variables, of the odds that suit each one's kind."""
    of_reals = np.array(_REAL_ODDS)
    of_reals[GENETIC] += _GENETIC_IF_SHORT * brevity
    of_reals[operators.RESET] += _RESET_IF_SHORT * brevity
    real, integer = np.mean(cube.kinds == REAL), np.mean(cube.kinds == INTEGER)
    odds = real * of_reals / of_reals.sum() + integer * np.array(_INTEGER_ODDS)
    return odds + max(1 - real - integer, 0.0) * np.array(_UNORDERED_ODDS)


class Offspring(NamedTuple):
    X: Floats
    parents: Floats  # a row for each child
    operators: Ints
    rewards: Floats  # what each child earns for its operator if it survives
    competitors: Ints  # the parent's row if the child is a near copy of it, or else −1

    @classmethod
    def none(cls, n_var: int) -> Self:
        X, rows = np.empty((0, n_var)), np.arange(0)
        return cls(X, X, rows, np.empty(0), rows)


@dataclass
class OperatorCredit(Record):
    """Fading sums for each operator, with a row for the front and one for the auxiliary members."""

    rewards: Floats = field(default_factory=lambda: np.zeros((2, N_OPERATORS)))
    children: Floats = field(default_factory=lambda: np.zeros((2, N_OPERATORS)))

    def odds(self, prior: Floats) -> Floats:
        odds = np.empty_like(self.rewards)
        operators.match_odds(
            self.rewards, self.children, prior, _PRIOR_CHILDREN, _GREED, _FIXED_PART, odds
        )
        return odds

    def note(self, batch: BatchLayout, in_front: Ints, in_auxiliary: Ints) -> None:
        """A child is rewarded if it is among the rows that its parents' population has kept."""
        used, rewards, n = batch.operators, batch.rewards, batch.n_front
        fade = math.exp(-len(used) / _MEMORY)
        sums, counts = self.rewards, self.children = fade * self.rewards, fade * self.children
        operators.add_rewards(used[:n], rewards[:n], in_front, batch.n_repaired, sums[0], counts[0])
        first = batch.first_auxiliary
        operators.add_rewards(used[n:], rewards[n:], in_auxiliary, first, sums[1], counts[1])


def breed(
    X: Floats,
    places: Floats,
    odds: Floats,
    n: int,
    *,
    progress: float,
    brevity: float,
    cube: UnitCube,
    rng: Generator,
) -> Offspring:
    """`n` children of the first rows of `X`, which come best first.

    The columns of `places` are the positions of those rows in objective space.
    """
    draws = rng.random((n, operators.N_DRAWS + X.shape[1]))
    roles, children = np.empty((operators.N_ROLES, n), np.int64), np.empty((n, X.shape[1]))
    bias, n_elite = _RANK_BIAS + cube.discrete_share, elite_size(places.shape[1], progress)
    extremes = places.argmin(axis=1)
    operators.choose_roles(
        places, odds, bias, n_elite, extremes, _FROM_EXTREMES * brevity, draws, roles
    )
    operators.step_reals(X, roles, cube.bounds, draws, children)
    if len(cube.wide):  # half of the children take their step in the logarithms
        others, rows = np.empty_like(children), rng.random(n) < 0.5
        operators.step_reals(cube.to_log(X), roles, cube.to_log(cube.bounds), draws, others)
        children[rows] = cube.from_log(others[rows])
    if cube.discrete_share:
        operators.step_discretes(X, roles, cube.bounds, cube.kinds, draws, children)
    parents, rewards = X.take(roles[operators.OWN], 0), np.empty(n)
    operators.find_rewards(children, parents, cube.width, rewards)
    return Offspring(
        children, parents, roles[operators.OPERATOR], rewards, roles[operators.COMPETITOR]
    )
