"""The variables as the models see them and as the search moves them."""

from numbers import Real
from typing import Any

import numpy as np

from pymoo_rdex.core.space import CHOICE, Space
from pymoo_rdex.kernels.jit import Floats

_LEAST_ORDINAL = 5  # fewer numbers are cheap to learn one by one, and may be mere codes
_LOG_OFFSET = 1e-3  # stands in for a lower bound of zero, as a share of the range
_OPTION_DISTANCE = 0.5  # two options then lie about as far apart as a range is long


class Variables:
    """A choice among many numbers is ordinal: ordered by size. Others have no order."""

    def __init__(self, space: Space) -> None:
        self.snap, (self.lower, self.upper) = space.snap, space.box
        self.span, self.discrete = self.upper - self.lower, space.discrete
        self.free, self.is_choice = self.span > 0, space.kinds == CHOICE
        self._ordinals = {
            column: np.array(options, dtype=float)
            for column in np.flatnonzero(self.is_choice).tolist()
            if _is_ordinal(options := space.options(column))
        }
        self.unordered = self.is_choice.copy()
        low, high = self.lower.copy(), self.upper.copy()
        for column, sizes in self._ordinals.items():
            self.unordered[column], low[column], high[column] = False, sizes.min(), sizes.max()

        self._ordered = np.flatnonzero(self.free & ~self.unordered)
        self._low, self._width = low[self._ordered], (high - low)[self._ordered]
        self._log_start = np.where(self._low > 0, self._low / self._width, _LOG_OFFSET)
        # A `LogReal` is encoded as its logarithm already.
        self._takes_log = (self._low >= 0) & ~space.logarithmic[self._ordered]

        choices = np.flatnonzero(self.free & self.unordered)
        counts = self.span[choices].astype(int) + 1
        self._option_columns = np.repeat(choices, counts)
        self._options = np.concatenate([np.empty(0), *map(np.arange, counts)])
        self.n_options = len(self._options)

    def features(self, X: Floats, logarithmic: bool = False) -> Floats:
        """Each ordered variable from 0 to 1, then an indicator for each option of the others."""
        if self._ordinals:
            X = X.copy()
            for column, sizes in self._ordinals.items():
                X[:, column] = sizes[X[:, column].astype(int)]
        shares = (X[:, self._ordered] - self._low) / self._width
        if logarithmic:
            # A point outside the bounds may lie at zero or below.
            logs = np.log(np.maximum(1 + shares / self._log_start, _LOG_OFFSET))
            logs /= np.log1p(1 / self._log_start)
            shares = np.where(self._takes_log, logs, shares)
        if not self.n_options:
            return shares
        return np.hstack((shares, _OPTION_DISTANCE * (X[:, self._option_columns] == self._options)))

    def feature_sets(self, X: Floats) -> list[Floats]:
        """The plain features and, if they differ, the logarithmic ones."""
        return [self.features(X), *([self.features(X, True)] if self._takes_log.any() else [])]

    def to_ranks(self, X: Floats) -> Floats:
        """A copy in which each ordinal choice's index is the rank of its size."""
        ranks = X.copy()
        for column, sizes in self._ordinals.items():
            ranks[:, column] = sizes.argsort().argsort()[X[:, column].astype(int)]
        return ranks

    def from_ranks(self, ranks: Floats) -> Floats:
        X = ranks.copy()
        for column, sizes in self._ordinals.items():
            X[:, column] = sizes.argsort()[ranks[:, column].astype(int)]
        return X


def _is_ordinal(options: list[Any]) -> bool:
    if not all(isinstance(option, Real) and abs(float(option)) < np.inf for option in options):
        return False
    return len({float(option) for option in options}) == len(options) >= _LEAST_ORDINAL
