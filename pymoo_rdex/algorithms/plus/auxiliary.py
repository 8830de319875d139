"""The auxiliary population: selection by reference direction, with relaxed constraints.

A second population that may cross infeasible regions is the idea of CCMO (Tian et al., 2021). The
shrinking tolerance is the ε-constraint method of Takahama and Sakai (2006). The adaptive weights
and the check for stagnation are our own, and their constants were tuned.
"""

from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
from pymoo.util.reference_direction import das_dennis

from pymoo_rdex.algorithms.plus.front import FLAT, with_failures_ranked
from pymoo_rdex.algorithms.plus.kernels.directions import (
    adapt_weights,
    find_cosines,
    find_origin,
    penalise,
    score_directions,
    select_in_turns,
)
from pymoo_rdex.core.state import Record, stored_as
from pymoo_rdex.kernels.jit import Floats, Ints
from pymoo_rdex.kernels.scaling import FAILED, robust_ranges
from pymoo_rdex.kernels.violation import each_violation
from pymoo_rdex.lattice import most_partitions
from pymoo_rdex.points import Points

_MEMBERS_PER_DIRECTION = 5  # enough for the differences that the neighbour operator takes
_MOST_DIRECTIONS = 60  # a selection's time grows with their number
_PULL = 10.0  # the price of a distance from a direction's cone, high enough to keep the spread
_RESCALING = 0.5  # of the way, times the brevity: a long run needs steady directions
_FIRST_WEIGHT = 0.9  # of a typical violation, in objectives' scales; more leads into a poor basin
RELAXED_UNTIL = 0.6  # of the budget, which leaves time to become feasible, and then to refine
_LAST_RELAXATION = 1e-8  # of the first tolerances: below what an equality needs
_FIRST_TOLERATED = 0.8  # of the first sample, so that the objectives lead at first
_FAR_OUTSIDE = 0.15  # of a typical violation; a weight that suits the border is too light there
_HEADROOM = 10.0  # the most that tolerances and violations may differ by, which leaves room to move
_ENOUGH_FOR_SCALES = 8  # points: two for each quartile
_SCALES_OPEN_UNTIL = 0.1  # of the budget; later points are too near each other to give a scale

# The check for stagnation. "Low" and "high" are quantiles of the members' violations.
_CHECK_EVERY = 10  # generations, in which most members are replaced
_AT_REST = 0.01  # of their extent: about the gap between two members of the front
_CROWDED, _STILL = 0.9, 0.05  # they stagnate above this ratio, if high changes by less than this
_FAR_FROM_FEASIBLE = 1e-3  # of a typical violation; a smaller one only needs refining
_LEAST_REST = 0.08  # of the budget; a shorter rest often ends with a jump
_LAST_RESTART = 0.6  # of the budget; a later one could not catch up

_NO_COMPETITORS = np.arange(0)
_FAILED_PENALTY = 1e150  # above the score of any point that has not failed


class ReferenceDirections(NamedTuple):
    vectors: Floats  # unit rows
    cone: float  # the tangent of half the angle between neighbours

    @classmethod
    @lru_cache(maxsize=16)
    def for_population(cls, n_obj: int, pop_size: int) -> Self:
        """The finest Das–Dennis lattice that leaves each direction about five members."""
        most = min(1.05 * pop_size / _MEMBERS_PER_DIRECTION, _MOST_DIRECTIONS)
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


class Stage(NamedTuple):
    """What a selection needs to know of the run."""

    directions: ReferenceDirections
    n_members: int
    pace: float  # a batch as a share of a generation
    progress: float

    @property
    def relaxation(self) -> float:
        """The share of the first tolerances that is left."""
        time = self.progress / RELAXED_UNTIL
        return float(_LAST_RELAXATION ** (time**2)) if time < 1 else 0.0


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
            ones = np.ones(sample.G.shape[1] + sample.H.shape[1])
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
class AuxiliaryPopulation(Record):
    members: Points  # in the order of selection; after them, the extreme points
    # The direction of each selected member, as seen from the origin.
    cosines: Floats = field(metadata=stored_as("bearings"))
    scales: Scales
    ideal: Floats  # the least feasible objectives
    centre: Floats  # of the leaders' objectives, when they last moved
    weights: Floats  # the price of a typical violation of each constraint
    # Half the violations at which they once stagnated.
    cutoffs: Floats = field(metadata=stored_as("ceilings"))
    levels: Floats  # the violations that most of them shared at the last check, or 0
    since_check: float = 0.0  # generations
    began_at: float = 0.0  # a share of the budget, as is the next
    moved_at: float = 0.0
    must_restart: bool = False
    n_restarts: int = 0

    @classmethod
    def of(cls, sample: Points, stage: Stage, earlier: Self | None = None) -> Self:
        """A restart keeps the `earlier` weights, since light ones lead back to a false minimum."""
        scales = earlier.scales if earlier else Scales.of(sample)
        weights = earlier.weights if earlier else np.full(len(scales.constraints), _FIRST_WEIGHT)
        auxiliary = cls(
            members=sample,
            cosines=np.empty(sample.F.T.shape),
            scales=scales,
            ideal=np.full(len(scales.objectives), np.inf),
            centre=np.full(len(scales.objectives), np.inf),
            weights=weights,
            cutoffs=np.full(len(weights), np.inf),
            levels=np.zeros(len(weights)),
            began_at=stage.progress,
            n_restarts=earlier.n_restarts if earlier else 0,
        )
        auxiliary.select(sample, stage)
        return auxiliary

    @property
    def size(self) -> int:
        return self.cosines.shape[1]

    def update_scales(self, children: Points, progress: float, brevity: float) -> None:
        """If the start mostly failed, take the scales from later points.

        After each check, the ratios of the objectives' scales move towards those of the members'
        extent, since the front is often far smaller than the first sample in one objective.
        """
        old = self.scales
        if not old.reliable and (progress < _SCALES_OPEN_UNTIL or np.isinf(self.members.CV).any()):
            self.scales = Scales.of(self.members + children)
        elif brevity and self.since_check == 0:
            ratios = robust_ranges(self.members.F.T.copy()) / old.objectives
            if (ratios > FLAT).all():
                change = np.exp(_RESCALING * brevity * (np.log(ratios) - np.log(ratios).mean()))
                self.scales = replace(old, objectives=old.objectives * change)

    def select(
        self, children: Points, stage: Stage, competitors: Ints = _NO_COMPETITORS, first: int = 0
    ) -> Ints:
        """Select the next members.

        `competitors` has an entry for each child from `first` on. It names the member with which
        that child competes for one place, or is −1. Returns the children that are selected.
        """
        pool, scales, directions = self.members + children, self.scales, stage.directions
        n, tolerances = len(pool.CV), stage.relaxation * scales.tolerances
        violations, penalties = np.empty((n, len(tolerances))), np.empty(n)
        barriers = np.maximum(_HEADROOM * tolerances, _FAR_OUTSIDE * scales.constraints)
        prices = self.weights, scales.constraints, np.minimum(self.cutoffs, barriers)
        penalise(pool.G, pool.H, pool.CV, *prices, violations, penalties)
        origin, extremes = self._find_origin(pool, penalties)
        penalties = with_failures_ranked(penalties, pool, _FAILED_PENALTY)

        cosines, scores = np.empty((len(origin), n)), np.empty((len(directions.vectors), n))
        lengths, relatives = np.empty((2, n)), np.full(n, -1)
        places = relatives[len(self.members.CV) + first :][: len(competitors)]
        places[:] = competitors[: len(places)]
        find_cosines(pool.F, origin, scales.objectives, penalties, cosines, lengths)
        score_directions(cosines, lengths, directions.vectors, directions.cone, _PULL, scores)
        picks = select_in_turns(scores, relatives, min(stage.n_members, n))

        self.members = pool.take(np.concatenate((picks, extremes)))
        self.cosines, self.weights = cosines.take(picks, 1), self.weights.copy()
        adapt_weights(violations, picks, tolerances, stage.pace, self.weights)
        return picks[picks >= n - len(children)] - (n - len(children))

    def check_for_stagnation(self, front: Points, stage: Stage) -> None:
        """Act if the members have settled at one level of violation, or in one place.

        The first happens in a local minimum of the violation, or where infeasible points have far
        better objectives. The level is then cut off, and the front's points join the selection. If
        the front is no nearer to feasibility, the population restarts. It also restarts, to find
        another family of designs, once it has rested for longer than it had moved.
        """
        self.since_check += stage.pace
        if self.since_check < _CHECK_EVERY:
            return
        violations = np.sort(each_violation(self.members.G, self.members.H)[: self.size], axis=0)
        low, high, before = violations[self.size // 5], violations[7 * self.size // 10], self.levels
        self.since_check, self.levels = 0.0, np.where(low > _CROWDED * high, high, 0.0)
        rest = self._time_at_rest(len(stage.directions.vectors), stage.progress)
        # A tolerance above what they use would keep them waiting where they are.
        self._tighten(np.where(low > 0, high if rest else _HEADROOM * high, np.inf), stage)
        stuck = abs(self.levels - before) < _STILL * before
        stuck &= low > 2 * stage.relaxation * self.scales.tolerances
        is_far = (stuck & (high > _FAR_FROM_FEASIBLE * self.scales.constraints)).any()
        is_lost = is_far and front.CV[0] > _CROWDED * np.median(self.members.CV)
        has_settled = front.CV[0] == 0 and rest > max(self.moved_at - self.began_at, _LEAST_REST)
        if is_lost or (has_settled and stage.progress < _LAST_RESTART):
            self.must_restart, self.n_restarts = True, self.n_restarts + 1
        elif stuck.any():
            self.cutoffs = np.where(stuck, low / 2, self.cutoffs)
            self._tighten(self.cutoffs / 2, stage)
            self.select(front, stage)

    def _tighten(self, most: Floats, stage: Stage) -> None:
        tolerances = np.fmin(self.scales.tolerances, most / stage.relaxation)
        self.scales = replace(self.scales, tolerances=tolerances)

    def _time_at_rest(self, n_leaders: int, progress: float) -> float:
        """Only each direction's best member counts, and a move along the front does not."""
        F = self.members.F[: self.size]
        centre, spans = F[:n_leaders].mean(axis=0), np.fmax(robust_ranges(F.T.copy()), 1e-300)
        if not abs(((centre - self.centre) / spans).mean()) <= _AT_REST:
            self.centre, self.moved_at = centre, progress
        return progress - self.moved_at

    def _find_origin(self, pool: Points, penalties: Floats) -> tuple[Floats, Ints]:
        """The origin of the directions, and the extreme points that define it.

        It has the least value of each objective, among feasible points or after the penalty. The
        members' own least values would not do: once the members shrink to one end of the front,
        nothing would draw them out again. So the extreme points are kept too.
        """
        columns = np.sort(pool.F[: self.size].T)
        n_valid = columns[0].searchsorted(FAILED)
        origin = columns[:, n_valid // 2].copy() if n_valid else np.zeros(len(columns))
        self.ideal, extremes = self.ideal.copy(), np.array([-1] * len(origin))
        find_origin(pool.F, self.scales.objectives, penalties, origin, self.ideal, extremes)
        return origin, extremes if extremes[0] >= 0 else extremes[:0]
