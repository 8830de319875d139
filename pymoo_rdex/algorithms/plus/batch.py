"""Which rows of a batch came from which source, so that each source gets its own results."""

from dataclasses import dataclass, field

import numpy as np

from pymoo_rdex.core.state import Record, stored_as
from pymoo_rdex.kernels.jit import Floats, Ints


@dataclass
class BatchLayout(Record):
    """The rows of a batch: repairs, children of each population, local search, linearity test.

    Any rows after those are the user's own points.
    """

    n_repaired: int = field(default=0, metadata=stored_as("n_corrected"))
    n_front: int = 0
    n_searched: int = field(default=0, metadata=stored_as("n_descended"))
    n_probes: int = 0
    # As in `Offspring`: the first for the auxiliary children, the others for both populations'.
    competitors: Ints = field(default_factory=lambda: np.arange(0), metadata=stored_as("rivals"))
    operators: Ints = field(default_factory=lambda: np.arange(0))
    rewards: Floats = field(default_factory=lambda: np.empty(0))

    @property
    def first_auxiliary(self) -> int:
        return self.n_repaired + self.n_front

    @property
    def n_bred(self) -> int:
        return self.first_auxiliary + len(self.competitors)

    @property
    def probe_rows(self) -> slice:
        first = self.n_bred + self.n_searched
        return slice(first, first + self.n_probes)

    def without_probes(self, trials: list[int], n_rows: int) -> Ints:
        """All rows but probes. `trials` are the other points among those of local search."""
        others = [self.n_bred + row for row in trials if self.n_bred + row < n_rows]
        others += range(self.probe_rows.stop, n_rows)
        rows = np.arange(self.n_bred + len(others))
        rows[self.n_bred :] = others
        return rows
