"""Take in results, which may come late, in any order, twice, rounded, or unasked."""

import copy
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from pymoo_rdex.algorithms.surrogate.models.failures import usable_points
from pymoo_rdex.algorithms.surrogate.observations import non_dominated
from pymoo_rdex.algorithms.surrogate.state import InfillPoints, SurrogateState
from pymoo_rdex.core.duplicates.evaluated_set import hashes
from pymoo_rdex.core.space import Space
from pymoo_rdex.kernels.jit import Bools, Floats, Ints
from pymoo_rdex.points import Points

_ROUNDING = 1e-3  # a real variable that differs by less of its range may be the one asked for
_TRUST_RATE = 0.1  # the weight of the latest result


def rows_in(space: Space, points: Any) -> Floats:
    """From individuals, or from points as the problem takes them."""
    points = [points] if isinstance(points, Individual | Mapping) else points
    if len(points) == 0:
        return np.empty((0, len(space.kinds)))
    return space.encode([each.X if isinstance(each, Individual) else each for each in points]) + 0.0


def told_points(problem: Problem, space: Space, infills: Any, generation: int) -> Points:
    """Copies, so that the caller may go on using the individuals."""
    infills = [infills] if isinstance(infills, Individual) else infills
    if infills is None or len(infills) == 0:
        raise ValueError("tell needs the evaluated population: tell(infills=pop)")
    pop = Population([_copy(problem, individual, generation) for individual in infills])
    points, (lower, upper) = space.points_of(problem, pop), space.box
    slack = _slack(space) + 1e-6 * np.maximum(abs(lower), abs(upper)) * ~space.discrete
    for row, column in np.argwhere(~(abs(points.X - space.snap(points.X)) <= slack)):
        raise ValueError(
            f"point {row} of this tell has {points.X[row, column]} for variable {column}, which "
            f"is not among its values from {lower[column]} to {upper[column]}; nothing was taken in"
        )
    return points


def _copy(problem: Problem, individual: Individual, generation: int) -> Individual:
    new = individual.copy(deep=False)  # a deep copy would have other objects as its options
    new.X, new.evaluated = copy.copy(new.X), new.evaluated | set("FGH")
    new.data = {"n_gen": generation, "n_iter": generation} | new.data
    sizes = {"F": problem.n_obj, "G": problem.n_ieq_constr, "H": problem.n_eq_constr}
    has_failed = new.F is not None and not np.isfinite(np.array(new.F, dtype=float)).all()
    for name, size in sizes.items():
        if has_failed and np.size(new.get(name)) != size:  # one NaN is enough to tell a failure
            new.set(name, np.full(size, np.nan))
        elif new.get(name) is not None:
            new.set(name, np.array(new.get(name), dtype=float, ndmin=1))
    return new


def with_violations(points: Points, extra: Floats, space: Space) -> Points:
    """Points that were evaluated although they violate the cheap constraints are infeasible."""
    if not extra.any():
        return points
    pop = space.population_of(points)
    pop.set(CV=(points.CV + extra)[:, None])
    return replace(points, CV=points.CV + extra)


def _slack(space: Space) -> Floats:
    return _ROUNDING * (space.box.upper - space.box.lower) * ~space.discrete


def matches(space: Space, X: Floats, pending: Floats) -> Ints:
    """For each row of `X`, the pending row that it answers, or −1. The closest pairs go first."""
    found, slack = np.full(len(X), -1), _slack(space)
    pairs = [
        ((gaps[j] / np.where(slack > 0, slack, 1)).max(), i, j)
        for i, gaps in enumerate(abs(pending - x) for x in X)
        for j in np.flatnonzero((gaps <= slack).all(axis=1))
    ]
    for _, i, j in sorted(pairs):
        if found[i] < 0 and j not in found:
            found[i] = j
    return found


def unanswered(space: Space, pending: InfillPoints, X: Floats) -> InfillPoints:
    return pending.without(np.isin(np.arange(len(pending)), matches(space, X, pending.X)))


class Lost:
    """What was pending when a checkpoint was read. Its evaluation may have died with the run."""

    def __init__(self, X: Floats) -> None:
        self._X = X

    def taken(self, pending: InfillPoints, count: int) -> Floats:
        """Points that are pending still. Each is given out once."""
        X = self._X[np.isin(hashes(self._X), hashes(pending.X))]
        self._X = X[count:]
        return X[:count]

    def offered_again(self, pending: InfillPoints, count: int) -> Floats:
        if len(X := self.taken(pending, count)):
            warnings.warn(
                f"no new point is left, so ask gives again {len(X)} points that were pending in "
                "the checkpoint; leave out any that are still being evaluated",
                stacklevel=3,
            )
        return X


def take_in(state: SurrogateState, told: Points, space: Space) -> None:
    n_known, joined = len(state.evaluated), state.evaluated + told
    rows = _without_repeats(joined)
    evaluated, new = joined.take(rows), joined.X[rows[rows >= n_known]]
    trust, improved = state.models.trust, _are_improvements(evaluated, len(new))
    for is_improvement, asked in zip(improved, matches(space, new, state.pending.X), strict=True):
        if asked >= 0 and state.pending.from_models[asked]:
            trust += _TRUST_RATE * (float(is_improvement) - trust)

    # Rounding may have turned a pending point into a known one. It is answered all the same.
    pending = unanswered(space, state.pending, told.X)
    state.n_eval += max(len(new), len(state.pending) - len(pending))
    state.evaluated, state.pending = evaluated, pending
    state.models = replace(state.models, trust=trust)


def _without_repeats(points: Points) -> Ints:
    """A second result for a point is left out, unless it makes up for a failure."""
    kept, n_conflicts = dict[bytes, int](), 0
    for i, key in enumerate(map(np.ndarray.tobytes, points.X + 0.0)):
        if (first := kept.setdefault(key, i)) == i or points.CV[i] < points.CV[first] == np.inf:
            kept[key] = i
        else:
            n_conflicts += (points.F[i] != points.F[first]).any()
    if n_conflicts:
        warnings.warn(
            f"{n_conflicts} points were told again with other values; the first are kept",
            stacklevel=2,
        )
    return np.sort(list(kept.values()))


def _are_improvements(points: Points, n_new: int) -> Bools:
    """Whether each of the last points is on the front or, without one, less violating."""
    usable, first = usable_points(points)[1], len(points) - n_new
    CV = np.where(usable, points.CV, np.inf)
    least = CV[:first].min(initial=np.inf)
    improved, feasible = CV < least, np.flatnonzero(CV == 0)
    improved[feasible] = non_dominated(points.F[feasible])
    return improved[first:]


def optimum(points: Points) -> Points:
    """Every feasible point that no other dominates; without any, the least infeasible one."""
    feasible = np.flatnonzero(points.CV == 0)
    if len(feasible) == 0:
        return points.take(points.CV.argsort(kind="stable")[:1])
    best = feasible[non_dominated(points.F[feasible])]
    return points.take(best[:1] if points.F.shape[1] == 1 else best)
