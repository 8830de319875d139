"""What all panels share: the kinds of design with their colours, and labels that fit."""

import math
import textwrap

import numpy as np

from pymoo_rdex.design.scores import Scores
from pymoo_rdex.kernels.jit import Bools

GREY, LIGHT_BLUE, BLUE, ORANGE = "#c4c8ce", "#7fb8dd", "#005a96", "#d55e00"
MOST_SHOWN = 10  # limits or variables
N_CLOSEST = 5  # the designs that stand in for the front while nothing is feasible


class Designs:
    """The simulations of a problem, in the order of its log.

    Attributes:
        scored: The rows within the bounds that have all their results.
        breaks: For each row within the bounds and each limit, whether it is known to be broken.
        best: The front, or else the rows that come closest to feasible.
    """

    def __init__(self, scores: Scores) -> None:
        results, rows = scores.results, ~scores.results.planned
        self.specification, self.variables = scores.specification, results.variables
        self.X, self.F, self.excess = results.X[rows], scores.F[rows], scores.excess[rows]
        self.objectives = self.F * self.specification.signs  # with their own signs
        self.numbers = np.arange(1, len(self.F) + 1)
        self.feasible, self.front = scores.feasible[rows], scores.front[rows]
        self.scored = (results.inside & results.succeeded)[rows] & np.isfinite(self.F).all(axis=1)
        self.is_known = (results.inside & scores.counted)[rows, None] & ~np.isnan(self.excess)
        self.breaks = self.is_known & ~scores.meets[rows]
        violation = np.where(self.breaks, abs(self.excess), 0).sum(axis=1)
        self.violation = np.where(self.feasible | self.breaks.any(axis=1), violation, math.inf)
        self.has_front, self.best = bool(self.front.any()), self.front.copy()
        if not self.has_front:
            closest = np.argsort(self.violation)[:N_CLOSEST]
            self.best[closest] = np.isfinite(self.violation[closest])
        self.colour = BLUE if self.has_front else ORANGE  # of the best

    def groups(self) -> list[tuple[str, str, Bools]]:
        """The label, the colour and the scored rows of each kind of design, from back to front."""
        best = "front" if self.has_front else "closest to feasible"
        groups = [
            ("infeasible", GREY, self.scored & ~self.feasible & ~self.best),
            ("feasible", LIGHT_BLUE, self.feasible & ~self.best),
            (best, self.colour, self.scored & self.best),
        ]
        return [group for group in groups if group[2].any()]

    def objective_label(self, k: int, width: int, separator: str = " ") -> str:
        aim = "minimise" if self.specification.signs[k] > 0 else "maximise"
        return f"{fitted(self.specification.objectives[k], width)}{separator}({aim})"


def fitted(name: str, width: int, n_lines: int = 2) -> str:
    """`name` in a few lines. A long one loses its middle, since its end may be an index."""
    room = width * n_lines
    if len(name) > room:
        name = f"{name[: room // 2 - 1]}…{name[-room // 2 :]}"
    lines = textwrap.wrap(name, width)
    if len(lines) > n_lines:
        lines = [name[start : start + width] for start in range(0, len(name), width)]
    return "\n".join(lines)
