"""SDC1–SDC15.

Qiao, Liang, Yu, Yue, Lin, Zhang and Qu, "Evolutionary constrained multiobjective optimization:
scalable high-dimensional constraint benchmarks and algorithm", IEEE TEVC 28(4), 2024.
"""

from typing import Any, NamedTuple

import numpy as np
from pymoo.core.problem import Problem

from pymoo_rdex.arguments import whole_number
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.problems import terms
from pymoo_rdex.problems.fronts import constrained_front, spherical_front
from pymoo_rdex.problems.inner import INNER_PROBLEMS
from pymoo_rdex.problems.terms import (
    ACKLEY,
    BALL,
    COSINE,
    ELLIPSE,
    GRIEWANK,
    LINEAR,
    MAX,
    RASTRIGIN,
    RING,
    SPHERE,
)


class _Recipe(NamedTuple):
    inner: str
    shape: int
    b: float
    distance: int
    fold: int
    link: int


_RECIPES = {
    1: _Recipe("g01", ELLIPSE, 10.0, MAX, LINEAR, COSINE),
    2: _Recipe("g02", RING, 100.0, SPHERE, COSINE, LINEAR),
    3: _Recipe("g03", ELLIPSE, 15.0, GRIEWANK, LINEAR, LINEAR),
    4: _Recipe("g06", RING, 115.0, GRIEWANK, LINEAR, COSINE),
    5: _Recipe("g09", ELLIPSE, 19.0, RASTRIGIN, COSINE, COSINE),
    6: _Recipe("g10", RING, 125.0, ACKLEY, COSINE, COSINE),
    7: _Recipe("g11", ELLIPSE, 10.0, ACKLEY, COSINE, LINEAR),
    8: _Recipe("g12", RING, 100.0, RASTRIGIN, COSINE, LINEAR),
    9: _Recipe("g14", ELLIPSE, 15.0, RASTRIGIN, LINEAR, COSINE),
    10: _Recipe("g18", RING, 115.0, MAX, LINEAR, COSINE),
    11: _Recipe("g19", ELLIPSE, 19.0, SPHERE, LINEAR, LINEAR),
    12: _Recipe("g24", RING, 115.0, RASTRIGIN, COSINE, LINEAR),
    13: _Recipe("g15", RING, 125.0, ACKLEY, COSINE, LINEAR),
    14: _Recipe("g05", ELLIPSE, 15.0, SPHERE, COSINE, LINEAR),
    15: _Recipe("g01", BALL, 0.0, MAX, LINEAR, COSINE),
}
_SPHERICAL_FRONTS = (1, 2, 7, 8, 15)


class SDC(Problem):
    """Problem `k` of the SDC suite, as the CEC 2025 competition ran it.

    Args:
        k: The problem's number, 1 to 15. SDC15 has three objectives, the others two.
        n_var: The number of variables, all in [0, 1]. Points outside are clipped.

    Example:
        >>> SDC(3).pareto_front().shape
        (10000, 2)
    """

    def __init__(self, k: int, n_var: int = 30) -> None:
        self.k = whole_number("k", k, 1, len(_RECIPES))
        self._recipe = _RECIPES[self.k]
        n_obj = 3 if self._recipe.shape == BALL else 2
        n_taken = n_obj + len(INNER_PROBLEMS[self._recipe.inner].lower)
        n_var = whole_number(f"n_var of SDC{k}", n_var, n_taken + 1)
        super().__init__(n_var=n_var, n_obj=n_obj, n_ieq_constr=3, xl=0.0, xu=1.0, vtype=float)

        self._n_distance = n_var - n_taken
        n_linked = (self._n_distance + 1) // 2
        along = np.arange(1, n_linked + 1) / n_linked
        self._link_weights = 1 + (
            along if self._recipe.link == LINEAR else np.cos(np.pi / 2 * along)
        )

    def name(self) -> str:
        return f"SDC{self.k}"

    def _evaluate(self, x: Floats, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        recipe = self._recipe
        inner = INNER_PROBLEMS[recipe.inner]
        X = np.ascontiguousarray(x, dtype=float).clip(0.0, 1.0)
        if X.ndim != 2 or X.shape[1] != self.n_var:  # kernels do not check their indices
            raise ValueError(f"x must have {self.n_var} columns, got the shape {X.shape}")
        n = len(X)
        Y, Z = np.empty((n, len(inner.lower))), np.empty((n, self._n_distance))
        terms.split_variables(X, recipe.fold, inner.lower, inner.upper, self._link_weights, Y, Z)
        f, violation, d = np.empty(n), np.empty(n), np.empty(n)
        inner.evaluate(Y, f, violation)
        terms.DISTANCES[recipe.distance](Z, d)
        F, G = np.empty((n, self.n_obj)), np.empty((n, 3))
        terms.assemble(X, f - inner.best, violation, d, recipe.shape, recipe.b, F, G)
        out["F"], out["G"] = F, G

    def _calc_pareto_front(self, n_pareto_points: int = 10000) -> Floats:
        n_points = whole_number("n_pareto_points", n_pareto_points, self.n_obj)
        if self.k in _SPHERICAL_FRONTS:
            return spherical_front(self.n_obj, n_points)
        return constrained_front(self._recipe.shape, self._recipe.b, n_points)
