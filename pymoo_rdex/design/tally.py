"""The counts behind the line of progress."""

import math

import numpy as np

from pymoo_rdex.design.progress import ProgressLine
from pymoo_rdex.design.scores import Scores


class Tally:
    """Counts the simulations of a run, and those in `logged` that came before it."""

    def __init__(self, line: ProgressLine, logged: Scores) -> None:
        self._counts, self._least = np.zeros(3, dtype=int), np.full(logged.F.shape[1], math.inf)
        self.line = line
        if len(logged.F):
            self.add(logged)

    def add(self, scores: Scores) -> None:
        results, specification = scores.results, scores.specification
        self._counts += np.sum([~results.planned, results.failed, scores.feasible], axis=1)
        self._least = np.vstack([self._least, scores.F[scores.feasible]]).min(axis=0)
        best = zip(specification.objectives, self._least * specification.signs, strict=True)
        n_done, n_failed, n_feasible = self._counts.tolist()
        self.line.update(n_done, n_failed, n_feasible, dict(best) if n_feasible else {})
