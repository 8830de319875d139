"""The scouts: selection along rays, with a penalty that adapts to each constraint."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from pymoo.util.reference_direction import das_dennis

from pymoo_rdex.algorithms.plus.kernels import draft
from pymoo_rdex.core.state import Record
from pymoo_rdex.kernels.jit import Floats, Ints
from pymoo_rdex.kernels.scaling import FAILED
from pymoo_rdex.kernels.violation import each_violation
from pymoo_rdex.lattice import most_partitions
from pymoo_rdex.points import Points

_MEMBERS_PER_RAY = 5
_MOST_RAYS = 60
_PULL = 10.0  # the price of lying outside a ray's cone, against that of lying further out
_FIRST_WEIGHT = 0.2  # per typical violation
_FIRST_TOLERATED = 0.8  # the share of the start that is within each tolerance
_ENOUGH_FOR_SCALES = 8  # points
_SCALES_OPEN_UNTIL = 0.1  # of the budget
_CHECK_EVERY = 10  # generations
_ALIKE = 0.1  # the scouts' low violations over their high ones
_HEADROOM = 10.0  # the tolerance over those high ones, while the scouts move
_AT_REST = 0.015  # of their extent, from one check to the next
_CROWDED, _STILL = 0.9, 0.05  # stuck scouts have one violation, and it stays
_FAR_FROM_FEASIBLE = 1e-3  # of a typical violation
_NO_RIVALS = np.arange(0)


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
class Scales(Record):
    """All come from a sample, so that nothing depends on the problem's units."""

    objectives: Floats
    constraints: Floats  # the typical size of their values
    tolerances: Floats  # the violations that are allowed at first
    reliable: bool  # enough of the sample did not fail

    @classmethod
    def of(cls, sample: Points) -> Self:
        valid = sample.take(np.isfinite(sample.CV).nonzero()[0])
        if len(valid) == 0:
            n_constraints = sample.G.shape[1] + sample.H.shape[1]
            ones = np.ones(n_constraints)
            return cls(np.ones(sample.F.shape[1]), ones, 0 * ones, False)
        least, low, high, most = np.quantile(valid.F, [0, 0.25, 0.75, 1], axis=0)
        sizes = np.nan_to_num(np.abs(np.hstack((valid.G, valid.H))), posinf=0.0)
        return cls(
            _first_positive(high - low, most - least),
            _first_positive(np.quantile(sizes, 0.9, axis=0), sizes.max(axis=0)),
            np.quantile(each_violation(valid.G, valid.H), _FIRST_TOLERATED, axis=0),
            len(valid) >= min(len(sample), _ENOUGH_FOR_SCALES) and bool((most > least).all()),
        )


def _first_positive(preferred: Floats, fallback: Floats) -> Floats:
    return np.where(preferred > 0, preferred, np.where(fallback > 0, fallback, 1.0)).clip(1e-200)


@dataclass
class Scouts(Record):
    members: Points  # in the order of the draft; after them, the anchors
    bearings: Floats  # the direction in which each drafted one lies from the origin, as columns
    scales: Scales
    ideal: Floats  # the least feasible objectives
    centre: Floats  # of their objectives, at the last check
    weights: Floats  # the price of a typical violation of each constraint
    ceilings: Floats  # violations at which the scouts were once stuck, halved
    levels: Floats  # the violations that most of them shared at the last check, or 0
    since_check: float = 0.0  # generations
    must_restart: bool = False
    n_restarts: int = 0

    @classmethod
    def of(cls, sample: Points, rays: Rays, slack: float, scales: Scales | None = None) -> Self:
        scales = scales or Scales.of(sample)
        bearings, ones = np.empty(sample.F.T.shape), np.ones(len(scales.constraints))
        far, limits = (
            np.full(len(bearings), np.inf),
            (_FIRST_WEIGHT * ones, np.inf * ones, 0 * ones),
        )
        scouts = cls(sample, bearings, scales, far, far, *limits)
        scouts.select(sample, rays, slack)
        return scouts

    def restarted(self, sample: Points, rays: Rays, slack: float) -> "Scouts":
        return replace(Scouts.of(sample, rays, slack, self.scales), n_restarts=self.n_restarts)

    @property
    def size(self) -> int:
        return self.bearings.shape[1]

    def mend_scales(self, children: Points, progress: float) -> None:
        """If the start mostly failed, take the scales from later points."""
        if self.scales.reliable:
            return
        if progress < _SCALES_OPEN_UNTIL or np.isinf(self.members.CV).any():
            self.scales = Scales.of(self.members + children)

    def select(
        self,
        children: Points,
        rays: Rays,
        slack: float,
        rivals: Ints = _NO_RIVALS,
        first: int = 0,
        pace: float = 1.0,
    ) -> None:
        """Draft the next scouts. `slack` is the share of the first tolerances that is left.

        From `first` on, a child with an entry in `rivals` competes with that scout for one place.
        """
        pool, scales = self.members + children, self.scales
        n, tolerances = len(pool.CV), slack * scales.tolerances
        violations, penalties = np.empty((n, len(tolerances))), np.empty((2, n))
        limits = scales.constraints, tolerances, self.ceilings
        draft.penalise(pool.G, pool.H, pool.CV, self.weights, *limits, violations, penalties)
        origin, anchors = self._find_origin(pool, penalties[0])

        bearings, scores = np.empty((len(origin), n)), np.empty((len(rays.directions), n))
        lengths, relatives = np.empty((2, n)), np.empty(n, np.int64)
        relatives.fill(-1)
        places = relatives[len(self.members.CV) + first :][: len(rivals)]
        places[:] = rivals[: len(places)]
        draft.find_bearings(pool.F, origin, scales.objectives, penalties[1], bearings, lengths)
        draft.score_rays(bearings, lengths, *rays, _PULL, scores)
        picks = draft.draft(scores, relatives, self.size)

        self.members = pool.take(np.concatenate((picks, anchors)))
        self.bearings, self.weights = bearings.take(picks, 1), self.weights.copy()
        draft.adapt_weights(violations, picks, tolerances, pace, self.weights)

    def check_if_stuck(self, front: Points, rays: Rays, slack: float, pace: float) -> None:
        """Scouts can settle at one violation, in a hole of the objectives or a false minimum.

        That level is then shut, and they take in the front. If it is no better, they start afresh.
        """
        self.since_check += pace
        if self.since_check < _CHECK_EVERY:
            return
        violations = np.sort(each_violation(self.members.G, self.members.H)[: self.size], axis=0)
        low, high, before = violations[self.size // 5], violations[7 * self.size // 10], self.levels
        self.since_check, self.levels = 0.0, np.where(low > _CROWDED * high, high, 0.0)
        # A tolerance above what they all use would only keep them waiting.
        used = high if self._are_at_rest() else _HEADROOM * high
        self._tighten(np.where(low > _ALIKE * high, used, np.inf), slack)
        stuck = abs(self.levels - before) < _STILL * before
        stuck &= low > 2 * slack * self.scales.tolerances
        if not stuck.any():
            return
        is_far = (stuck & (high > _FAR_FROM_FEASIBLE * self.scales.constraints)).any()
        if is_far and front.CV[0] > _CROWDED * np.median(self.members.CV):
            self.must_restart, self.n_restarts = True, self.n_restarts + 1
            return
        self.ceilings = np.where(stuck, low / 2, self.ceilings)
        self._tighten(self.ceilings / 2, slack)
        self.select(front, rays, slack)

    def _are_at_rest(self) -> bool:
        outer = self.size // 10
        F = np.sort(self.members.F[: self.size], axis=0)[outer : self.size - outer]
        before, self.centre = self.centre, F.mean(axis=0)
        return bool((abs(self.centre - before) < _AT_REST * (F[-1] - F[0])).all())

    def _tighten(self, most: Floats, slack: float) -> None:
        self.scales = replace(self.scales, tolerances=np.fmin(self.scales.tolerances, most / slack))

    def _find_origin(self, pool: Points, penalties: Floats) -> tuple[Floats, Ints]:
        """The rays start from the least value of each objective, feasible or after its penalty.

        The scouts' own least values would not do: once they shrink to one end of the front, nothing
        would draw them out again. So the anchors, which hold those values, are kept too.
        """
        columns = pool.F[: self.size].T.copy()
        columns.sort()
        n_valid = columns[0].searchsorted(FAILED)
        origin = columns[:, n_valid // 2].copy() if n_valid else np.zeros(len(columns))
        self.ideal, anchors = self.ideal.copy(), np.array([-1] * len(origin))
        draft.find_origin(pool.F, self.scales.objectives, penalties, origin, self.ideal, anchors)
        return origin, anchors if anchors[0] >= 0 else anchors[:0]
