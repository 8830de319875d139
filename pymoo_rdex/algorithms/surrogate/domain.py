"""Which points may go to the simulator: repaired, new, and within the cheap constraints."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pymoo.core.population import Population

from pymoo_rdex.algorithms.surrogate.models.algebra import squared_distances
from pymoo_rdex.algorithms.surrogate.variables import Variables
from pymoo_rdex.algorithms.surrogate.variation import Variation
from pymoo_rdex.core.duplicates.evaluated_set import EvaluatedSet, hashes
from pymoo_rdex.core.duplicates.search import NewPointSearch
from pymoo_rdex.core.space import Space, repairs
from pymoo_rdex.kernels.jit import Bools, Floats
from pymoo_rdex.points import distinct_rows

CheapConstraints = Callable[[Any], Any]

# Tuned constants.
_CANDIDATES_PER_POINT = 20  # when points are chosen far from all others
_N_PARENTS, _DECADES = 40, 4.0  # of the search for points that meet the cheap constraints

# Limits on time and memory.
_MOST_LISTED = 2**16  # a space with no more points is searched whole
_CHUNK, _MOST_GENERATIONS = 200, 200
_MOST_AVOIDED = 2000  # the latest points

# A numerical guard: the violation of a cheap constraint that is NaN or infinite.
_UNDEFINED = 1e30


def cheap_violations(function: CheapConstraints | None, space: Space, X: Floats) -> Floats:
    """For each row, the sum of the positive values that the user's function returns."""
    if function is None or len(X) == 0:
        return np.zeros(len(X))
    returned = [function(x) for x in space.decode(X)]
    try:
        values = np.array(returned).reshape(len(X), -1)
        if values.dtype.kind not in "iuf":  # True could mean either "allowed" or "violated"
            raise TypeError
    except (TypeError, ValueError):
        raise ValueError(
            "cheap_constraints must return a number, or equally many numbers, for each point, "
            f"with at most 0 for allowed; got {returned[0]!r:.80}"
        ) from None
    return np.fmin(np.maximum(values, 0), _UNDEFINED).sum(axis=1)


class Domain:
    """Made for one step of `algorithm`. `taken` are the points that are evaluated or pending."""

    def __init__(self, algorithm: Any, space: Space, variables: Variables, taken: Floats) -> None:
        self.space, self.variables, self.rng = space, variables, algorithm.random_state
        self._algorithm, self._taken = algorithm, taken
        self._seen = EvaluatedSet(np.sort(hashes(taken)))

    @property
    def n_taken(self) -> int:
        return len(self._taken)

    def is_used_up(self) -> bool:
        """Only a small space, or one that a repair may make small, is looked through."""
        is_large = self.space.size > _MOST_LISTED
        if is_large and repairs.is_idle(self._algorithm.repair, self.space):
            return False
        return len(self._random_admissible(1)) == 0

    def repaired(self, X: Floats) -> Floats:
        space = self.space
        X = space.snap(X) if space.needs_snapping else X
        if len(X) == 0 or repairs.is_idle(self._algorithm.repair, space):
            return X
        pop = repairs.repaired(self._algorithm, space, Population.new(X=space.decode(X)))
        return space.snap(space.rows_of(pop))

    def violations(self, X: Floats) -> Floats:
        return cheap_violations(self._algorithm.cheap_constraints, self.space, X)

    def are_new(self, X: Floats) -> Bools:
        return ~self._seen.holds(hashes(X))

    def admissible(self, X: Floats) -> Floats:
        """The distinct rows of repaired points that may be evaluated."""
        X = X[distinct_rows(X)]
        X = X[self.are_new(X)]
        return X[self.violations(X) <= 0]

    def claim(self, X: Floats) -> Floats:
        """The admissible rows, which from now on are taken."""
        X = self.admissible(X)
        self._taken, self._seen = np.vstack((self._taken, X)), self._seen.adding(hashes(X))
        return X

    def claim_far_from_all(self, count: int) -> Floats:
        """Points that each lie as far as possible from all others; fewer if no more are left."""
        X = self._random_admissible(_CANDIDATES_PER_POINT * count) if count else self._taken[:0]
        if len(X) <= count:
            return self.claim(X)
        features = self.variables.features(X)
        avoided = self.variables.features(self._taken[-_MOST_AVOIDED:])
        gaps = np.full(len(X), np.inf)
        for start in range(0, len(avoided), _CHUNK):
            nearest = squared_distances(avoided[start : start + _CHUNK], features).min(axis=0)
            gaps = np.minimum(gaps, nearest)
        picks = []
        for _ in range(count):
            picks.append(pick := gaps.argmax())
            gaps = np.minimum(gaps, squared_distances(features[[pick]], features)[0])
            gaps[pick] = -1
        return self.claim(X[picks])

    def _random_admissible(self, count: int) -> Floats:
        """At least `count` admissible points, or all that can be found."""
        found = self.admissible(X := self._random_new(count))
        if len(found) == count or len(X) < count:
            return found
        # The cheap constraints have barred some.
        if self.space.size > _MOST_LISTED:
            return self._evolved_admissible(X, count)
        n_drawn = count
        while len(found) < count and len(X) == n_drawn:
            n_drawn *= 8
            found = self.admissible(X := self._random_new(n_drawn))
        return found

    def _random_new(self, count: int) -> Floats:
        return self.space.snap(
            NewPointSearch(self._algorithm, self.space, self._seen).anywhere(count)
        )

    def _evolved_admissible(self, X: Floats, count: int) -> Floats:
        """Random points, and offspring of the least violating if few random ones are allowed."""
        variation = Variation(self.variables, _DECADES, self.rng)
        found, parents = self.admissible(X), self._taken[-_N_PARENTS:]
        for _ in range(_MOST_GENERATIONS):
            X = self.repaired(self.space.sample(_CHUNK, self.rng))
            found = np.vstack((found, allowed := self.admissible(X)))
            if len(allowed) * _CANDIDATES_PER_POINT < _CHUNK and len(found) < count:
                parents = np.vstack((X, parents))
                parents = parents[self.violations(parents).argsort(kind="stable")[:_N_PARENTS]]
                places = self.variables.features(parents)
                X = self.repaired(variation.offspring(parents, places, len(parents), _CHUNK))
                found, parents = np.vstack((found, self.admissible(X))), np.vstack((X, parents))
            if len(found := found[distinct_rows(found)]) >= count:
                break
        return found
