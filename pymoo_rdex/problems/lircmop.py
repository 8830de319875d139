"""LIR-CMOP1 to LIR-CMOP14, as PlatEMO defines them.

Fan, Li, Cai, Huang, Fang, You, Mo, Wei and Goodman, "An improved epsilon constraint-handling method
in MOEA/D for CMOPs with large infeasible regions", Soft Computing 23, 2019.
"""

import math
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from pymoo_rdex.arguments import whole_number
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.problems.fronts import spherical_front

_OFFSET, _RADIUS = 0.7057, 1.7057
_CONCAVE = (1, 3, 6, 8, 9, 12)  # their curve is 1 − t², and that of the others 1 − √t

# The infeasible ellipses: the centre (p, q), and the axes a and b.
_ELLIPSES: dict[int, list[tuple[float, float, float, float]]] = {
    5: [(1.6, 1.6, 2, 4), (2.5, 2.5, 2, 8)],
    6: [(1.8, 1.8, 2, 8), (2.8, 2.8, 2, 8)],
    7: [(1.2, 1.2, 2, 6), (2.25, 2.25, 2.5, 12), (3.5, 3.5, 2.5, 10)],
    8: [(1.2, 1.2, 2, 6), (2.25, 2.25, 2.5, 12), (3.5, 3.5, 2.5, 10)],
    9: [(1.4, 1.4, 1.5, 6)],
    10: [(1.1, 1.2, 2, 4)],
    11: [(1.2, 1.2, 1.5, 5)],
    12: [(1.6, 1.6, 1.5, 6)],
}
_WAVE_LEVELS = {9: 2.0, 10: 1.0, 11: 2.1, 12: 2.5}
# The infeasible shells, by their squared outer and inner radii.
_SHELLS = {13: [(9, 4), (3.61, 3.24)], 14: [(9, 4), (3.61, 3.24), (3.0625, 2.56)]}

# The points of the reference fronts that PlatEMO lists, and does not compute.
_LISTED_POINTS: dict[int, list[tuple[float, float]]] = {
    9: [(0, 2.182), (1.856, 0)],
    10: [(1.747, 0)],
    11: [
        *((1.3965, 0.1591), (1.043, 0.5127), (0.6894, 0.8662), (0.3359, 1.2198)),
        *((0.0106, 1.6016), (0, 2.191), (1.873, 0)),
    ],
    12: [
        *((1.6794, 0.4419), (1.3258, 0.7955), (0.9723, 1.149), (2.032, 0.099)),
        *((0.6187, 1.5026), (0.2652, 1.8562), (0, 2.258), (2.569, 0)),
    ],
}


class LIRCMOP(Problem):
    """Problem `k` of the LIR-CMOP suite, whose problems have large infeasible regions.

    The suite is by Fan, Li, Cai, Huang, Fang, You, Mo, Wei and Goodman (Soft Computing 23, 2019).
    The problems and `pareto_front()` are PlatEMO's, so results can stand beside those made with it.
    The fronts of problems 7 to 12 are only near the true ones, so IGD cannot quite reach 0 there.

    Args:
        k: The problem's number, 1 to 14. Problems 13 and 14 have three objectives, the others two.
        n_var: The number of variables, all in [0, 1]. Points outside are clipped.

    Example:
        >>> LIRCMOP(11).pareto_front().shape
        (7, 2)
    """

    def __init__(self, k: int, n_var: int = 30) -> None:
        self.k = whole_number("k", k, 1, 14)
        super().__init__(
            n_var=whole_number("n_var", n_var, 3),
            n_obj=3 if self.k in _SHELLS else 2,
            n_ieq_constr=3 if self.k in (3, 4, 7, 8, 14) else 2,
            xl=0.0,
            xu=1.0,
            vtype=float,
        )

    def name(self) -> str:
        return f"LIRCMOP{self.k}"

    def _evaluate(self, x: Floats, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        k, X = self.k, np.asarray(x, dtype=float).clip(0.0, 1.0)
        if k in _SHELLS:
            F = _sphere(X)
            square = (F**2).sum(axis=1)
            G = [(square - outer) * (inner - square) for outer, inner in _SHELLS[k]]
        elif k <= 4:
            distances = _distances(k, X)
            F = _curve(k, X[:, 0]) + distances
            G = list(((distances - 0.5) * (distances - 0.51)).T)
            G += [_gaps(X[:, 0])] if k >= 3 else []
        else:
            curve, distances = _curve(k, X[:, 0]), 10 * _distances(k, X)
            F = curve + distances + _OFFSET if k <= 8 else _RADIUS * curve * (1 + distances)
            G = _obstacles(k, F)
        out["F"], out["G"] = F, np.column_stack(G)

    def _calc_pareto_front(self, n_pareto_points: int = 10000) -> Floats:
        k, n_points = self.k, whole_number("n_pareto_points", n_pareto_points, self.n_obj)
        t = np.linspace(0, 1, n_points)
        if k <= 4:
            return _curve(k, t if k <= 2 else t[_gaps(t) <= 0]) + 0.5
        if k <= 6:
            return _curve(k, t) + _OFFSET
        if k <= 8:
            front = _curve(7, t)  # As released, problem 8 starts from the curve of problem 7.
            while (is_inside := _ellipse(front + _OFFSET, *_ELLIPSES[k][0]) > 0).any():
                front[is_inside] *= 1.001
            return front + _OFFSET
        if k <= 10:
            front = _RADIUS * _curve(k, t)
            return np.vstack((front[np.max(_obstacles(k, front), axis=0) <= 0], _LISTED_POINTS[k]))
        if k <= 12:
            return np.array(_LISTED_POINTS[k])
        return spherical_front(3, n_points) * (_RADIUS if k == 13 else 1.75)


def _curve(k: int, t: Floats) -> Floats:
    return np.column_stack((t, 1 - t**2 if k in _CONCAVE else 1 - np.sqrt(t)))


def _distances(k: int, X: Floats) -> Floats:
    """The squared distances from their best values of x₃, x₅, … and of x₂, x₄, …, as columns."""
    t, n_var = X[:, :1], X.shape[1]
    if k in (2, 3, 4):  # As released. Other ports give them the best values of problem 1.
        best_odd = best_even = t
    else:
        angles = np.pi / 2 * t * (np.ones(n_var) if k == 1 else np.arange(1, n_var + 1) / n_var)
        best_odd, best_even = np.sin(angles[:, 2::2]), np.cos(angles[:, 1::2])
    odd, even = (X[:, 2::2] - best_odd) ** 2, (X[:, 1::2] - best_even) ** 2
    return np.column_stack((odd.sum(axis=1), even.sum(axis=1)))


def _sphere(X: Floats) -> Floats:
    radius = _RADIUS + 10 * ((X[:, 2:] - 0.5) ** 2).sum(axis=1, keepdims=True)
    cos, sin = np.cos(np.pi / 2 * X[:, :2].T), np.sin(np.pi / 2 * X[:, :2].T)
    return radius * np.column_stack((cos[0] * cos[1], cos[0] * sin[1], sin[0]))


def _gaps(t: Floats) -> Floats:
    """The constraint that cuts the front of problems 3 and 4 into pieces."""
    return 0.5 - np.sin(20 * np.pi * t)


def _obstacles(k: int, F: Floats) -> list[Floats]:
    """The constraints of problems 5 to 12, which depend on the objectives alone."""
    G = [_ellipse(F, *ellipse) for ellipse in _ELLIPSES[k]]
    if k in _WAVE_LEVELS:
        along, across = (F[:, 0] + F[:, 1]) / math.sqrt(2), (F[:, 0] - F[:, 1]) / math.sqrt(2)
        G.append(_WAVE_LEVELS[k] - along + np.sin(4 * np.pi * across))
    return G


def _ellipse(F: Floats, p: float, q: float, a: float, b: float) -> Floats:
    u, v = F[:, 0] - p, F[:, 1] - q
    return 0.1 - (u + v) ** 2 / (2 * a**2) - (v - u) ** 2 / (2 * b**2)
