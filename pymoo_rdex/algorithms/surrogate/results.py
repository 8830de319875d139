"""Adds results to the evaluated points, and finds the best of them."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from pymoo.core.individual import Individual

from pymoo_rdex.algorithms.surrogate.failures import known_values
from pymoo_rdex.algorithms.surrogate.state import SurrogateState
from pymoo_rdex.core.proposals import UNASKED, Proposals
from pymoo_rdex.core.space import Space
from pymoo_rdex.kernels.jit import Bools, Floats, Ints
from pymoo_rdex.pareto import is_non_dominated
from pymoo_rdex.points import Points

# The weight of the latest result in the trust, which so remembers about two batches.
_TRUST_RATE = 0.1


def as_list(points: Any) -> list[Any]:
    return [points] if isinstance(points, Individual | Mapping) else list(points)


def rows_in(space: Space, points: list[Any]) -> Floats:
    """From individuals, or from points as the problem takes them."""
    if len(points) == 0:
        return np.empty((0, len(space.kinds)))
    return space.encode([each.X if isinstance(each, Individual) else each for each in points])


def take_in(state: SurrogateState, pending: Proposals, latest_counts: bool) -> None:
    """Add the results that wait, and update the trust."""
    assert pending.results is not None
    state.evaluated, new, n_conflicts = joined(state.evaluated, pending.results, latest_counts)
    if n_conflicts:
        warnings.warn(
            f"{n_conflicts} points were told again with other values; the first are kept",
            stacklevel=2,
        )
    trust, improved = state.models.trust, _are_improvements(state.evaluated, len(new))
    for is_improvement, asked in zip(improved, pending.answers[new], strict=True):
        if asked != UNASKED and pending.from_models[asked]:
            trust += _TRUST_RATE * (float(is_improvement) - trust)
    state.models = replace(state.models, trust=trust)


def joined(known: Points, told: Points, latest_counts: bool) -> tuple[Points, Ints, int]:
    """All distinct points, the rows of `told` among them, and how many contradict a known one.

    A second result for a point is left out, unless it makes up for a failure. A log's latest
    result for a point is the mean of all, so with `latest_counts` it replaces the earlier one.
    """
    points, kept, n_conflicts = known + told, dict[bytes, int](), 0
    for i, key in enumerate(map(np.ndarray.tobytes, points.X + 0.0)):
        first = kept.setdefault(key, i)
        if first == i or latest_counts or points.CV[i] < points.CV[first] == np.inf:
            kept[key] = i
        else:
            n_conflicts += (points.F[i] != points.F[first]).any()
    rows = np.sort(list(kept.values()))
    return points.take(rows), rows[rows >= len(known)] - len(known), n_conflicts


def _are_improvements(points: Points, n_new: int) -> Bools:
    """Whether each of the last points is on the front or, without one, less violating."""
    usable, first = known_values(points)[1], len(points) - n_new
    CV = np.where(usable, points.CV, np.inf)
    least = CV[:first].min(initial=np.inf)
    improved, feasible = CV < least, np.flatnonzero(CV == 0)
    improved[feasible] = is_non_dominated(points.F[feasible], keep_repeats=True)
    return improved[first:]
