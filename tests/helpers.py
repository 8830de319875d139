"""A problem that can be bent into any awkward shape, and what must hold for every result."""

import subprocess
import sys
from pathlib import Path

import moocore
import numpy as np
import pytest
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.optimize import minimize

from pymoo_rdex import RDExCMOP, RDExPlus, RDExSurrogate
from pymoo_rdex.rivals import (
    CCEMT,
    CCMO,
    CCPTEA,
    CMOEAMS,
    DESDE,
    EMCMO,
    IMTCMO,
    MTCMMO,
    PPS,
    RDE26,
    BiCo,
)

BASELINES = [CCMO, EMCMO, BiCo, PPS, CMOEAMS]
ALGORITHMS = [RDExCMOP, RDExPlus, DESDE, IMTCMO, CCEMT, RDE26, CCPTEA, MTCMMO, *BASELINES]
EVERY_ALGORITHM = [*ALGORITHMS, RDExSurrogate]
PUBLISHED = [RDExCMOP, DESDE, IMTCMO, CCEMT, RDE26, CCPTEA, MTCMMO]
ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"


def line_objectives(X):
    return np.column_stack((X[:, 0], 1 - X[:, 0] + X[:, 1]))


def half_space(X):
    return X[:, 2:3] - 0.5


class Toy(Problem):
    """F = (x₀, 1 − x₀ + x₁) and G = x₂ − 0.5 unless told otherwise. It notes what it evaluates."""

    def __init__(self, F=line_objectives, G=half_space, H=None, n_var=3, xl=0.0, xu=1.0, **more):
        self._functions = {name: f for name, f in zip("FGH", (F, G, H), strict=True) if f}
        self._batches = []
        widths = {name: f(np.ones((1, n_var))).shape[1] for name, f in self._functions.items()}
        sizes = {"n_ieq_constr": widths.get("G", 0), "n_eq_constr": widths.get("H", 0)}
        super().__init__(n_var=n_var, n_obj=widths["F"], xl=xl, xu=xu, **sizes, **more)

    def _evaluate(self, X, out, *args, **kwargs):
        self._batches.append(X.copy())
        out.update({name: function(X) for name, function in self._functions.items()})

    @property
    def seen(self):
        return np.vstack([np.empty((0, self.n_var)), *self._batches])

    def _calc_pareto_front(self):
        return np.linspace((0, 1), (1, 0), 50)


class Material:
    """An option with no equality of its own."""

    def __init__(self, weight):
        self.weight = weight


OPTIONS = [None, (1, 2), [3], {"a": 1}, np.arange(3), 1, True, 1.0, "1", Material(1), Material(2)]


class Mixed(ElementwiseProblem):
    """One variable of each kind; without `real`, it has 10 × 2 × len(options) points."""

    def __init__(self, options=OPTIONS, real=True, **more):
        variables = {"n": Integer(bounds=(0, 9)), "on": Binary(), "part": Choice(options=options)}
        variables |= {"x": Real(bounds=(0, 1))} if real else {}
        super().__init__(vars=variables, n_obj=2, n_ieq_constr=1, **more)
        self._seen = []

    def row(self, x):
        """It fails unless the option is the very object."""
        part = [option is x["part"] for option in self.vars["part"].options].index(True)
        return x["n"], x["on"], part, x.get("x", 0.0)

    def _evaluate(self, x, out, *args, **kwargs):
        n, on, part, real = row = self.row(x)
        self._seen.append(row)
        out["F"], out["G"] = [n + real, 9 - n + abs(part - 2) + on], [n - 7]

    @property
    def seen(self):
        return np.array(self._seen, dtype=float).reshape(-1, 4)


def solve(problem, algorithm, budget=2000, seed=1, **options):
    termination = ("n_eval", budget) if isinstance(budget, int) else budget
    return minimize(problem, algorithm, termination, seed=seed, **options)


class Crash(Exception):
    pass


def crash_at(generation, problem, algorithm, *arguments, **options):
    """Run until that generation is complete, but not saved."""

    def crash(algorithm):
        if algorithm.n_gen == generation:
            raise Crash

    with pytest.raises(Crash):
        solve(problem, algorithm, *arguments, callback=crash, **options)


def assert_sound(result):
    """Finite, truly feasible, non-dominated, distinct and no more than a population."""
    F, X = np.atleast_2d(result.F), np.atleast_2d(result.X)
    assert 1 <= len(F) <= len(result.pop)
    assert np.isfinite(F).all()
    assert (result.G <= 0).all()
    assert (np.abs(result.H) <= 1e-4).all()
    assert len(np.unique(X, axis=0)) == len(X)
    if F.shape[1] > 1:
        assert moocore.is_nondominated(F, keep_weakly=True).all()


def assert_same_run(one, other):
    for name in "XF":
        np.testing.assert_array_equal(one.pop.get(name), other.pop.get(name))
        np.testing.assert_array_equal(one.opt.get(name), other.opt.get(name))


def python(*arguments, cwd=ROOT, **options):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=500, **options)
