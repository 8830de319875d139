"""What a user would run instead of RDExPlus."""

import contextlib

import moocore
import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.core.mixed import MixedVariableGA
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.crossover.ux import UX
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.rnd import BinaryRandomSampling, IntegerRandomSampling
from pymoo.operators.survival.rank_and_crowding import RankAndCrowding
from pymoo.util.reference_direction import das_dennis
from scipy.optimize import minimize


def pymoos_suggestion(problem, pop_size=100):
    """What pymoo's manual proposes for each kind of variable."""
    if hasattr(problem, "vars"):
        return MixedVariableGA(pop_size, survival=RankAndCrowding())
    if problem.vtype is bool:
        bits = {
            "sampling": BinaryRandomSampling(),
            "crossover": UX(),
            "mutation": BitflipMutation(),
        }
        return NSGA2(pop_size, **bits)
    if problem.vtype is int:
        rounded = {"prob": 1.0, "eta": 3.0, "vtype": float, "repair": RoundingRepair()}
        moves = {"crossover": SBX(**rounded), "mutation": PM(**rounded)}
        return NSGA2(pop_size, sampling=IntegerRandomSampling(), **moves)
    return NSGA2(pop_size)


def many_directions(problem):
    """126 directions for five objectives, and 120 for eight."""
    return das_dennis({5: 5, 8: 3}[problem.n_obj], problem.n_obj)


def nsga3(problem):
    return NSGA3(many_directions(problem))


class _BudgetSpent(Exception):
    pass


class _CountedProblem:
    """Values and forward differences in the unit box. It keeps every non-dominated point."""

    _STEP = 1e-8

    def __init__(self, problem, evals):
        self.problem, self.left, self.front = problem, evals, np.empty((0, problem.n_obj))
        self._values, self._slopes = (None, None), (None, None)

    def _evaluate(self, U):
        if len(U) > self.left:
            raise _BudgetSpent
        self.left -= len(U)
        X = self.problem.xl + U * (self.problem.xu - self.problem.xl)
        F, H = self.problem.evaluate(X, return_values_of=["F", "H"])
        feasible = (abs(H) <= 1e-4).all(axis=1)
        if feasible.any():
            self.front = moocore.filter_dominated(np.vstack((self.front, F[feasible])))
        return np.hstack((F, H))

    def values(self, u):
        if self._values[0] != u.tobytes():
            self._values = u.tobytes(), self._evaluate(u[None])[0]
        return self._values[1]

    def slopes(self, u):
        if self._slopes[0] != u.tobytes():
            steps = np.where(u < 0.5, self._STEP, -self._STEP)
            self._slopes = (
                u.tobytes(),
                (self._evaluate(u + np.diag(steps)) - self.values(u)).T / steps,
            )
        return self._slopes[1]


def multistart_slsqp(problem, evals, seed):
    """From random starts, the least t with scaled objectives ≤ a random target + t, and H = 0."""
    rng, counted = np.random.default_rng(seed), _CountedProblem(problem, evals)
    with contextlib.suppress(_BudgetSpent):
        while True:
            _descend(counted, rng.random(problem.n_var), rng.dirichlet(np.ones(problem.n_obj)))
    return counted.front


def _descend(counted, start, target):
    n_obj, front = len(target), counted.front
    ideal, span = (front.min(axis=0), np.ptp(front, axis=0)) if len(front) > 1 else (0, 1)
    span = np.broadcast_to(np.maximum(span, 1e-3), n_obj)

    def excess(u):
        return (counted.values(u)[:n_obj] - ideal) / span - target

    constraints = [
        {
            "type": "ineq",
            "fun": lambda z: z[-1] - excess(z[:-1]),
            "jac": lambda z: np.c_[-counted.slopes(z[:-1])[:n_obj] / span[:, None], [1] * n_obj],
        },
        {
            "type": "eq",
            "fun": lambda z: counted.values(z[:-1])[n_obj:],
            "jac": lambda z: np.pad(counted.slopes(z[:-1])[n_obj:], ((0, 0), (0, 1))),
        },
    ]
    minimize(
        lambda z: z[-1],
        np.r_[start, excess(start).max()],
        jac=lambda z: np.r_[np.zeros(len(start)), 1],
        bounds=[(0, 1)] * len(start) + [(None, None)],
        constraints=constraints,
        method="SLSQP",
    )
