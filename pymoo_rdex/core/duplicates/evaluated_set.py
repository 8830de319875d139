"""Which points have been evaluated, in eight bytes each."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from pymoo_rdex.core.state import Record
from pymoo_rdex.kernels.jit import Bools, Floats, Ints, kernel

REMEMBERED = 2**20  # at least so many of the latest points, and at most twice as many
_MOST_RECENT = 2048


def _nothing() -> Ints:
    return np.empty(0, np.int64)


@dataclass
class EvaluatedSet(Record):
    """Sorted hashes in three ages, so that adding a batch copies few of them. It never changes."""

    recent: Ints = field(default_factory=_nothing)
    settled: Ints = field(default_factory=_nothing)
    oldest: Ints = field(default_factory=_nothing)

    def __deepcopy__(self, memo: Any) -> Self:
        return self

    def holds(self, keys: Ints) -> Bools:
        found = np.zeros(len(keys), bool)
        for known in self.recent, self.settled, self.oldest:
            if len(known):
                found |= known.take(known.searchsorted(keys), mode="clip") == keys
        return found

    def adding(self, keys: Ints) -> "EvaluatedSet":
        recent = _merged(self.recent, keys)
        if len(recent) < _MOST_RECENT:
            return EvaluatedSet(recent, self.settled, self.oldest)
        settled = _merged(self.settled, recent)
        if len(settled) < REMEMBERED:
            return EvaluatedSet(settled=settled, oldest=self.oldest)
        return EvaluatedSet(oldest=settled)


def _merged(known: Ints, keys: Ints) -> Ints:
    return np.sort(np.concatenate((known, np.sort(keys))), kind="stable")  # merges in one pass


def hashes(X: Floats) -> Ints:
    """One for each row. Checkpoints hold them, so they must never change."""
    return _mixed(np.add(X, 0.0, order="C").view(np.uint64)).view(np.int64)  # −0 becomes 0


@kernel
def _mixed(bits: Any) -> Any:
    """The sum over a row of SplitMix64's output (Steele, Lea and Flood, 2014), by column."""
    sums = np.empty(len(bits), np.uint64)
    for i in range(len(bits)):
        total, salt = np.uint64(0), np.uint64(0)
        for j in range(bits.shape[1]):
            salt += np.uint64(0x9E3779B97F4A7C15)
            z = bits[i, j] + salt
            z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
            z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
            total += z ^ (z >> np.uint64(31))
        sums[i] = total
    return sums
