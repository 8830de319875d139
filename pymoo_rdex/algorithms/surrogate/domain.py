"""Which points may go to the simulator: repaired, new, and within the cheap rules."""

import numpy as np
from scipy.spatial.distance import cdist

from pymoo_rdex.core.duplicates.evaluated_set import EvaluatedSet, hashes
from pymoo_rdex.core.duplicates.search import NewPointSearch
from pymoo_rdex.core.repairs import Repairs
from pymoo_rdex.kernels.jit import Bools, Floats
from pymoo_rdex.models import Variables
from pymoo_rdex.points import Points, distinct_rows

# When points are chosen far from all others. With more, they would all lie in the corners.
_CANDIDATES_PER_POINT = 2

# Limits on time and memory.
_MOST_LISTED = 2**16  # a space with no more points is searched whole
_MOST_AVOIDED = 2000  # the latest points


class Domain:
    """Made for one step of the algorithm.

    `taken` are the points that are evaluated or pending. `outside` are the log's results beyond the
    present bounds, from which the models may learn.
    """

    def __init__(
        self, repairs: Repairs, variables: Variables, taken: Floats, outside: Points
    ) -> None:
        self.space, self.variables, self.rng = repairs.space, variables, repairs.rng
        self.outside, self.cheap_columns = outside, repairs.rules.cheap_columns
        self._repairs, self._taken = repairs, taken
        self._seen = EvaluatedSet(np.sort(hashes(taken)))

    @property
    def n_taken(self) -> int:
        return len(self._taken)

    def is_used_up(self) -> bool:
        """Only a small space, or one that a repair may make small, is looked through."""
        if self.space.size > _MOST_LISTED and self._repairs.is_idle:
            return False
        return len(self._random_new(1)) == 0

    def repaired(self, X: Floats) -> Floats:
        """Points of the space, after the user's repair and inside the cheap rules."""
        space = self.space
        X = space.snap(X) if space.needs_snapping else X
        return X if self._repairs.is_idle else space.snap(self._repairs.of_rows(X))

    def violations(self, X: Floats) -> Floats:
        return self._repairs.rules.violations(X)

    def cheap_scores(self, X: Floats) -> Floats:
        """The exact values of the `cheap_columns` of F, G and H."""
        return self._repairs.rules.cheap_scores(X)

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
        gaps = cdist(avoided, features).min(axis=0, initial=np.inf)
        picks = []
        for _ in range(count):
            picks.append(pick := gaps.argmax())
            gaps = np.minimum(gaps, cdist(features[[pick]], features)[0])
            gaps[pick] = -1
        return self.claim(X[picks])

    def _random_admissible(self, count: int) -> Floats:
        """At least `count` admissible points, or all that can be found."""
        found = self._taken[:0]
        if self._repairs.rules:
            found = self.admissible(self.repaired(self._repairs.sample(count)))
        if len(found) < count:
            found = self.admissible(np.vstack((found, self._random_new(count))))
        return found

    def _random_new(self, count: int) -> Floats:
        return self.space.snap(NewPointSearch(self._repairs, self._seen).anywhere(count))
