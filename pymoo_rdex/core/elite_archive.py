"""The elite archive: a run's best points, which a tolerance for violation could otherwise lose."""

import numpy as np

from pymoo_rdex.kernels.dominance import gather_columns, uncovered
from pymoo_rdex.kernels.scaling import normalise
from pymoo_rdex.kernels.truncation import truncate
from pymoo_rdex.pareto import is_non_dominated
from pymoo_rdex.points import Points, distinct_rows


def best_of(points: Points, size: int) -> Points:
    """At most `size` distinct feasible, non-dominated points; or else the least violating one."""
    if len(points) == 0:
        return points
    front = points.non_dominated()
    if points.CV[front[0]] > 0:
        return points.take(front[:1])
    front = front[distinct_rows(points.X[front])]
    if len(front) > size:
        columns = gather_columns(points.F, front)
        normalise(columns, np.arange(len(front)))
        front = front[truncate(columns, size)]
    return points.take(front)


def whole_front(points: Points) -> Points:
    """Every feasible point that no other dominates; without any, the least infeasible one."""
    feasible = np.flatnonzero(points.CV == 0)
    if len(feasible) == 0:
        return points.take(points.CV.argsort(kind="stable")[:1])
    if points.F.shape[1] == 1:  # points may tie, and pymoo returns one
        return points.take(feasible[[points.F[feasible].argmin()]])
    return points.take(feasible[is_non_dominated(points.F[feasible], keep_repeats=True)])


def updated(archive: Points, seen: Points, size: int) -> Points:
    """The archive with what is new in `seen`. It is thinned only when it has doubled."""
    least = seen.CV[seen.CV.argmin()]
    if archive.CV[0] > 0:
        return best_of(seen, size) if least < archive.CV[0] else archive
    if least > 0:
        return archive
    new = uncovered(seen.F, seen.CV, archive.F).nonzero()[0]
    if len(new) == 0:
        return archive
    archive += seen.take(new)
    return best_of(archive, size) if len(archive) > 2 * size else archive


def after_selection(archive: Points, parents: Points, children: Points, size: int) -> Points:
    """The archive with whatever a selection among these may have dropped."""
    if parents.all_feasible:
        archive = updated(archive, parents, size)
    return updated(archive, children, size)


def optimum(population: Points, archive: Points, size: int) -> Points:
    """What a run returns.

    A wholly feasible population speaks for itself, as in the published algorithms, unless the
    archive beats all of it.
    """
    if population.all_feasible:
        front = best_of(population, size)
        if (archive + front).non_dominated()[-1] >= len(archive):
            return front
    return best_of(population + archive, size)
