"""The sizes of a run, and the shares of its budget that each source of points gets.

The auxiliary population pays late, and a refined point that comes early takes it over. So in a long
run it gets nearly all evaluations at first. A short run has smaller populations, and cannot wait so
long. These rules are our own, and their constants were tuned on the problems in `benchmarks`.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from pymoo_rdex.algorithms.plus.auxiliary import RELAXED_UNTIL
from pymoo_rdex.algorithms.plus.front import is_complete, n_best
from pymoo_rdex.core.state import Record
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.operators.termination import Limits
from pymoo_rdex.points import Points

_SIZE_BY_BUDGET = 0.33  # times its square root, so that size and generations grow together
_LEAST_SIZE, _SIZE_OF_LONG_RUN = 20, 100  # enough for four directions; RDEx-CMOP's size

# Times, as shares of the budget
_HANDOVER = 0.45, 0.92  # the front's share rises between these, since only it refines the result
_LATER_IF_SHORT = 0.25  # times the brevity: a short run is late to find the best region
_PATIENCE = 0.003  # local search loses half of its advance after this much without a gain

# Shares of the evaluations
_LEAST_FRONT, _MOST_FRONT = 0.04, 0.9  # neither population ever stops
_FRONT_IF_NEEDED = 0.5  # where the auxiliary population helps little or late, the two are equals
_LEAST_SEARCH, _SEARCH_ADVANCE = 0.02, 0.5  # enough to notice a gain; what it gets then
_TRUST_IF_LONG = 0.16  # of that advance; more costs a long run time, and gains it nothing
_SEARCH_AFTER_RESTART = 0.15  # on a smooth problem, it tries another family at the least cost
_REPAIRS_IF_TIGHT, _REPAIRS = 0.4, 0.3  # most children are infeasible if constraints are tight

_MOST_REPAIRED_VARIABLES = 10  # in more, a gradient that is fitted to recent points is poor
_CLEAR_GAIN = 0.001  # of the violation or the front's extent: a tenth of a gap in the front
_TIGHTNESS_KNOWN = 500  # evaluations; a small sample often has no point near feasibility
_ALIKE = 0.8  # the rank correlation of two constraints that are one for the search


class Sizes(NamedTuple):
    budget: float  # evaluations; infinite if only time is limited
    parents: int  # of each population
    batch: int
    brevity: float  # 0 for a long run, and towards 1 for a short one

    @classmethod
    def of(cls, limits: Limits, pop_size: int, n_offsprings: int | None) -> Self:
        """A batch size that is given, or implied by a limit on generations, is kept."""
        batch = n_offsprings or pop_size
        budget = min(limits.evaluations, limits.generations * batch)
        wanted = max(_SIZE_BY_BUDGET * math.sqrt(budget), _LEAST_SIZE)
        parents = int(min(wanted, pop_size))
        is_free = n_offsprings is None and limits.generations == math.inf
        brevity = max(1 - wanted / _SIZE_OF_LONG_RUN, 0.0)
        return cls(budget, parents, parents if is_free else batch, brevity)


def hurried(progress: float, best: Points) -> float:
    """A tolerance ends a run once the front rests, so a front is refined as soon as it forms."""
    has_formed = best.CV[0] == 0 and n_best(best) > len(best) / 2
    return max(progress, _HANDOVER[1]) if has_formed else progress


def _fewest_violated(G: Floats) -> int:
    """The fewest inequalities that any row violates. If they are all alike, they count as one."""
    violated = ~(G <= 0)
    values = G[:, violated[violated.sum(axis=1).argmin()]]
    ranks = values.argsort(0, "stable").argsort(0) - (len(G) - 1) / 2
    are_alike = (ranks * ranks[:, :1]).sum(axis=0) > _ALIKE * (ranks**2).sum(axis=0)
    return min(len(are_alike), 1) if are_alike.all() else len(are_alike)


class Allocation(NamedTuple):
    local_search: float  # a share of the batch
    repair: float  # at most this share of the rest
    front: float  # the chance that the front breeds the others, and not the auxiliary population


@dataclass
class Allocator(Record):
    """What the run has shown of the constraints and of local search."""

    has_equalities: bool
    fewest_violated: int  # inequalities, by any point that owes nothing to a gradient
    n_fruitless: int = 0  # evaluations of local search since its last clear gain

    @classmethod
    def of(cls, sample: Points) -> Self:
        return cls(sample.H.size > 0, _fewest_violated(sample.G))

    def note_tightness(self, G: Floats) -> None:
        """If every child violates two inequalities, they are likely to stand for equalities."""
        if self.fewest_violated > 1:
            counts = np.count_nonzero(~(G <= 0), axis=1)
            self.fewest_violated = int(counts.min(initial=self.fewest_violated))

    def note_search(self, n_searched: int, lead: float) -> None:
        self.n_fruitless = 0 if lead > _CLEAR_GAIN else self.n_fruitless + n_searched

    def allocation(
        self, best: Points, sizes: Sizes, n_reals: int, n_restarts: int, time: float, n_eval: int
    ) -> Allocation:
        """The shares at this `time`, which is a share of the budget.

        Constraints are tight if they are equalities, or act as such. Local search then begins at
        once. Otherwise it waits for a full front, a restart or 60% of the budget.
        """
        if best.CV[0] == np.inf:
            return Allocation(0.0, 0.0, 0.0)
        is_feasible, search = best.CV[0] == 0, 0.0
        is_tight = self.has_equalities or (self.fewest_violated > 1 and n_eval >= _TIGHTNESS_KNOWN)
        is_full = is_feasible and n_best(best) >= sizes.parents
        if is_tight or is_full or n_restarts or time > RELAXED_UNTIL:
            patience = _PATIENCE * n_eval / max(time, _PATIENCE) + 3 * n_reals
            trust = 1.0 if self.has_equalities else 0.5 ** (self.n_fruitless / patience)
            if is_feasible and not is_tight:  # in a long run, the populations gain as much
                trust *= max(sizes.brevity, _TRUST_IF_LONG)
            least = _SEARCH_AFTER_RESTART if n_restarts else _LEAST_SEARCH
            search = max(_SEARCH_ADVANCE * trust, least)

        start, end = _HANDOVER[0] + _LATER_IF_SHORT * sizes.brevity, _HANDOVER[1]
        is_needed = n_reals == 0 or (is_feasible and n_restarts > 0)
        front = sizes.brevity * (1.0 if is_complete(best) else _FRONT_IF_NEEDED)
        front = max(front, (time - start) / (end - start), _FRONT_IF_NEEDED * is_needed)
        repair = _REPAIRS_IF_TIGHT if is_tight else _REPAIRS * (n_reals <= _MOST_REPAIRED_VARIABLES)
        return Allocation(search, repair, min(max(front, _LEAST_FRONT), _MOST_FRONT))
