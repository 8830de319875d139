"""Which points may go to the simulator: repaired, new, and within the cheap constraints."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from pymoo.core.population import Population

from pymoo_rdex.algorithms.surrogate.models.algebra import squared_distances
from pymoo_rdex.algorithms.surrogate.variables import Variables
from pymoo_rdex.algorithms.surrogate.variation import Variation
from pymoo_rdex.core.duplicates.evaluated_set import EvaluatedSet, hashes
from pymoo_rdex.core.space import Space, repairs
from pymoo_rdex.kernels.jit import Bools, Floats
from pymoo_rdex.points import distinct_rows

CheapConstraints = Callable[[Any], Any]

_UNDEFINED = 1e30  # the violation of a cheap constraint that is NaN or infinite
_MOST_LISTED = 2**16  # a space with no more points is searched whole
_CHUNK, _MOST_CHUNKS, _N_PARENTS, _DECADES = 200, 200, 40, 4.0
_CHOICE = 20  # candidates for each point that fills space
_MOST_AVOIDED = 2000


def cheap_violations(function: CheapConstraints | None, space: Space, X: Floats) -> Floats:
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
        self._algorithm, self._taken, self._seen = (
            algorithm,
            taken,
            EvaluatedSet(np.sort(hashes(taken))),
        )

    @property
    def n_taken(self) -> int:
        return len(self._taken)

    def is_used_up(self) -> bool:
        """Only a small space, or one that a repair may make small, is looked through."""
        is_large = self.space.size > _MOST_LISTED
        if is_large and repairs.is_idle(self._algorithm.repair, self.space):
            return False
        return len(self.some(1)) == 0

    def repaired(self, X: Floats) -> Floats:
        space = self.space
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
        """Points that fill the largest holes. There are fewer if no more can be found."""
        X = self.some(_CHOICE * count) if count else self._taken[:0]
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

    def some(self, count: int) -> Floats:
        """At least `count` admissible points, or all that can be found."""
        found = self._taken[:0]
        for X in self._listed() if self.space.size <= _MOST_LISTED else self._searched():
            found = np.vstack((found, self.admissible(X)))
            if len(found := found[distinct_rows(found)]) >= count:
                break
        return found

    def _listed(self) -> Iterator[Floats]:
        numbers = self.rng.permutation(int(self.space.size))
        for start in range(0, len(numbers), _CHUNK):
            yield self.repaired(self.space.numbered(numbers[start : start + _CHUNK]))

    def _searched(self) -> Iterator[Floats]:
        """Random points, and children of the least violating where those are seldom allowed."""
        variation = Variation(self.variables, _DECADES, self.rng)
        parents = self._taken[-_N_PARENTS:]
        for _ in range(_MOST_CHUNKS):
            X = self.repaired(self.space.sample(_CHUNK, self.rng))
            yield X
            if (self.violations(X) <= 0).mean() < 1 / _CHOICE:
                parents = self._least_violating(np.vstack((X, parents)))
                places = self.variables.features(parents)
                X = self.repaired(variation.children(parents, places, len(parents), _CHUNK))
                yield X
                parents = np.vstack((X, parents))

    def _least_violating(self, X: Floats) -> Floats:
        return X[self.violations(X).argsort(kind="stable")[:_N_PARENTS]]
