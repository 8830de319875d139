"""Makes points fit for evaluation: the user's repair, and then the cheap rules."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from pymoo.core.population import Population
from pymoo.core.repair import NoRepair
from pymoo.operators.repair.rounding import RoundingRepair

from pymoo_rdex.core.host import Host
from pymoo_rdex.core.rules import CheapRules, nearest_rows
from pymoo_rdex.core.space import CHOICE, Space
from pymoo_rdex.kernels.jit import Bools, Floats

# Limits on time.
_MOST_KNOWN = 200  # of the latest points, as places to move to
_N_HALVINGS = 4
_N_SEARCHERS, _MOST_GENERATIONS = 100, 100  # of the search for an allowed point
_N_SWEEPS = 100  # of the random walk; enough to fill a simplex of ten parts


@dataclass(slots=True)
class Repairs:
    """Made for one step of `algorithm`. `known` are points of which some may be allowed."""

    algorithm: Host
    space: Space
    rules: CheapRules
    known: Floats | None = None

    @property
    def rng(self) -> Generator:
        return self.algorithm.random_state

    @property
    def is_idle(self) -> bool:
        """Whether every point of the space is left as it is."""
        return not self.rules and is_idle(self.algorithm, self.space)

    def of_population(self, pop: Population) -> Population:
        pop = self._by_user(pop)
        if self.rules and len(pop):
            X = self.space.rows_of(pop)
            inside = self._moved_inside(X)
            moved = (inside != X).any(axis=1)
            for individual, x in zip(pop[moved], self.space.decode(inside[moved]), strict=True):
                individual.X = x
        return pop

    def of_rows(self, X: Floats) -> Floats:
        X = self._rows_by_user(X)
        return self._moved_inside(X) if self.rules and len(X) else X

    def sample(self, n: int) -> Floats:
        """Random points, spread evenly over all that the cheap rules allow.

        A point that had to be moved lies on the border, and so goes on by a random walk. That is
        the differential evolution Markov chain of ter Braak (2006), which keeps a linear equality.
        """
        space, rng = self.space, self.rng
        if not self.rules or n == 0:
            return space.sample(n, rng)
        drawn = space.sample(max(n, 2 * len(space.kinds) + 10), rng)
        X = self._moved_inside(self._rows_by_user(drawn))
        walkers = np.flatnonzero((drawn != X).any(axis=1))
        is_ordered, n_var = space.kinds != CHOICE, len(space.kinds)
        for sweep in range(_N_SWEEPS):
            one, other = X[rng.integers(len(X), size=(2, len(walkers)))]
            if sweep < 3:  # from a corner, nearly every step of the walk would pass a bound
                steps = (one - X[walkers]) / 2
            else:
                steps = (one - other) * rng.random((len(walkers), 1)) * 2.38 / math.sqrt(2 * n_var)
            trials = X[walkers] + steps * is_ordered
            rows = np.flatnonzero((space.box.clip(trials.copy()) == trials).all(axis=1))
            trials = self._rows_by_user(space.snap(trials[rows]))
            if self.rules.has_equalities and len(trials):
                trials = self._projected(trials)[0]
            is_allowed = self.rules.violations(trials) == 0
            X[walkers[rows[is_allowed]]] = trials[is_allowed]
        return X[:n]

    def _by_user(self, pop: Population) -> Population:
        algorithm, space = self.algorithm, self.space
        if is_idle(algorithm, space):
            return pop
        context = {"random_state": self.rng, "algorithm": algorithm}
        if space.is_plain:
            return algorithm.repair(algorithm.problem, pop, **context)
        try:
            pop = algorithm.repair(algorithm.problem, pop, **context)
        except TypeError:
            if not isinstance(pop[0].X, np.ndarray):
                raise
            # A repair that was written for floats, and scales them in place, say.
            pop = algorithm.repair(algorithm.problem, pop.set(X=space.rows_of(pop)), **context)
        pop.set(X=space.decode(space.snap(space.rows_of(pop))))
        return pop

    def _rows_by_user(self, X: Floats) -> Floats:
        if len(X) == 0 or is_idle(self.algorithm, self.space):
            return X
        return self.space.rows_of(self._by_user(Population.new(X=self.space.decode(X))))

    def _projected(self, X: Floats) -> tuple[Floats, Bools]:
        """Repaired points after a projection onto the rules, and which of them still break one."""
        inside, is_barred = self.rules.projected(X, self.rng)
        if not is_idle(self.algorithm, self.space):
            moved = (inside != X).any(axis=1)
            inside[moved] = self._rows_by_user(inside[moved])
            is_barred[moved] = self.rules.violations(inside[moved]) > 0
        return inside, is_barred

    def _moved_inside(self, X: Floats) -> Floats:
        """Where the projection fails, a point tries again half way to the nearest allowed one."""
        X, is_barred = self._projected(X)
        if not is_barred.any():
            return X
        rows = np.flatnonzero(is_barred)
        known = X[:0] if self.known is None else self.known[-_MOST_KNOWN:]
        allowed = np.vstack((X[~is_barred], known[self.rules.violations(known) == 0]))
        allowed = allowed if len(allowed) else self._searched()
        targets = allowed[nearest_rows(self.space, X[rows], allowed)]
        for _ in range(_N_HALVINGS):
            halfway = self._mixed(X[rows], targets, (X[rows] + targets) / 2, self.space.discrete)
            X[rows], is_barred = self._projected(halfway)
            rows, targets = rows[is_barred], targets[is_barred]
            if len(rows) == 0:
                break
        X[rows] = targets
        return X

    def _searched(self) -> Floats:
        """Allowed points, by differential evolution on the violation."""
        space, rng = self.space, self.rng
        X = self._rows_by_user(space.sample(_N_SEARCHERS, rng))
        violations = self.rules.violations(X)
        for generation in range(_MOST_GENERATIONS):
            one, other = X[rng.integers(len(X), size=(2, len(X)))]
            mutants = X[violations.argmin()] + (one - other) * rng.random((len(X), 1))
            is_drawn = rng.random(X.shape) < 1 / (X.shape[1] + 1)
            mutants = np.where(is_drawn, space.sample(len(X), rng), mutants)
            trials = self._mixed(X, mutants, mutants, space.kinds == CHOICE)
            if generation % 10 == 0:  # a projection costs as much as ten generations
                trials = self._projected(trials)[0]
            found = self.rules.violations(trials)
            better = found <= violations
            X[better], violations[better] = trials[better], found[better]
            if not violations.all():
                return X[violations == 0]
        raise ValueError(
            f"no point that meets the cheap rules ({self.rules}) was found within the bounds. The "
            f"nearest one breaks {self.rules.broken_by(X[violations.argmin()])}. If allowed points "
            "exist but are rare, pass one as sampling="
        )

    def _mixed(self, one: Floats, other: Floats, rest: Floats, columns: Bools) -> Floats:
        """Repaired points that take `columns` from `one` or `other` at random, and else `rest`."""
        either = np.where(self.rng.random(one.shape) < 0.5, one, other)
        return self._rows_by_user(self.space.snap(np.where(columns, either, rest)))


def is_idle(algorithm: Host, space: Space) -> bool:
    """Whether the user's repair would leave every point of the space as it is."""
    kind = type(algorithm.repair)
    return kind is NoRepair or (kind is RoundingRepair and space.has_discrete)
