"""Budget allocation among the two populations, local search and repair, by credit assignment.

The auxiliary population pays late, and a refined point that comes early takes it over. So in a long
run it gets nearly all evaluations at first. Later each source's share follows what it adds to the
front. A short run has smaller populations, and cannot wait so long. These rules are our own.
"""

import math
from bisect import bisect_right
from dataclasses import dataclass, field
from itertools import accumulate
from typing import NamedTuple, Self

import numpy as np

from pymoo_rdex.algorithms.plus.batch import BatchLayout
from pymoo_rdex.algorithms.plus.front import n_best
from pymoo_rdex.core.state import Record
from pymoo_rdex.kernels.jit import Floats, Ints
from pymoo_rdex.operators.termination import Limits
from pymoo_rdex.points import Points

# Tuned: sizes
_SIZE_BY_BUDGET = 0.33  # times the square root of the budget
_LEAST_SIZE = 20
_MORE_IF_DISCRETE = 0.7  # a small population soon loses values of discrete variables
_SIZE_OF_LONG_RUN = 100

# Tuned: times, as shares of the budget
_RELAXED_UNTIL = 0.6
_LAST_RELAXATION = 1e-8  # the share of the first tolerances that is left then
_HANDOVER = 0.65, 0.92  # the front's least share rises between these
_HURRIED = 0.88
_PATIENCE = 0.01  # local search loses half of its advance after this much without a gain

# Tuned: shares of a batch
_FRONT_AT_FIRST, _FRONT_AT_LAST, _MOST_FRONT = 0.04, 0.9, 0.8
_FRONT_IF_SHORT, _FRONT_IF_DISCRETE = 0.35, 0.5
_FRONT_IF_INFEASIBLE = 1.5  # times the share of the budget that is used
_SEARCH_AT_FIRST, _SEARCH_AT_LAST, _MOST_SEARCH = 0.02, 0.08, 0.7
_SEARCH_ADVANCE = 0.5  # given on trust while feasible points are hard to find
_REPAIRS_IF_TIGHT, _MOST_REPAIRS = 0.4, 0.3
_REPAIRS_BY_VARIABLES = 12.0  # divided by their square: fitted gradients pay in few variables
_MOST_REPAIRED_VARIABLES = 20

# Tuned: credit
_AUXILIARY_PRIOR = 3.0  # its assumed gain in as many evaluations as the run has had
_MEMORY = 30  # generations
_CLEAR_GAIN = 0.01  # a share of the violation, or of the front's extent
_TIGHTNESS_KNOWN = 500  # evaluations
_ALIKE = 0.8  # a rank correlation


class Sizes(NamedTuple):
    budget: float  # evaluations; infinite if only time is limited
    parents: int  # of each population
    batch: int
    brevity: float  # 0 for a long run, and towards 1 for a short one

    @classmethod
    def of(
        cls, limits: Limits, pop_size: int, n_offsprings: int | None, discrete_share: float
    ) -> Self:
        """A batch size that is given, or implied by a limit on generations, is kept."""
        batch = n_offsprings or pop_size
        budget = min(limits.evaluations, limits.generations * batch)
        wanted = max(_SIZE_BY_BUDGET * math.sqrt(budget), _LEAST_SIZE)
        parents = int(min(wanted * (1 + _MORE_IF_DISCRETE * discrete_share), pop_size))
        is_free = n_offsprings is None and limits.generations == math.inf
        brevity = max(1 - wanted / _SIZE_OF_LONG_RUN, 0.0)
        return cls(budget, parents, parents if is_free else batch, brevity)

    @property
    def pace(self) -> float:
        """A batch as a share of a generation."""
        return min(self.batch / self.parents, 1.0)


def relaxation_at(progress: float) -> float:
    """The share of the first tolerances that is left."""
    time = progress / _RELAXED_UNTIL
    return float(_LAST_RELAXATION ** (time**2)) if time < 1 else 0.0


def hurried(progress: float, best: Points) -> float:
    """A tolerance ends a run once the front rests, so a front is refined as soon as it forms."""
    has_formed = best.CV[0] == 0 and n_best(best) > len(best) / 2
    return max(progress, _HURRIED) if has_formed else progress


def _fewest_violated(G: Floats) -> int:
    """The fewest inequalities that any row violates. If they are all alike, they count as one."""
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
class SourceCredit(Record):
    """`gains` and `costs` are fading sums for the front, the auxiliary members and local search."""

    n_var: int
    has_reals: bool
    has_equalities: bool
    fewest_violated: int  # inequalities, by any point that owes nothing to a gradient
    gains: Floats = field(default_factory=lambda: np.zeros(3))
    costs: Floats = field(default_factory=lambda: np.zeros(3))
    are_counted: bool = False  # whether gains decide the shares yet
    n_fruitless: int = 0  # evaluations of local search since its last clear gain

    @classmethod
    def of(cls, sample: Points, has_reals: bool) -> Self:
        return cls(sample.X.shape[1], has_reals, sample.H.size > 0, _fewest_violated(sample.G))

    def note_tightness(self, G: Floats) -> None:
        """If every child violates two inequalities, they are likely to stand for equalities."""
        if self.fewest_violated > 1:
            counts = np.count_nonzero(~(G <= 0), axis=1)
            self.fewest_violated = int(counts.min(initial=self.fewest_violated))

    def note(self, batch: BatchLayout, entered: Ints, gains: Floats, pace: float) -> None:
        """Credit each source with the `gains` of its rows among those that `entered` the front."""
        costs = batch.first_auxiliary, len(batch.competitors), batch.n_searched
        ends, earned, fade = list(accumulate(costs)), [0.0] * 4, 1 - pace / _MEMORY
        for child, gain in zip(entered.tolist(), gains.tolist(), strict=True):
            earned[bisect_right(ends, child)] += gain
        self.gains = fade * self.gains + earned[:3]
        self.costs = fade * self.costs + costs
        self.n_fruitless = 0 if earned[2] > _CLEAR_GAIN else self.n_fruitless + batch.n_searched

    def allocation(
        self, best: Points, sizes: Sizes, has_restarted: bool, progress: float, n_eval: int
    ) -> Allocation:
        """The shares of the next batch.

        Each source has a least share, which depends on the time and on the constraints. Above
        that, shares are in proportion to the recent gain per evaluation. Gains count once the
        front is full or the constraints are no longer relaxed, and from the start if the
        constraints are tight: if they are equalities, or act as such.
        """
        front, is_feasible = self._least_front(best, sizes, progress), best.CV[0] == 0
        if best.CV[0] == np.inf:
            return Allocation(0.0, 0.0, front)
        is_tight = self.has_equalities or (self.fewest_violated > 1 and n_eval >= _TIGHTNESS_KNOWN)
        is_full, is_late = is_feasible and n_best(best) >= sizes.parents, progress > _RELAXED_UNTIL
        must_start_anew = has_restarted and not is_feasible and not is_late
        self.are_counted = bool(is_tight or is_full or is_late or must_start_anew)
        repair = _REPAIRS_IF_TIGHT if is_tight else 0.0
        if not is_tight and self.n_var <= _MOST_REPAIRED_VARIABLES:
            repair = min(_MOST_REPAIRS, _REPAIRS_BY_VARIABLES / self.n_var**2)
        if not self.are_counted:
            return Allocation(0.0, repair, front)

        least = _SEARCH_AT_LAST if is_late else _SEARCH_AT_FIRST
        if is_tight or not is_feasible:
            patience = _PATIENCE * n_eval / max(progress, _PATIENCE) + 2 * self.n_var
            trust = 1.0 if self.has_equalities else 0.5 ** (self.n_fruitless / patience)
            if has_restarted and not is_feasible:  # nothing gains, and a long run can try often
                trust = max(trust, 1 - sizes.brevity)
            least = max(least, _SEARCH_ADVANCE * trust)
        if must_start_anew:  # the front's children would undo the restart
            return Allocation(least, 0.0, 0.0)
        pairs = zip(self.gains.tolist(), self.costs.tolist(), strict=True)
        of_front, of_auxiliary, of_search = (max(g, 0) * n_eval / (c + 1) for g, c in pairs)
        of_both = of_front + of_auxiliary + _AUXILIARY_PRIOR
        local_search = min(max(of_search / (of_search + of_both), least), _MOST_SEARCH)
        return Allocation(local_search, repair, max(front, min(of_front / of_both, _MOST_FRONT)))

    def _least_front(self, best: Points, sizes: Sizes, progress: float) -> float:
        start, end = _HANDOVER
        handed_over = min(max((progress - start) / (end - start), 0.0), 1.0)
        planned = _FRONT_AT_FIRST + handed_over * (_FRONT_AT_LAST - _FRONT_AT_FIRST)
        if_short = _FRONT_IF_SHORT if best.CV[0] == 0 else _FRONT_IF_INFEASIBLE * progress
        if_short = min(if_short * sizes.brevity, _MOST_FRONT)
        return max(planned, if_short, 0.0 if self.has_reals else _FRONT_IF_DISCRETE)
