"""The CEC 2006 problems that SDC embeds.

Liang et al., "Problem definitions and evaluation criteria for the CEC 2006 special session on
constrained real-parameter optimization". Each kernel reads the rows of `Y` and writes the
objective to `f` and the summed violation to `v`. Indices start at 0 here and at 1 there.
"""

from collections.abc import Callable
from math import cos, log, sin, sqrt

import numpy as np
from numpy.typing import ArrayLike

from pymoo_rdex.kernels.jit import Floats, lean_kernel


@lean_kernel
def _excess(*constraints: float) -> float:
    """The summed violation of constraints g ≤ 0."""
    total = 0.0
    for value in constraints:
        total += 0.0 if value < 0 else value
    return total


@lean_kernel
def _equality(value: float) -> float:
    """The equality h = 0 as the inequality |h| − 1e-4 ≤ 0."""
    return abs(value) - 1e-4


@lean_kernel
def _g01(Y: Floats, f: Floats, v: Floats) -> None:
    for row, y in enumerate(Y):
        f[row] = 5 * (y[0] + y[1] + y[2] + y[3]) - y[4:].sum()
        f[row] -= 5 * (y[0] ** 2 + y[1] ** 2 + y[2] ** 2 + y[3] ** 2)
        v[row] = 0.0
        for i, j in ((0, 1), (0, 2), (1, 2)):
            v[row] += _excess(2 * y[i] + 2 * y[j] + y[9 + i] + y[9 + j] - 10)
        for i in range(3):
            v[row] += _excess(y[9 + i] - 8 * y[i], y[9 + i] - 2 * y[2 * i + 3] - y[2 * i + 4])


@lean_kernel
def _g02(Y: Floats, f: Floats, v: Floats) -> None:
    for row, y in enumerate(Y):
        total, product, weighted = 0.0, 1.0, 0.0
        for i in range(len(y)):
            square = cos(y[i]) ** 2
            total += square**2
            product *= square
            weighted += (i + 1) * y[i] ** 2
        f[row] = -abs(total - 2 * product) / sqrt(1e-30 + weighted)
        v[row] = _excess(0.75 - y.prod(), y.sum() - 150)


@lean_kernel
def _g03(Y: Floats, f: Floats, v: Floats) -> None:
    for row in range(len(Y)):
        product, squares = 1.0, 0.0
        for y in Y[row]:
            product *= y
            squares += y * y
        f[row] = -1e5 * product
        v[row] = _excess(_equality(squares - 1))


@lean_kernel
def _g05(Y: Floats, f: Floats, v: Floats) -> None:
    for row, (a, b, c, d) in enumerate(Y):
        f[row] = 3 * a + 1e-6 * a**3 + 2 * b + 2e-6 / 3 * b**3
        v[row] = _excess(
            c - d - 0.55,
            d - c - 0.55,
            _equality(1000 * sin(-c - 0.25) + 1000 * sin(-d - 0.25) + 894.8 - a),
            _equality(1000 * sin(c - 0.25) + 1000 * sin(c - d - 0.25) + 894.8 - b),
            _equality(1000 * sin(d - 0.25) + 1000 * sin(d - c - 0.25) + 1294.8),
        )


@lean_kernel
def _g06(Y: Floats, f: Floats, v: Floats) -> None:
    for row, (a, b) in enumerate(Y):
        f[row] = (a - 10) ** 3 + (b - 20) ** 3
        v[row] = _excess(100 - (a - 5) ** 2 - (b - 5) ** 2, (a - 6) ** 2 + (b - 5) ** 2 - 82.81)


@lean_kernel
def _g09(Y: Floats, f: Floats, v: Floats) -> None:
    for row, (y1, y2, y3, y4, y5, y6, y7) in enumerate(Y):
        f[row] = (y1 - 10) ** 2 + 5 * (y2 - 12) ** 2 + y3**4 + 3 * (y4 - 11) ** 2 + 10 * y5**6
        f[row] += 7 * y6**2 + y7**4 - 4 * y6 * y7 - 10 * y6 - 8 * y7
        v[row] = _excess(
            2 * y1**2 + 3 * y2**4 + y3 + 4 * y4**2 + 5 * y5 - 127,
            7 * y1 + 3 * y2 + 10 * y3**2 + y4 - y5 - 282,
            23 * y1 + y2**2 + 6 * y6**2 - 8 * y7 - 196,
            4 * y1**2 + y2**2 - 3 * y1 * y2 + 2 * y3**2 + 5 * y6 - 11 * y7,
        )


@lean_kernel
def _g10(Y: Floats, f: Floats, v: Floats) -> None:
    for row, (y1, y2, y3, y4, y5, y6, y7, y8) in enumerate(Y):
        f[row] = y1 + y2 + y3
        v[row] = _excess(
            0.0025 * (y4 + y6) - 1,
            0.0025 * (y5 + y7 - y4) - 1,
            0.01 * (y8 - y5) - 1,
            100 * y1 - y1 * y6 + 833.33252 * y4 - 83333.333,
            y2 * y4 - y2 * y7 - 1250 * y4 + 1250 * y5,
            y3 * y5 - y3 * y8 - 2500 * y5 + 1250000,
        )


@lean_kernel
def _g11(Y: Floats, f: Floats, v: Floats) -> None:
    for row, (a, b) in enumerate(Y):
        f[row] = a**2 + (b - 1) ** 2
        v[row] = _excess(_equality(b - a**2))


@lean_kernel
def _g12(Y: Floats, f: Floats, v: Floats) -> None:
    for row, y in enumerate(Y):
        to_centre, to_grid = 0.0, 0.0
        for value in y:
            to_centre += (value - 5) ** 2
            to_grid += (value - min(max(np.rint(value), 1.0), 9.0)) ** 2
        f[row] = to_centre / 100 - 1
        v[row] = _excess(to_grid - 0.0625)


_G14_C = -np.array([6.089, 17.164, 34.054, 5.914, 24.721, 14.986, 24.1, 10.708, 26.662, 22.179])


@lean_kernel
def _g14(Y: Floats, f: Floats, v: Floats) -> None:
    for row, y in enumerate(Y):
        total = 1e-30 + y.sum()
        f[row] = 0.0
        for i in range(len(y)):
            f[row] += y[i] * (_G14_C[i] + log(1e-30 + y[i] / total))
        v[row] = _excess(
            _equality(y[0] + 2 * y[1] + 2 * y[2] + y[5] + y[9] - 2),
            _equality(y[3] + 2 * y[4] + y[5] + y[6] - 1),
            _equality(y[2] + y[6] + y[7] + 2 * y[8] + y[9] - 1),
        )


@lean_kernel
def _g15(Y: Floats, f: Floats, v: Floats) -> None:
    for row, (a, b, c) in enumerate(Y):
        f[row] = 1000 - a**2 - 2 * b**2 - c**2 - a * b - a * c
        v[row] = _excess(_equality(a**2 + b**2 + c**2 - 25), _equality(8 * a + 14 * b + 7 * c - 56))


@lean_kernel
def _g18(Y: Floats, f: Floats, v: Floats) -> None:
    for row, (ax, ay, bx, by, cx, cy, ex, ey, py) in enumerate(Y):
        areas = (ax * by - ay * bx, bx * py, -cx * py, cx * ey - cy * ex)
        f[row] = -(areas[0] + areas[1] + areas[2] + areas[3]) / 2
        v[row] = _excess(
            bx**2 + by**2 - 1,
            py**2 - 1,
            cx**2 + cy**2 - 1,
            ax**2 + (ay - py) ** 2 - 1,
            (ax - cx) ** 2 + (ay - cy) ** 2 - 1,
            (ax - ex) ** 2 + (ay - ey) ** 2 - 1,
            (bx - cx) ** 2 + (by - cy) ** 2 - 1,
            (bx - ex) ** 2 + (by - ey) ** 2 - 1,
            ex**2 + (ey - py) ** 2 - 1,
        )
        v[row] += _excess(-areas[0], -areas[1], -areas[2], -areas[3])


_G19_A = np.array(
    [
        [-16, 2, 0, 1, 0],
        [0, -2, 0, 0.4, 2],
        [-3.5, 0, 2, 0, 0],
        [0, -2, 0, -4, -1],
        [0, -9, -2, 1, -2.8],
        [2, 0, -4, 0, 0],
        [-1, -1, -1, -1, -1],
        [-1, -2, -3, -2, -1],
        [1, 2, 3, 4, 5],
        [1, 1, 1, 1, 1],
    ]
)
_G19_B = np.array([-40, -2, -0.25, -4, -4, -1, -40, -60, 5, 1])
_G19_C = np.array(
    [
        [30, -20, -10, 32, -10],
        [-20, 39, -6, -31, 32],
        [-10, -6, 10, -6, -10],
        [32, -31, -6, 39, -20],
        [-10, 32, -10, -20, 30],
    ]
)
_G19_D = np.array([4, 8, 10, 6, 2])
_G19_E = -np.array([15, 27, 36, 18, 12])


@lean_kernel
def _g19(Y: Floats, f: Floats, v: Floats) -> None:
    for row, y in enumerate(Y):
        w = y[10:]
        f[row], v[row] = 0.0, 0.0
        for i in range(10):
            f[row] -= _G19_B[i] * y[i]
        for j in range(5):
            yA, wC = 0.0, 0.0
            for i in range(10):
                yA += y[i] * _G19_A[i, j]
            for i in range(5):
                wC += w[i] * _G19_C[i, j]
            f[row] += wC * w[j] + 2 * _G19_D[j] * w[j] ** 3
            v[row] += _excess(yA - 2 * wC - 3 * _G19_D[j] * w[j] ** 2 - _G19_E[j])


@lean_kernel
def _g24(Y: Floats, f: Floats, v: Floats) -> None:
    for row, (a, b) in enumerate(Y):
        f[row] = -a - b
        v[row] = _excess(
            b - 2 * a**4 + 8 * a**3 - 8 * a**2 - 2,
            b - 4 * a**4 + 32 * a**3 - 88 * a**2 + 96 * a - 36,
        )


class InnerProblem:
    """A CEC 2006 problem: its kernel, the bounds of each variable, and its least objective."""

    def __init__(self, evaluate: Callable[..., None], bounds: ArrayLike, best: float) -> None:
        self.evaluate = evaluate
        self.lower, self.upper = np.array(bounds, dtype=float).T.copy()
        self.best = best  # f*, rounded as the suite rounds it


INNER_PROBLEMS = {
    "g01": InnerProblem(_g01, [(0, 1)] * 9 + [(0, 100)] * 3 + [(0, 1)], -15.0),
    "g02": InnerProblem(_g02, [(0, 10)] * 20, -0.803619),
    "g03": InnerProblem(_g03, [(0, 1)] * 10, -1.0),
    "g05": InnerProblem(_g05, [(0, 1200), (0, 1200), (-0.55, 0.55), (-0.55, 0.55)], 5126.4981),
    "g06": InnerProblem(_g06, [(13, 100), (0, 100)], -6961.81388),
    "g09": InnerProblem(_g09, [(-10, 10)] * 7, 680.6300573),
    "g10": InnerProblem(_g10, [(100, 1e4)] + [(1000, 1e4)] * 2 + [(10, 1000)] * 5, 7049.2480),
    "g11": InnerProblem(_g11, [(-1, 1)] * 2, 0.75),
    "g12": InnerProblem(_g12, [(0, 10)] * 3, -1.0),
    "g14": InnerProblem(_g14, [(0, 10)] * 10, -47.7648884595),
    "g15": InnerProblem(_g15, [(0, 10)] * 3, 961.7150222899),
    "g18": InnerProblem(_g18, [(-10, 10)] * 8 + [(0, 20)], -0.8660254038),
    "g19": InnerProblem(_g19, [(0, 10)] * 15, 32.6555929502),
    "g24": InnerProblem(_g24, [(0, 3), (0, 4)], -5.5080132716),
}
