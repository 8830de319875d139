"""Keeps a run from evaluating a point twice, and tells when no point is left."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from pymoo.core.duplicate import DuplicateElimination, NoDuplicateElimination
from pymoo.core.population import Population

from pymoo_rdex.core import elite_archive
from pymoo_rdex.core.duplicates.evaluated_set import REMEMBERED, EvaluatedSet, hashes
from pymoo_rdex.core.duplicates.search import NewPointSearch
from pymoo_rdex.core.repairs import Repairs
from pymoo_rdex.core.space import Space
from pymoo_rdex.core.state import Record
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.points import Points

_EXACT_FRONT = 1000  # a longer front is thinned


@dataclass
class DuplicateState(Record):
    seen: EvaluatedSet
    spare: Floats  # one new point, found ahead so that no batch is empty; no row if none is left
    front: Points | None = None  # the best of all points, if the space may get exhausted

    @property
    def is_exhausted(self) -> bool:
        return len(self.spare) == 0

    def with_seen(self, X: Floats) -> "DuplicateState":
        return DuplicateState(self.seen.adding(hashes(X)), self.spare, self.front)


class DuplicateFilter:
    def __init__(self, space: Space, pop_size: int, rule: DuplicateElimination | None) -> None:
        self._space, self._rule, self._front_size = space, rule, max(_EXACT_FRONT, pop_size)

    @classmethod
    def of(cls, setting: Any, space: Space, pop_size: int) -> "DuplicateFilter | None":
        """What `eliminate_duplicates=setting` asks for."""
        if isinstance(setting, DuplicateElimination):
            is_off = isinstance(setting, NoDuplicateElimination)
            return None if is_off else cls(space, pop_size, setting)
        if setting is not None and not isinstance(setting, bool | np.bool_):
            raise TypeError(
                "eliminate_duplicates must be None, True, False or an instance of "
                f"DuplicateElimination, got {setting!r}"
            )
        is_on = space.has_discrete if setting is None else setting
        return cls(space, pop_size, None) if is_on else None

    def renewed(
        self, repairs: Repairs, state: DuplicateState, X: Floats, population: Points
    ) -> Floats:
        """`X` with each duplicate replaced in its place; shorter if too few points are left."""
        X = _renewed(self._search(repairs, state.seen, population), X, state.spare)
        return X if len(X) else state.spare

    def renewed_start(self, repairs: Repairs, X: Floats, evaluated: Population) -> Floats:
        seen = EvaluatedSet(np.sort(hashes(self._space.rows_of(evaluated))))
        search = NewPointSearch(repairs, seen)
        if self._rule is not None:
            search.obey(self._rule, evaluated)
        return _renewed(search, X, X[:0])

    def noted(
        self,
        repairs: Repairs,
        old: DuplicateState | None,
        X: Floats,
        new: Points,
        population: Points,
    ) -> DuplicateState:
        """The state after the evaluation of `X`, of which `new` holds at least the best."""
        seen = (old.seen if old else EvaluatedSet()).adding(hashes(X))
        search = self._search(repairs, seen, population)
        spare = old.spare[search.claim(old.spare)] if old else new.X[:0]
        if len(spare) == 0:
            spare = search.anywhere(1)
        if len(spare) == 0:  # a repair may reach some points only from their neighbours
            X, rows = self._space.snap(population.X), np.arange(len(population))
            spare = np.delete(X, search.near(X, rows), axis=0)[:1]
        return DuplicateState(seen, spare, self._front(repairs, old, new))

    def _front(self, repairs: Repairs, old: DuplicateState | None, new: Points) -> Points | None:
        """A thinned population forgets points, and may then admit ones that they dominate."""
        size = self._front_size
        if old is not None:
            return old.front and elite_archive.updated(old.front, new, size)
        is_vast = self._space.size > REMEMBERED and repairs.is_idle
        return None if is_vast else elite_archive.best_of(new, size)

    def _search(self, repairs: Repairs, seen: EvaluatedSet, population: Points) -> NewPointSearch:
        search = NewPointSearch(repairs, seen)
        if self._rule is not None:
            search.obey(self._rule, self._space.population_of(population))
        return search


def _renewed(search: NewPointSearch, X: Floats, spare: Floats) -> Floats:
    holes = np.flatnonzero(~search.claim(X))
    if len(holes) == 0:
        return X
    X = X.copy()
    holes = search.near(X, holes)
    if len(holes) == 0:
        return X
    found = search.anywhere(len(holes))
    if len(found) < len(holes):
        found = np.concatenate((found, spare[search.claim(spare)]))
    X[holes[: len(found)]] = found
    # The last rows fill the holes that are left, so that the others keep their places.
    holes = holes[len(found) :]
    n = len(X) - len(holes)
    X[holes[holes < n]] = X[np.setdiff1d(np.arange(n, len(X)), holes)]
    return X[:n]
