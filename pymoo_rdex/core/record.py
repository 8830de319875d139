"""A `DesignProblem`'s record of results, as encoded points. If it is a log, it is the truth."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.random import Generator
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from pymoo_rdex.core.budget import limits_of
from pymoo_rdex.core.describe import ORIGIN, describe
from pymoo_rdex.core.host import Host
from pymoo_rdex.core.proposals import Run
from pymoo_rdex.core.simulator import Design, Simulations, simulations_of
from pymoo_rdex.core.space import Space
from pymoo_rdex.kernels.jit import Bools, Floats
from pymoo_rdex.points import Points

_MOST_REPLAYED_BATCHES = 20
_QUESTION = ("minimize", "maximize", "at_least", "at_most", "equal_to")


class ResultRecord:
    """Another problem has no record. Then nothing is written, and all values stay as they are."""

    def __init__(self, problem: Problem, space: Space) -> None:
        self._problem, self._space = problem, space
        self.is_log = self.simulations is not None and self.simulations.n_logged is not None
        self.can_evaluate = self.simulations is None or self.simulations.can_simulate
        self._question = self._present_question()
        self._has_begun = False
        self._n_spent = self._n_replayed_batches = 0

    @property
    def simulations(self) -> Simulations | None:
        return simulations_of(self._problem)

    @property
    def _log(self) -> Simulations:
        return self._problem.simulations

    @property
    def n_rows(self) -> int:
        return (self._log.n_logged or 0) if self.is_log else 0

    def check_question(self) -> None:
        """The run's F, G and H hold only for the objectives and limits that it was set up with."""
        if self._question and (now := self._present_question()) != self._question:
            name = next(name for name in now if now[name] != self._question[name])
            raise ValueError(
                f"the problem's {name} has changed since this algorithm was set up, so its results "
                "are stale. Give minimize a new algorithm. With a log, it goes on from the rows"
            )

    def _present_question(self) -> dict[str, str]:
        names = (*_QUESTION, "log") if self.simulations else ()
        return {name: repr(getattr(self._problem, name)) for name in names}

    def begin(self, algorithm: Host) -> None:
        """Keep the record for this run, unless it has it already."""
        if not self._has_begun and self.simulations is not None:
            budget = limits_of(algorithm).evaluations
            self.simulations.begin(int(budget) if budget < math.inf else None)
            self._has_begun = True

    def reseed(self, rng: Generator, run: Run) -> None:
        """With the same draws, a run would propose the designs of the earlier one again."""
        if n_rows := self.n_rows - run.n_free_rows:
            seed = [int(rng.integers(2**63)), n_rows]
            rng.bit_generator.state = type(rng.bit_generator)(seed).state

    def stop(self) -> None:
        if self.simulations is not None:
            self._has_begun = False
            self.simulations.stop()

    def planned(self) -> Floats:
        return self._rows(self._log.planned_designs())

    def known(self) -> Points:
        """The logged results within the bounds."""
        return self._points(*self._log.known_results())

    def outside(self) -> Points:
        return self._points(*(self._log.outside_results() if self.is_log else ([], np.empty(0))))

    def holds(self, X: Floats) -> Bools:
        """Which points have a result in the log."""
        return self._log.results_of(self._designs(X))[0] if len(X) else np.empty(0, bool)

    def has_planned(self, run: Run) -> bool:
        """Without a simulator, plan the proposals that the log lacks, and say if there are any."""
        if self.can_evaluate or not self.is_log:
            return False
        if self.holds(X := run.pending.unanswered().X).all():
            return False
        self._log.plan(self._designs(X))
        return True

    def write(self, pop: Population, points: Points) -> None:
        """Record results that came from the user."""
        if self.simulations is None or len(pop) == 0:
            return
        if name := other_question(self._problem, pop.tolist()):
            raise ValueError(
                f"these results are from a problem with another {name}, so their F, G and H do not "
                "hold here; nothing was taken in. Evaluate their designs again"
            )
        pairs = zip(pop.tolist(), self._designs(points.X), strict=True)
        designs: Any = [each.X if isinstance(each.X, Mapping) else x for each, x in pairs]
        F = np.array([individual.F for individual in pop], float).reshape(points.F.shape)
        self.simulations.record(designs, np.hstack((F, points.G, points.H)))

    def judged(self, points: Points) -> Points:
        """The points, with the log's values wherever it has other ones.

        Without a log, only the cheap outputs are computed anew.
        """
        if self.simulations is None or len(points) == 0:
            return points
        if not (self.is_log or self._log.cheap_columns.any()):
            return points
        designs, own = self._designs(points.X), np.hstack((points.F, points.G, points.H))
        if self.is_log:
            found, scores = self._log.results_of(designs)
        else:
            found, scores = np.isfinite(points.CV), own.copy()
            scores[:, self._log.cheap_columns] = self._log.cheap_scores(designs)
        has_failed = (points.CV > 0) & np.isinf(scores).any(axis=1)
        rows = np.flatnonzero(found & ~has_failed & (scores != own).any(axis=1))
        if len(rows) == 0:
            return points
        F, G, H = self._split(scores[rows])
        new = Points.from_values(
            points.X[rows], F, G, H, points.born[rows], None, self._space.decode
        )
        order = np.arange(len(points))
        order[rows] = len(points) + np.arange(len(rows))
        return (points + new).take(order, points.fitness)

    def complete(self, sets: list[Points]) -> int:
        """Add to the log what it lacks of these results, if it has others of them, all unchanged.

        Before version 4 of the checkpoint, given and told results did not reach the log. Returns
        the number of new rows.
        """
        if not self.is_log or not (sets := [points for points in sets if len(points)]):
            return 0
        n_rows, points = self.n_rows, sum(sets[1:], sets[0])
        points = points.take(np.flatnonzero(np.isfinite(points.CV)))
        found, scores = self._log.results_of(self._designs(points.X))
        own = np.hstack((points.F, points.G, points.H))
        if found.any() and np.allclose(scores[found], own[found]):
            self._log.record(self._designs(points.X[~found]), own[~found])
        return self.n_rows - n_rows

    def n_spent(self, run: Run, n_new: int) -> int | None:
        """The log's rows, less the free ones and those whose results the run still expects.

        So a design that the log replays costs nothing. The answer is None without a log, and for a
        run that finds only such designs, which must count them in order to end.
        """
        if not self.is_log:
            return None
        n_expected = int(self.holds(run.pending.unanswered().X).sum())
        before, self._n_spent = self._n_spent, self.n_rows - run.n_free_rows - n_expected
        is_replayed = self._n_spent == before
        self._n_replayed_batches = self._n_replayed_batches + (n_new > 0) if is_replayed else 0
        return self._n_spent if self._n_replayed_batches < _MOST_REPLAYED_BATCHES else None

    def _designs(self, X: Floats) -> list[Design]:
        return list(self._space.decode(X))

    def _rows(self, designs: Sequence[Any]) -> Floats:
        return self._space.encode(designs) if designs else np.empty((0, len(self._space.kinds)))

    def _split(self, scores: Floats) -> list[Floats]:
        problem = self._problem
        ends = np.cumsum([problem.n_obj, problem.n_ieq_constr, problem.n_eq_constr])
        return np.hsplit(scores.reshape(-1, ends[-1]), ends[:-1])

    def _points(self, designs: Sequence[Any], scores: Floats) -> Points:
        X, (F, G, H) = self._rows(designs), self._split(scores)
        born, has_failed = np.zeros(len(X), np.int64), np.isinf(np.hstack((F, G, H))).any(axis=1)
        # Apart, since one failed point makes an individual for each point beside it.
        sound, failed = (
            Points.from_values(
                X[rows], F[rows], G[rows], H[rows], born[rows], None, self._space.decode
            )
            for rows in (~has_failed, has_failed)
        )
        return sound + failed


def other_question(problem: Problem, individuals: list[Individual]) -> str | None:
    """The setting, such as `at_most`, that was another when a run returned these individuals.

    A `DesignProblem` would take their G for an excess over its own limits, and log false outputs.
    """
    origins = {id(origin): origin for each in individuals if (origin := each.data.get(ORIGIN))}
    for origin in origins.values() if simulations_of(problem) else ():
        for name in _QUESTION:
            if name in origin and repr(origin[name]) != repr(describe(getattr(problem, name))):
                return name
    return None
