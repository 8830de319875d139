"""Children of a population, by operators whose odds follow their success in this run.

The odds adapt by probability matching (Goldberg, 1990). A child that survives is rewarded by the
length of its step, since a reward for survival alone would favour the smallest steps.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from pymoo_rdex.algorithms.plus.batch import BatchLayout
from pymoo_rdex.algorithms.plus.cube import UnitCube
from pymoo_rdex.algorithms.plus.kernels import operators
from pymoo_rdex.algorithms.plus.kernels.operators import N_OPERATORS
from pymoo_rdex.core.space import INTEGER, REAL
from pymoo_rdex.core.state import Record
from pymoo_rdex.kernels.jit import Floats, Ints
from pymoo_rdex.operators.moves import elite_size

# The first odds of elite, neighbour, exchange, reset, wrap, crossover and genetic.
_REAL_ODDS = np.array([0.26, 0.26, 0.19, 0.03, 0.14, 0.1, 0.02])  # tuned on SDC
_INTEGER_ODDS = np.array([0.4, 0.1, 0.05, 0.05, 0, 0.4, 0])  # a wrap would act as a reset
_UNORDERED_ODDS = np.array([0.15, 0.1, 0.1, 0.05, 0, 0.6, 0])  # differences say little
# Added to those of real variables, times the brevity
_RESET_IF_SHORT, _GENETIC_IF_SHORT = 1.0, 0.6  # differences pay late on rough problems
_MANY_VARIABLES = 12  # with fewer, resets soon have nothing left to find, and get less
_NEIGHBOUR_IF_COMPLETE = 2.0  # only neighbours fill a front's gaps quickly

_FIXED_PART = 0.4  # of the odds does not adapt, so that an operator can come back
_GREED = 1.5  # the power of the mean reward; above 1, since the means differ little
_STEP_POWER = 0.6  # of the reward; below 1, so that short steps still earn something
_PRIOR_CHILDREN = 10  # of mean reward, so that one lucky child does not decide
_MEMORY = 3000  # children: enough to see an operator that seldom succeeds
_RANK_BIAS = 1.3  # a parent's rank is a uniform draw to this power, which mildly favours the best
_FROM_ENDS = 0.6  # of the parents, times the brevity: a short run is slow to reach the front's ends


def prior_odds(cube: UnitCube, brevity: float, is_complete: bool) -> Floats:
    """The mean, over the variables, of the odds that suit each one's kind."""
    neighbour = _NEIGHBOUR_IF_COMPLETE * is_complete
    reset = _RESET_IF_SHORT * min(len(cube.kinds) / _MANY_VARIABLES, 1)
    of_reals = _REAL_ODDS + brevity * np.array([0, neighbour, 0, reset, 0, 0, _GENETIC_IF_SHORT])
    real, integer = np.mean(cube.kinds == REAL), np.mean(cube.kinds == INTEGER)
    odds: Floats = real * of_reals / of_reals.sum() + integer * _INTEGER_ODDS
    return odds + max(1 - float(real + integer), 0.0) * _UNORDERED_ODDS


@dataclass
class OperatorCredit(Record):
    """Fading sums for each operator, in one population."""

    rewards: Floats = field(default_factory=lambda: np.zeros(N_OPERATORS))
    children: Floats = field(default_factory=lambda: np.zeros(N_OPERATORS))

    def odds(self, prior: Floats) -> Floats:
        mean = sum(self.rewards.tolist()) / (sum(self.children.tolist()) + 1) or 1.0
        worth = (self.rewards / mean + _PRIOR_CHILDREN) / (self.children + _PRIOR_CHILDREN)
        earned = prior * worth**_GREED
        return _FIXED_PART * prior + (1 - _FIXED_PART) / sum(earned.tolist()) * earned

    def note(self, batch: BatchLayout, kept: Ints) -> None:
        """Count the operators of the batch's children, and reward those of the ones `kept`."""
        used, fade = batch.operators, math.exp(-len(batch.operators) / _MEMORY)
        kept = kept[(kept >= 0) & (kept < len(used))]
        rewards = batch.squared_steps[kept] ** (_STEP_POWER / 2)
        self.rewards = fade * self.rewards + np.bincount(used[kept], rewards, N_OPERATORS)
        self.children = fade * self.children + np.bincount(used, minlength=N_OPERATORS)


class Parents(NamedTuple):
    X: Floats  # best first
    places: Floats  # a column for each row that breeds: its position in objective space
    odds: Floats

    def children(
        self, n: int, progress: float, brevity: float, cube: UnitCube, rng: Generator
    ) -> tuple[Floats, Ints]:
        """`n` children, and a column of roles for each."""
        X, places, odds = self
        draws = rng.random((n, operators.N_DRAWS + X.shape[1]))
        roles, children = np.empty((operators.N_ROLES, n), np.int64), np.empty((n, X.shape[1]))
        bias, n_elite = _RANK_BIAS + cube.discrete_share, elite_size(places.shape[1], progress)
        ends, from_ends = places.argmin(axis=1), _FROM_ENDS * brevity
        operators.choose_roles(places, odds, bias, n_elite, ends, from_ends, draws, roles)
        operators.step_reals(X, roles, cube.bounds, draws, children)
        if len(cube.wide):  # half of the children take their step in the logarithms
            others, rows = np.empty_like(children), rng.random(n) < 0.5
            operators.step_reals(cube.to_log(X), roles, cube.to_log(cube.bounds), draws, others)
            children[rows] = cube.from_log(others[rows])
        if cube.discrete_share:
            operators.step_discretes(X, roles, cube.bounds, cube.kinds, draws, children)
        return children, roles
