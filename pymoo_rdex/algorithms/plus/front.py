"""The reported population: feasible first, then non-dominated, then well spread.

Its members come best first. Their fitness is the raw fitness of SPEA2 (Zitzler et al., 2001), which
is 0 if they are non-dominated.
"""

import numpy as np

from pymoo_rdex.algorithms.plus.cube import constraints_of
from pymoo_rdex.algorithms.plus.kernels.thinning import thin
from pymoo_rdex.kernels.dominance import raw_fitness, uncovered
from pymoo_rdex.kernels.jit import Floats, Ints
from pymoo_rdex.kernels.scaling import FAILED, divide, normalise, robust_ranges
from pymoo_rdex.kernels.violation import each_violation
from pymoo_rdex.points import Points

_LEAK = 0.5  # see `thin`; without it, points crowd where the front is flat
_MANY_OBJECTIVES, _LEAK_IF_MANY = 4, 0.25  # dominance is rare, so thinning must favour convergence
FLAT = 1e-9  # a numerical guard, as a share of an objective's range at the start


def select_front(candidates: Points, size: int) -> Points:
    return candidates.take(*_best(candidates, size))


def _best(candidates: Points, size: int) -> tuple[Ints, Floats]:
    """The rows to keep and their fitness. If too many are non-dominated, they are thinned."""
    columns = candidates.F.T.copy()
    columns[:, _ties(columns, candidates.CV)] = FAILED  # so they rank behind all distinct points
    raw = raw_fitness(columns, with_failures_ranked(candidates.CV, candidates, FAILED / 2))
    rows = (raw == 0).nonzero()[0]
    if len(rows) > size:
        normalise(columns, rows)
        leak = _LEAK if len(columns) < _MANY_OBJECTIVES else _LEAK_IF_MANY
        rows = rows[thin(columns.take(rows, 1), size, leak)]
    else:
        rows = raw.argsort(kind="stable")[:size]
    return rows, raw[rows]


def with_failures_ranked(scores: Floats, points: Points, least: float) -> Floats:
    """`scores`, with one from `least` up for each failed point that has a known violation.

    A simulator may stop at the first check that a design fails. So fewer missing constraints rank
    first, and then a smaller sum of the known violations.
    """
    if points.CV[points.CV.argmax()] < np.inf:
        return scores
    known = each_violation(points.G, points.H).sum(axis=1)
    rows = np.flatnonzero((points.CV == np.inf) & (known > 0))
    n_missing = np.count_nonzero(~np.isfinite(constraints_of(points)[rows]), axis=1)
    scores = scores.copy()
    scores[rows[np.lexsort((known[rows], n_missing))]] = least * np.linspace(1, 1.5, len(rows))
    return scores


def in_order(front: Points) -> Points:
    """The front, also after a user has edited the population."""
    assert front.fitness is not None
    return front if front.fitness[0] == 0 else select_front(front, len(front))


def is_complete(front: Points) -> bool:
    """Whether all members are feasible and non-dominated."""
    return bool(front.CV[-1] == 0 and n_best(front) == len(front))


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


def updated(front: Points, children: Points, n_parents: int) -> tuple[Points, Ints]:
    """The front after these children, and those of them that will breed."""
    if is_complete(front):  # then few children can enter
        rows = uncovered(children.F, children.CV, front.F).nonzero()[0]
    else:
        rows = (children.CV <= front.CV[-1]).nonzero()[0]
    if len(rows) == 0:
        return front, rows
    candidates = front + children.take(rows)
    kept, fitness = _best(candidates, len(front))
    new = candidates.take(kept, fitness)
    breeding = kept[: max(n_best(new), n_parents)] - len(front)
    return new, rows[breeding[breeding >= 0]]


def lead(points: Points, front: Points, first_scale: Floats) -> float:
    """The most by which a point beats the front, as a share of its violation or of its extent."""
    if front.CV[0] > 0:
        return float(1 - points.CV.min() / front.CV[0])
    if not len(feasible := points.F[points.CV == 0]):
        return 0.0
    leads = (front.F[: n_best(front), None] - feasible) / extent(front, first_scale)
    return float(leads.max(axis=2).min(axis=0).max())


def extent(front: Points, first_scale: Floats) -> Floats:
    """The robust range of each objective among the best members, if feasible and not flat."""
    if front.CV[0] > 0:
        return first_scale
    spans = robust_ranges(front.F[: n_best(front)].T.copy())
    return np.where(spans > FLAT * first_scale, spans, first_scale)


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
    ordered = np.sort(columns)
    for m in range(len(columns)):
        divide(columns, m, ordered.item(m, -1 - outer) - ordered.item(m, outer) or np.inf)
    return columns
