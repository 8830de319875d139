"""Budget allocation among the two populations, local search and repair, by credit assignment.

The auxiliary population pays late, and a refined point that comes early takes it over. So it gets
nearly all evaluations at first. Later each source's share follows what it adds to the front.
"""

from bisect import bisect_right
from dataclasses import dataclass, field
from itertools import accumulate
from typing import NamedTuple, Self

import numpy as np

from pymoo_rdex.algorithms.plus.front import is_complete, n_best
from pymoo_rdex.core.state import Record, stored_as
from pymoo_rdex.kernels.jit import Floats, Ints
from pymoo_rdex.points import Points

# Tuned
_RELAXED_UNTIL = 0.6  # of the budget
_LAST_RELAXATION = 1e-8
_HANDOVER = 0.65, 0.92  # the front's least share rises between these shares of the budget
_HURRIED = 0.88  # the share of the budget that then counts as used
_FRONT_AT_FIRST, _FRONT_AT_LAST = 0.04, 0.9
_FRONT_IF_DISCRETE = 0.5
_MOST_FRONT, _MOST_SEARCHES = 0.8, 0.7
_SEARCH_AT_FIRST, _SEARCH_AT_LAST, _SEARCH_IF_TIGHT = 0.02, 0.08, 0.5  # at least
_AUXILIARY_PRIOR = 3.0  # credited on trust, as a gain per doubling of the evaluations
_MEMORY = 30  # generations
_TIGHTNESS_KNOWN = 500  # evaluations
_ALIKE = 0.8  # a rank correlation
_REPAIRS_WITH_EQUALITIES, _MOST_REPAIRS = 0.4, 0.3
_REPAIRS_BY_VARIABLES = 12.0  # for inequalities, a fit pays in few variables


def relaxation_at(progress: float) -> float:
    """The share of the first tolerances that is left."""
    time = progress / _RELAXED_UNTIL
    return float(_LAST_RELAXATION ** (time**2)) if time < 1 else 0.0


def hurried(progress: float, best: Points) -> float:
    """A tolerance ends a run once the front rests, so a front is refined as soon as it forms."""
    has_formed = best.CV[0] == 0 and n_best(best) > len(best) / 2
    return max(progress, _HURRIED) if has_formed else progress


def _fewest_violated(G: Floats) -> int:
    """By any row. If those inequalities all rise and fall together, they count as one."""
    violated = ~(G <= 0)
    values = G[:, violated[violated.sum(axis=1).argmin()]]
    ranks = values.argsort(0, "stable").argsort(0) - (len(G) - 1) / 2
    are_alike = (ranks * ranks[:, :1]).sum(axis=0) > _ALIKE * (ranks**2).sum(axis=0)
    return min(len(are_alike), 1) if are_alike.all() else len(are_alike)


class Allocation(NamedTuple):
    """Each is a share of what those before it leave. The auxiliary population gets the rest."""

    local_search: float
    repair: float  # at most
    front: float


@dataclass
class BatchLayout(Record):
    """In order: repairs, children of each population, local search, and the linearity test."""

    n_repaired: int = field(default=0, metadata=stored_as("n_corrected"))
    n_front: int = 0
    n_searched: int = field(default=0, metadata=stored_as("n_descended"))
    competitors: Ints = field(
        default_factory=lambda: np.arange(0), metadata=stored_as("rivals")
    )  # one for each auxiliary child
    n_probes: int = 0

    @property
    def probe_rows(self) -> slice:
        """Those of the linearity test. Any rows after them are the user's own."""
        first = self.n_bred + self.n_searched
        return slice(first, first + self.n_probes)

    @property
    def n_bred(self) -> int:
        return self.first_auxiliary + len(self.competitors)

    @property
    def first_auxiliary(self) -> int:
        return self.n_repaired + self.n_front

    def without_probes(self, trials: list[int], n_evaluated: int) -> Ints:
        """All rows but probes. `trials` are those of local search that are none."""
        n_bred = self.n_bred
        trials = [n_bred + row for row in trials if n_bred + row < n_evaluated]
        others = [*trials, *range(self.probe_rows.stop, n_evaluated)]
        rows = np.arange(n_bred + len(others))
        rows[n_bred:] = others
        return rows


@dataclass
class Credit(Record):
    """`gains` and `costs` are fading sums for the two populations and local search."""

    n_var: int
    has_reals: bool
    has_equalities: bool
    fewest_violated: int  # inequalities, by any early point
    gains: Floats = field(default_factory=lambda: np.zeros(3))
    costs: Floats = field(default_factory=lambda: np.zeros(3))
    are_counted: bool = False

    @classmethod
    def of(cls, sample: Points, has_reals: bool) -> Self:
        return cls(sample.X.shape[1], has_reals, sample.H.size > 0, _fewest_violated(sample.G))

    def note_tightness(self, points: Points, first: int, n_eval: int) -> None:
        """Two inequalities that no early point escapes are likely to be equalities in disguise."""
        if n_eval < _TIGHTNESS_KNOWN:
            counts = np.count_nonzero(~(points.G[first:] <= 0), axis=1)
            self.fewest_violated = int(counts.min(initial=self.fewest_violated))

    def note(self, batch: BatchLayout, entered: Ints, gains: Floats, pace: float) -> None:
        costs = batch.first_auxiliary, len(batch.competitors), batch.n_searched
        ends, earned, fade = list(accumulate(costs)), [0.0] * 4, 1 - pace / _MEMORY
        for child, gain in zip(entered.tolist(), gains.tolist(), strict=True):
            earned[bisect_right(ends, child)] += gain
        self.gains = fade * self.gains + earned[:3]
        self.costs = fade * self.costs + costs

    def allocation(
        self, best: Points, has_stalled: bool, progress: float, n_eval: int
    ) -> Allocation:
        start, end = _HANDOVER
        handed_over = min(max((progress - start) / (end - start), 0.0), 1.0)
        front = _FRONT_AT_FIRST + handed_over * (_FRONT_AT_LAST - _FRONT_AT_FIRST)
        front = front if self.has_reals else max(front, _FRONT_IF_DISCRETE)
        if best.CV[0] == np.inf:
            return Allocation(0.0, 0.0, front)

        is_tight = self.has_equalities or (self.fewest_violated > 1 and n_eval >= _TIGHTNESS_KNOWN)
        repair = min(_MOST_REPAIRS, _REPAIRS_BY_VARIABLES / self.n_var**2)
        repair = _REPAIRS_WITH_EQUALITIES if is_tight else repair
        if has_stalled and best.CV[0] > 0:  # the front's children would undo the restart
            return Allocation(_SEARCH_IF_TIGHT, 0.0, 0.0)
        self.are_counted = is_tight or progress > _RELAXED_UNTIL or is_complete(best)
        if not self.are_counted:
            return Allocation(0.0, repair, front)

        pairs = zip(self.gains.tolist(), self.costs.tolist(), strict=True)
        of_front, of_auxiliary, of_search = (max(g, 0) * n_eval / (c + 1) for g, c in pairs)
        of_both = of_front + of_auxiliary + _AUXILIARY_PRIOR
        least = _SEARCH_AT_LAST if progress > _RELAXED_UNTIL else _SEARCH_AT_FIRST
        least = _SEARCH_IF_TIGHT if is_tight or best.CV[0] > 0 else least
        local_search = min(max(of_search / (of_search + of_both), least), _MOST_SEARCHES)
        return Allocation(local_search, repair, max(front, min(of_front / of_both, _MOST_FRONT)))
