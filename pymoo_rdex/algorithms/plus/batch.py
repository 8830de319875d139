"""Which rows of a batch came from which source, so that each source gets its own results."""

from dataclasses import dataclass, field

import numpy as np

from pymoo_rdex.core.state import Record
from pymoo_rdex.kernels.jit import Floats, Ints


@dataclass
class BatchLayout(Record):
    """The rows: repairs, children of one population, local search, linearity test, the user's."""

    n_repaired: int = 0
    n_bred: int = 0  # the repairs and the children
    n_searched: int = 0
    n_probes: int = 0
    is_from_front: bool = False
    needs_jacobians: bool = True
    # For each child, unless they are random points. See `choose_roles` for the first two.
    operators: Ints = field(default_factory=lambda: np.arange(0))
    competitors: Ints = field(default_factory=lambda: np.arange(0))
    squared_steps: Floats = field(default_factory=lambda: np.empty(0))

    @property
    def probe_rows(self) -> slice:
        first = self.n_bred + self.n_searched
        return slice(first, first + self.n_probes)

    def without_probes(self, trials: list[int], n_rows: int) -> Ints:
        """All rows but probes. `trials` are the other points among those of local search."""
        others = [self.n_bred + row for row in trials if self.n_bred + row < n_rows]
        others += range(self.probe_rows.stop, n_rows)
        return np.concatenate((np.arange(self.n_bred), np.array(others, np.int64)))
