"""The scouts of RDExPlus: selection along rays, with a penalty that adapts to each constraint."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from pymoo.util.reference_direction import das_dennis

from pymoo_rdex.algorithms.plus.kernels.draft import best_anchors, draft, penalties_of, ray_scores
from pymoo_rdex.core.state import Record
from pymoo_rdex.kernels.dominance import gather_columns
from pymoo_rdex.kernels.jit import Floats, Ints
from pymoo_rdex.kernels.violation import each_violation
from pymoo_rdex.lattice import most_partitions
from pymoo_rdex.points import Points

_MEMBERS_PER_RAY = 5
_MOST_RAYS = 60
_PULL = 10.0  # the price of lying outside a ray's cone, against that of lying further out
_VIOLATING_SHARE = 0.3  # of the scouts, that each weight aims to have beyond its tolerance
_WEIGHT_RANGE = (2e-7, 1e30)  # per typical violation
_LAGS = np.array([4.0, 16.0, 64.0])[:, None, None]  # generations


class Rays(NamedTuple):
    directions: Floats  # unit rows
    cone: float  # the tangent of half the angle between neighbours

    @classmethod
    def for_population(cls, n_obj: int, pop_size: int) -> Self:
        """The finest Das–Dennis lattice that leaves each ray about five members."""
        most = min(1.05 * pop_size / _MEMBERS_PER_RAY, _MOST_RAYS)
        partitions = most_partitions(n_obj, most)
        centre = np.full((1, n_obj), n_obj**-0.5)
        if n_obj == 1 or not partitions:
            return cls(centre, 1e9)
        lattice = das_dennis(partitions, n_obj)
        if partitions < n_obj:  # the lattice has no inner point
            lattice = np.vstack((centre, lattice))
        units = lattice / np.linalg.norm(lattice, axis=1, keepdims=True)
        angles = np.arccos(np.sort(units @ units.T, axis=1)[:, -2])
        return cls(units, float(np.tan(np.median(angles) / 2)))


@dataclass
class Scouting(Record):
    scouts: Points  # in the order of the draft
    anchors: Points  # the best point in each objective, after its penalty
    scale: Floats  # of each objective
    typical: Floats  # the size of each constraint's values
    tolerances: Floats  # the violations that are allowed at first
    calibrated: bool  # these three are from enough points that did not fail
    weights: Floats  # the price of each constraint's violation
    ideal: Floats  # the least feasible objectives
    origin: Floats  # where the rays start
    trails: Floats | None = None  # (lags, rays, variables): where each ray's scouts used to be
    parents: Ints | None = None  # for each child, the scout of which it is a near copy, or −1


def calibrated(scouts: Points, sample: Points) -> Scouting:
    """Take every scale from `sample`, so that nothing depends on the problem's units."""
    valid = sample.take(np.isfinite(sample.CV).nonzero()[0])
    n_obj, n_constraints = sample.F.shape[1], sample.G.shape[1] + sample.H.shape[1]
    scale, typical = np.ones(n_obj), np.ones(n_constraints)
    tolerances, enough = np.zeros(n_constraints), False
    if len(valid):
        least, low, high, most = np.quantile(valid.F, [0, 0.25, 0.75, 1], axis=0)
        sizes = np.nan_to_num(np.abs(np.hstack((valid.G, valid.H))), posinf=0.0)
        scale = _first_positive(high - low, most - least)
        typical = _first_positive(np.quantile(sizes, 0.9, axis=0), sizes.max(axis=0))
        tolerances = np.quantile(each_violation(valid.G, valid.H), 0.8, axis=0)
        enough = len(valid) >= min(len(sample), 8) and bool((most > least).all())
    none, far = sample.take(np.arange(0)), np.full(n_obj, np.inf)
    return Scouting(scouts, none, scale, typical, tolerances, enough, 0.2 / typical, far, far)


def _first_positive(preferred: Floats, fallback: Floats) -> Floats:
    return np.where(preferred > 0, preferred, np.where(fallback > 0, fallback, 1.0)).clip(1e-200)


def select_scouts(
    state: Scouting, children: Points, parents: Ints, rays: Rays, slack: float
) -> None:
    """Draft the next scouts. `slack` is the share of the first tolerances that is left.

    A child with an entry in `parents` competes with that scout for one place.
    """
    n, tolerances = len(state.scouts), slack * state.tolerances
    pool = state.scouts + children + state.anchors
    violations = each_violation(pool.G, pool.H)
    # The barrier keeps scouts from far infeasible regions that a local weight does not outweigh.
    barriers = np.maximum(10 * tolerances, 0.15 * state.typical)
    weighted, barred = penalties_of(violations, pool.CV, state.weights, barriers)
    _move_origin(state, pool, weighted)

    relatives = np.full(len(pool), -1)
    relatives[n : n + len(parents)] = parents
    picks = draft(ray_scores(_offsets(state, pool), barred, *rays, _PULL), relatives, n)
    state.scouts = pool.take(picks)

    excess = (violations.take(picks, 0) > tolerances).sum(axis=0) / n - _VIOLATING_SHARE
    growth = np.where(excess > 0, 0.2, 0.07) * excess + 0.1 * (excess > 0.6)
    state.weights = (state.weights * state.typical * np.exp(growth)).clip(*_WEIGHT_RANGE)
    state.weights = state.weights / state.typical


def _move_origin(state: Scouting, pool: Points, penalties: Floats) -> None:
    """The rays start from the least value of each objective, feasible or after its penalty.

    The scouts' own least values would not do: once they shrink to one end of the front, nothing
    would draw them out again.
    """
    feasible = gather_columns(pool.F, (pool.CV == 0).nonzero()[0])
    state.ideal = np.minimum(state.ideal, feasible.min(axis=1, initial=np.inf))
    valid = np.sort(pool.F.take((pool.CV < np.inf).nonzero()[0][: len(state.scouts)], 0), axis=0)
    middle = valid[len(valid) // 2] if len(valid) else np.zeros(len(state.scale))
    state.origin = np.minimum(state.ideal, middle)
    anchors = best_anchors(pool.F, state.scale, penalties, middle)
    if anchors.min() >= 0:
        state.anchors = pool.take(anchors)
        penalised = state.anchors.F.diagonal() + state.scale * penalties[anchors]
        state.origin = np.minimum(state.origin, penalised)


def _offsets(state: Scouting, points: Points) -> Floats:
    with np.errstate(over="ignore"):  # failed points lie at the largest float
        offsets = (points.F.T.copy() - state.origin[:, None]) / state.scale[:, None]
    return np.minimum(offsets, 1e99)


def bearings(state: Scouting) -> Floats:
    """The direction in which each scout lies from the origin, as columns."""
    offsets = _offsets(state, state.scouts)
    return offsets / (np.sqrt((offsets**2).sum(axis=0)) + 1e-300)


def follow_rays(state: Scouting, n_rays: int) -> Floats:
    """(lags, rays, variables): how far each ray's scouts are from where they used to be."""
    X = state.scouts.X
    centres = X[: len(X) // n_rays * n_rays].reshape(-1, n_rays, X.shape[1]).sum(axis=0)
    centres /= len(X) // n_rays
    trails = np.stack([centres] * len(_LAGS)) if state.trails is None else state.trails
    drifts = centres - trails
    state.trails = trails + drifts / _LAGS
    return drifts
