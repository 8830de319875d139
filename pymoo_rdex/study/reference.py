"""Reference fronts: where one comes from, how runs make one, and how two are told apart."""

from collections.abc import Iterable
from enum import StrEnum

import numpy as np

from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.pareto import non_dominated
from pymoo_rdex.study.indicators import scaled

MAX_POOLED_POINTS = 10_000  # as many as the competition's fronts have
_MOST_CHECKED_POINTS = 200
_CLEAR_MARGIN = 0.02  # of a front's range; many known fronts are only good approximations


class Origin(StrEnum):
    OWN = "own"
    GIVEN = "given"
    POOLED = "pooled"
    UNKNOWN = "unknown"


def pooled_front(sets: Iterable[Floats]) -> Floats | None:
    """The non-dominated union of `sets`, whatever their order; None if they are all empty."""
    union = non_dominated(np.unique(np.vstack(list(sets)), axis=0))
    if len(union) <= MAX_POOLED_POINTS:
        return union if len(union) else None
    # The extremes stay, because the indicators scale by the range.
    extremes = np.union1d(union.argmin(axis=0), union.argmax(axis=0))
    others = np.delete(np.arange(len(union)), extremes)
    return union[np.union1d(extremes, evenly_spaced(others, MAX_POOLED_POINTS - len(extremes)))]


def evenly_spaced(rows: np.ndarray, most: int) -> np.ndarray:
    return rows[np.linspace(0, len(rows) - 1, min(most, len(rows))).astype(int)]


def dominated_share(front: Floats, points: Floats) -> float:
    """The share of a front that `points` dominate, by a clear margin in some objective."""
    sample = evenly_spaced(non_dominated(front), _MOST_CHECKED_POINTS)
    columns = np.ascontiguousarray(scaled(points, front).T)
    gains = (member[:, None] - columns for member in scaled(sample, front))
    is_dominated = [((g.min(axis=0) >= 0) & (g.max(axis=0) > _CLEAR_MARGIN)).any() for g in gains]
    return float(np.mean(is_dominated))


def fingerprint(front: Floats) -> list[float]:
    """A few numbers that stand for a front. Unlike a hash, they survive rounding and reordering."""
    centred = front - front.mean(axis=0)
    mixed = np.abs(centred @ np.sqrt(np.arange(2, front.shape[1] + 2))).mean()
    return [len(front), *front.mean(axis=0).tolist(), *front.std(axis=0).tolist(), float(mixed)]


def is_same_front(one: list[float], other: list[float]) -> bool:
    """Whether two fingerprints agree."""
    return len(one) == len(other) and np.allclose(one, other, rtol=1e-9, atol=1e-12)
