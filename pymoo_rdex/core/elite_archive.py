"""The best points that a run has seen, which a tolerance for violation could otherwise lose."""

import numpy as np

from pymoo_rdex.kernels.dominance import gather_columns, uncovered
from pymoo_rdex.kernels.scaling import normalise
from pymoo_rdex.kernels.truncation import truncate
from pymoo_rdex.points import Points, distinct_rows


def best_of(points: Points, size: int) -> Points:
    """At most `size` distinct feasible, non-dominated points; or else the least violating one."""
    front = points.non_dominated()
    if points.CV[front[0]] > 0:
        return points.take(front[:1])
    front = front[distinct_rows(points.X[front])]
    if len(front) > size:
        columns = gather_columns(points.F, front)
        normalise(columns, np.arange(len(front)))
        front = front[truncate(columns, size)]
    return points.take(front)


def updated(reserve: Points, seen: Points, size: int) -> Points:
    """The reserve with the news in `seen`. It is thinned only when it has doubled."""
    least = seen.CV[seen.CV.argmin()]
    if reserve.CV[0] > 0:
        return best_of(seen, size) if least < reserve.CV[0] else reserve
    if least > 0:
        return reserve
    news = uncovered(seen.F, seen.CV, reserve.F).nonzero()[0]
    if len(news) == 0:
        return reserve
    reserve += seen.take(news)
    return best_of(reserve, size) if len(reserve) > 2 * size else reserve


def after_selection(reserve: Points, parents: Points, children: Points, size: int) -> Points:
    """The reserve with whatever a selection among these may have dropped."""
    if parents.all_feasible:
        reserve = updated(reserve, parents, size)
    return updated(reserve, children, size)


def optimum(population: Points, reserve: Points, size: int) -> Points:
    """What a run returns.

    A wholly feasible population speaks for itself, as in the published algorithms, unless the
    reserve beats all of it.
    """
    if population.all_feasible:
        front = best_of(population, size)
        if (reserve + front).non_dominated()[-1] >= len(reserve):
            return front
    return best_of(population + reserve, size)
