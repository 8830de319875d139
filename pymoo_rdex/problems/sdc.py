"""SDC1–SDC15.

Qiao, Liang, Yu, Yue, Lin, Zhang and Qu, "Evolutionary constrained multiobjective optimization:
scalable high-dimensional constraint benchmarks and algorithm", IEEE TEVC 28(4), 2024.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from pymoo.core.problem import Problem

from pymoo_rdex.arguments import whole_number
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.problems import terms
from pymoo_rdex.problems.fronts import constrained_front, spherical_front
from pymoo_rdex.problems.inner import INNER_PROBLEMS
from pymoo_rdex.problems.terms import BALL, COSINE, ELLIPSE, LINEAR, RING


class _Definition(NamedTuple):
    """The parts from which one problem of the suite is built."""

    inner: str  # the CEC 2006 problem that gives the third constraint
    shape: int  # of the first two constraints
    b: float  # the parameter of that shape
    distance: Callable[[Floats, Floats], None]
    transform: int  # from the decision variables to those of the inner problem
    linkage: int  # between the distance variables and x₁


_DEFINITIONS = {
    1: _Definition("g01", ELLIPSE, 10.0, terms.largest_coordinate, LINEAR, COSINE),
    2: _Definition("g02", RING, 100.0, terms.sphere, COSINE, LINEAR),
    3: _Definition("g03", ELLIPSE, 15.0, terms.griewank, LINEAR, LINEAR),
    4: _Definition("g06", RING, 115.0, terms.griewank, LINEAR, COSINE),
    5: _Definition("g09", ELLIPSE, 19.0, terms.rastrigin, COSINE, COSINE),
    6: _Definition("g10", RING, 125.0, terms.ackley, COSINE, COSINE),
    7: _Definition("g11", ELLIPSE, 10.0, terms.ackley, COSINE, LINEAR),
    8: _Definition("g12", RING, 100.0, terms.rastrigin, COSINE, LINEAR),
    9: _Definition("g14", ELLIPSE, 15.0, terms.rastrigin, LINEAR, COSINE),
    10: _Definition("g18", RING, 115.0, terms.largest_coordinate, LINEAR, COSINE),
    11: _Definition("g19", ELLIPSE, 19.0, terms.sphere, LINEAR, LINEAR),
    12: _Definition("g24", RING, 115.0, terms.rastrigin, COSINE, LINEAR),
    13: _Definition("g15", RING, 125.0, terms.ackley, COSINE, LINEAR),
    14: _Definition("g05", ELLIPSE, 15.0, terms.sphere, COSINE, LINEAR),
    15: _Definition("g01", BALL, 0.0, terms.largest_coordinate, LINEAR, COSINE),
}
_SPHERICAL_FRONTS = (1, 2, 7, 8, 15)


class SDC(Problem):
    """Problem `k` of the SDC suite, as the CEC 2025 competition ran it.

    The suite is by Qiao, Liang, Yu, Yue, Lin, Zhang and Qu (IEEE TEVC 28(4), 2024). Each problem
    has three inequality constraints. `pareto_front()` builds the competition's reference front, and
    needs no download.

    Args:
        k: The problem's number, 1 to 15. SDC15 has three objectives, the others two.
        n_var: The number of variables, all in [0, 1]. Points outside are clipped.

    Example:
        >>> SDC(3).pareto_front().shape
        (10000, 2)
    """

    def __init__(self, k: int, n_var: int = 30) -> None:
        self.k = whole_number("k", k, 1, len(_DEFINITIONS))
        self._definition = _DEFINITIONS[self.k]
        n_obj = 3 if self._definition.shape == BALL else 2
        n_taken = n_obj + len(INNER_PROBLEMS[self._definition.inner].lower)
        n_var = whole_number(f"n_var of SDC{k}", n_var, n_taken + 1)
        super().__init__(n_var=n_var, n_obj=n_obj, n_ieq_constr=3, xl=0.0, xu=1.0, vtype=float)

        self._n_distance = n_var - n_taken
        n_linked = (self._n_distance + 1) // 2
        along = np.arange(1, n_linked + 1) / n_linked
        is_linear = self._definition.linkage == LINEAR
        self._linkage = 1 + (along if is_linear else np.cos(np.pi / 2 * along))

    def name(self) -> str:
        return f"SDC{self.k}"

    def _evaluate(self, x: Floats, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        parts = self._definition
        inner = INNER_PROBLEMS[parts.inner]
        X = np.ascontiguousarray(x, dtype=float).clip(0.0, 1.0)
        if X.ndim != 2 or X.shape[1] != self.n_var:  # kernels do not check their indices
            raise ValueError(f"x must have {self.n_var} columns, got the shape {X.shape}")
        n = len(X)
        Y, Z = np.empty((n, len(inner.lower))), np.empty((n, self._n_distance))
        terms.split_variables(X, parts.transform, inner.lower, inner.upper, self._linkage, Y, Z)
        f, violation, d = np.empty(n), np.empty(n), np.empty(n)
        inner.evaluate(Y, f, violation)
        parts.distance(Z, d)
        F, G = np.empty((n, self.n_obj)), np.empty((n, 3))
        terms.assemble(X, f - inner.best, violation, d, parts.shape, parts.b, F, G)
        out["F"], out["G"] = F, G

    def _calc_pareto_front(self, n_pareto_points: int = 10000) -> Floats:
        n_points = whole_number("n_pareto_points", n_pareto_points, self.n_obj)
        if self.k in _SPHERICAL_FRONTS:
            return spherical_front(self.n_obj, n_points)
        return constrained_front(self._definition.shape, self._definition.b, n_points)
