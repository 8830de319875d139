"""The reported population: feasible first, then non-dominated, then well spread.

Its members come best first. Their fitness is the raw fitness of SPEA2 (Zitzler et al., 2001), which
is 0 if they are non-dominated.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from pymoo_rdex.algorithms.plus.kernels.thinning import find_gains, thin
from pymoo_rdex.kernels.dominance import raw_fitness, uncovered
from pymoo_rdex.kernels.jit import Floats, Ints
from pymoo_rdex.kernels.scaling import FAILED, divide, normalise, robust_ranges
from pymoo_rdex.points import Points

# Tuned
_MANY_OBJECTIVES = 4
_LEAK = 0.5  # see `thin`
_LEAK_IF_MANY = 0.25  # dominance is rare there, so the thinning must favour convergence

_FLAT = 1e-9  # a numerical guard, as a share of an objective's range at the start

Gains = Callable[[Floats], Floats]  # from the objectives' scale at the start


def select_front(candidates: Points, size: int) -> Points:
    return candidates.take(*_best(candidates, size))


def in_order(front: Points) -> Points:
    """The front, also after a user has edited the population."""
    assert front.fitness is not None
    return front if front.fitness[0] == 0 else select_front(front, len(front))


def _is_complete(front: Points) -> bool:
    """Whether all members are feasible and non-dominated."""
    assert front.fitness is not None
    return bool(front.fitness[-1] == 0 and front.CV[-1] == 0)


def n_best(front: Points) -> int:
    """How many members are non-dominated."""
    assert front.fitness is not None
    return len(front) - int(np.count_nonzero(front.fitness))


def _ties(columns: Floats, violation: Floats) -> Ints:
    """The points that have the same objectives and violation as an earlier one."""
    rough = np.sort(columns[0])
    if not np.count_nonzero(rough[1:] == rough[:-1]):
        return np.arange(0)
    values = np.concatenate((columns, violation[None]))
    order = np.lexsort(values)
    values = values.take(order, 1)
    return order[1:][(values[:, 1:] == values[:, :-1]).all(axis=0)]


def _best(candidates: Points, size: int) -> tuple[Ints, Floats]:
    """The rows to keep and their fitness. If too many are non-dominated, they are thinned."""
    columns = candidates.F.T.copy()
    columns[:, _ties(columns, candidates.CV)] = FAILED  # so they rank behind all distinct points
    raw = raw_fitness(columns, candidates.CV)
    rows = (raw == 0).nonzero()[0]
    if len(rows) > size:
        normalise(columns, rows)
        leak = _LEAK if len(columns) < _MANY_OBJECTIVES else _LEAK_IF_MANY
        rows = rows[thin(columns.take(rows, 1), size, leak)]
    else:
        rows = raw.argsort(kind="stable")[:size]
    return rows, raw[rows]


class Update(NamedTuple):
    front: Points
    entered: Ints  # the children among its non-dominated members
    breeding: Ints  # the children among its members that breed
    measure_gains: Gains  # of those that entered


def updated(front: Points, children: Points, n_parents: int) -> Update:
    """The front after these children. At least its best `n_parents` members breed."""
    if _is_complete(front):  # children that cannot enter are not compared at all
        rows = uncovered(children.F, children.CV, front.F).nonzero()[0]
    else:
        rows = (children.CV <= front.CV[-1]).nonzero()[0]
    if len(rows) == 0:
        return Update(front, rows, rows, lambda _: np.empty(0))
    candidates = front + children.take(rows)
    kept, fitness = _best(candidates, len(front))
    new = candidates.take(kept, fitness)
    best = kept[: n_best(new)]
    entered = best[best.searchsorted(len(front)) :]
    gains = partial(_gains, front, new, candidates, best, entered)
    breeding = kept[: max(len(best), n_parents)] - len(front)
    return Update(new, rows[entered - len(front)], rows[breeding[breeding >= 0]], gains)


def _gains(
    old: Points, new: Points, both: Points, best: Ints, entered: Ints, first_scale: Floats
) -> Floats:
    """What each newcomer has brought: a share of the violation, or a net lead in the objectives."""
    if old.CV[0] > 0 or len(entered) == 0:
        return 1 - np.fmin(both.CV[entered] / old.CV[0], 1)
    gains = np.empty(len(entered))
    find_gains(both.F, n_best(old), best, entered, extent(new, first_scale), gains)
    return gains


def extent(front: Points, first_scale: Floats) -> Floats:
    """The robust range of each objective among the best members, if feasible and not flat."""
    if front.CV[0] > 0:
        return first_scale
    spans = robust_ranges(front.F[: n_best(front)].T.copy())
    pairs = zip(spans, first_scale.tolist(), strict=True)
    return np.array([span if span > _FLAT * first else first for span, first in pairs])


def promising(children: Points, front: Points) -> Ints:
    """The infeasible children that would enter the front if they were feasible."""
    wanted = (children.CV > 0) & (children.CV < np.inf)
    # Off an equality's surface, the objectives say little of those on it.
    if front.CV[0] == 0 and children.H.shape[1] == 0:
        feasible = front.F[: len(front) - np.count_nonzero(front.CV)]
        wanted = uncovered(children.F, (~wanted).astype(float), feasible)
    return wanted.nonzero()[0]


def parents_of(front: Points, n_parents: int) -> Floats:
    """The objectives of the members that breed, as columns.

    Those are all non-dominated members, and at least the best `n_parents`. Each objective is scaled
    by its range without the outer tenths.
    """
    columns = front.F[: max(n_best(front), n_parents)].T.copy()
    outer = columns.shape[1] // 10
    ordered = columns.copy()
    ordered.sort()
    for m in range(len(columns)):
        divide(columns, m, ordered.item(m, -1 - outer) - ordered.item(m, outer) or np.inf)
    return columns
