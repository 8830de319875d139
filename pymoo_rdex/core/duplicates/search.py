"""The search for points that have not been evaluated."""

from collections.abc import Iterator

import numpy as np
from pymoo.core.duplicate import DuplicateElimination
from pymoo.core.population import Population

from pymoo_rdex.core.duplicates.evaluated_set import REMEMBERED, EvaluatedSet, hashes
from pymoo_rdex.core.repairs import Repairs
from pymoo_rdex.core.space import CHOICE, REAL
from pymoo_rdex.kernels.jit import Bools, Floats, Ints, kernel

_NUDGES = (1, 1, 1, 2, 2, 4, 8)  # how many changes each try makes to a duplicate
_REAL_NUDGE = 0.02  # at most, as a share of the range
_STRIDE = 2654435761  # a prime above every listed size, so it visits each point once
_LARGEST_CHUNK = 512
# A user's repair or rule is slow, so it is given fewer points.
_MOST_LISTED_WITH_REPAIR, _MOST_DRAWN_WITH_REPAIR, _MOST_RULED_OUT = 2**16, 2**14, 2**10


class NewPointSearch:
    """Finds new points for one batch: none is in `seen`, and none is given out twice."""

    def __init__(self, repairs: Repairs, seen: EvaluatedSet) -> None:
        self._repairs, self._space, self._seen = repairs, repairs.space, seen
        self._claimed: set[int] = set()
        self._rule: DuplicateElimination | None = None
        self._others: list[Population] = []
        self._n_ruled_out = 0

    def obey(self, rule: DuplicateElimination, pop: Population) -> None:
        """Also refuse what `rule` calls a duplicate within the batch, or of a member of `pop`."""
        self._rule, self._others = rule, [pop]

    def claim(self, X: Floats) -> Bools:
        """Which rows are new. From now on they are not."""
        keys = hashes(X)
        new = ~self._seen.holds(keys)
        for i, key in zip(new.nonzero()[0].tolist(), keys[new].tolist(), strict=True):
            if key in self._claimed:
                new[i] = False
            self._claimed.add(key)
        if self._rule is not None and new.any():
            pop = Population.new(X=self._space.decode(X[new]))
            kept, _, refused = self._rule.do(pop, *self._others, return_indices=True)
            new[new.nonzero()[0][refused]] = False
            self._others.append(kept)
            self._n_ruled_out += len(refused)
        return new

    def near(self, X: Floats, rows: Ints) -> Ints:
        """Move these rows of `X` to new points nearby, and return those for which there is none."""
        space, rng = self._space, self._repairs.rng
        free = space.box.upper > space.box.lower
        columns = np.flatnonzero(free & space.discrete if free[space.discrete].any() else free)
        for n_changes in _NUDGES:
            if len(rows) == 0 or len(columns) == 0:
                break
            tries = X[rows]
            _nudge(tries, rng.random((len(rows), n_changes, 2)), columns, space.kinds, *space.box)
            tries = self._repairs.of_rows(tries)
            new = self.claim(tries).nonzero()[0]
            X[rows[new]] = tries[new]
            rows = np.delete(rows, new)
        return rows

    def anywhere(self, n: int) -> Floats:
        """`n` new points, or all that can be found."""
        found = np.empty((0, len(self._space.kinds)))
        for tries in self._chunks(2 * n + 8):
            tries = self._repairs.of_rows(tries)
            found = np.concatenate((found, tries[self.claim(tries)]))
            if len(found) >= n or self._n_ruled_out > _MOST_RULED_OUT:
                break
        return found[:n]

    def _chunks(self, length: int) -> Iterator[Floats]:
        """Every point of a small space in a scattered order, or random points of a large one."""
        space, rng, size = self._space, self._repairs.rng, self._space.size
        is_idle = self._repairs.is_idle
        listed = size <= (REMEMBERED if is_idle else _MOST_LISTED_WITH_REPAIR)
        total = int(size) if listed else REMEMBERED if is_idle else _MOST_DRAWN_WITH_REPAIR
        done, offset = 0, rng.integers(total)
        while done < total:
            length = min(length, _LARGEST_CHUNK, total - done)
            places = offset + _STRIDE * np.arange(done, done + length, dtype=np.int64)
            yield space.numbered(places % total) if listed else space.sample(length, rng)
            done, length = done + length, 2 * length


@kernel
def _nudge(
    X: Floats, draws: Floats, columns: Ints, kinds: Ints, lower: Floats, upper: Floats
) -> None:
    """For each pair of draws, change one of `columns`: a step of one, a flip or another option."""
    for i in range(len(X)):
        for change in range(draws.shape[1]):
            j, draw = columns[int(draws[i, change, 0] * len(columns))], draws[i, change, 1]
            if kinds[j] == CHOICE:
                other = float(int(draw * upper[j]))
                X[i, j] = other + 1 if other >= X[i, j] else other
                continue
            step = 1.0 if draw < 0.5 else -1.0
            if kinds[j] == REAL:
                step = (2 * draw - 1) * _REAL_NUDGE * (upper[j] - lower[j])
            X[i, j] += step if lower[j] <= X[i, j] + step <= upper[j] else -step
