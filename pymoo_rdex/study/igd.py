"""Exact IGD against a large reference front, fast enough to take at every sampling point.

The front is cut once into compact blocks. For each block, the filter of Kanungo et al.
(IEEE TPAMI 24(7), 2002) leaves the few points that can be nearest to any of its members.
"""

from typing import NamedTuple

import numpy as np

from pymoo_rdex.kernels.dominance import raw_fitness
from pymoo_rdex.kernels.jit import Floats, Ints, kernel

BLOCK_SIZE = 128


class BlockedFront(NamedTuple):
    """A reference front in blocks, each inside the box `centre ± half_width`."""

    members: Floats  # (blocks, objectives, BLOCK_SIZE)
    weights: Floats  # (blocks, BLOCK_SIZE): 1 for a point of the front, 0 for padding
    centres: Floats  # (blocks, objectives)
    half_widths: Floats  # (blocks, objectives)


def block_front(front: Floats) -> BlockedFront:
    """Prepare a front of shape (points, objectives) for `igd`."""
    objectives = _in_tree_order(np.ascontiguousarray(front.T, dtype=np.float64))
    padding = -len(front) % BLOCK_SIZE
    padded = np.pad(objectives, ((0, 0), (0, padding)), mode="edge")
    members = np.ascontiguousarray(padded.reshape(len(padded), -1, BLOCK_SIZE).swapaxes(0, 1))
    weights = np.pad(np.ones(len(front)), (0, padding)).reshape(-1, BLOCK_SIZE)
    low, high = members.min(axis=2), members.max(axis=2)
    return BlockedFront(members, weights, (low + high) / 2, (high - low) / 2)


def _in_tree_order(objectives: Floats) -> Floats:
    """Order the columns as the leaves of a k-d tree, all full but the last."""
    n_blocks = -(-objectives.shape[1] // BLOCK_SIZE)
    if n_blocks == 1:
        return objectives
    cut = n_blocks // 2 * BLOCK_SIZE
    order = np.argpartition(objectives[np.ptp(objectives, axis=1).argmax()], cut)
    halves = objectives.take(order[:cut], axis=1), objectives.take(order[cut:], axis=1)
    return np.hstack([_in_tree_order(half) for half in halves])


def non_dominated_columns(F: Floats) -> Floats:
    """The non-dominated rows of F, which are finite, as the columns that `igd` takes."""
    columns = np.ascontiguousarray(F.T, dtype=np.float64)
    return columns.compress(raw_fitness(columns, np.zeros(len(F))) == 0, axis=1)


def igd(points: Floats, front: BlockedFront) -> float:
    """IGD of the columns of `points` (objectives, n); NaN if there are none."""
    return _mean_distance(points, *front) if points.size else np.nan


@kernel
def igd_over_time(points: Floats, spans: Ints, n_snapshots: int, front: BlockedFront) -> Floats:
    """IGD at each snapshot, of the rows of `points` whose span holds it. Spans ascend by start."""
    members, weights, centres, half_widths = front
    values = np.full(n_snapshots, np.nan)
    present = np.empty(len(points), np.int64)
    n_present = n_arrived = 0
    for snapshot in range(n_snapshots):
        n_before, n_present, arrived_before = n_present, 0, n_arrived
        for i in present[:n_before]:
            if spans[i, 1] > snapshot:
                present[n_present] = i
                n_present += 1
        while n_arrived < len(points) and spans[n_arrived, 0] <= snapshot:
            present[n_present] = n_arrived
            n_present, n_arrived = n_present + 1, n_arrived + 1
        if snapshot > 0 and n_present == n_before and n_arrived == arrived_before:
            values[snapshot] = values[snapshot - 1]
        elif n_present > 0:
            columns = np.empty((points.shape[1], n_present))
            for j in range(n_present):
                for m in range(points.shape[1]):
                    columns[m, j] = points[present[j], m]
            values[snapshot] = _mean_distance(columns, members, weights, centres, half_widths)
    return values


@kernel
def _mean_distance(
    points: Floats, members: Floats, weights: Floats, centres: Floats, half_widths: Floats
) -> float:
    """Mean distance from a member of the front to the nearest column of `points`."""
    n_obj, n = points.shape
    n_blocks, size = weights.shape
    margin = np.empty(n)
    squared, nearest = np.empty(size), np.empty(size)
    totals, counts = np.zeros(size), np.zeros(size)
    for block in range(n_blocks):
        anchor = _margins(points, centres[block], half_widths[block], margin)
        for j in range(size):
            nearest[j] = np.inf
        for i in range(n):
            if margin[i] >= 0 and i != anchor:
                continue
            for j in range(size):
                squared[j] = 0.0
            for m in range(n_obj):
                value = points[m, i]
                for j in range(size):
                    squared[j] += (members[block, m, j] - value) ** 2
            for j in range(size):
                nearest[j] = min(nearest[j], squared[j])
        # One sum a lane, because a single strict sum would not vectorise.
        for j in range(size):
            totals[j] += weights[block, j] * np.sqrt(nearest[j])
            counts[j] += weights[block, j]
    return totals.sum() / counts.sum()


@kernel
def _margins(points: Floats, centre: Floats, half_width: Floats, margin: Floats) -> int:
    """Return the anchor, the point nearest the box's centre, and fill `margin`.

    A point's margin is the least, over the box, of its squared distance minus the anchor's.
    That difference is linear in the position, so it is least at a corner.
    """
    n_obj, n = points.shape
    for i in range(n):
        margin[i] = 0.0
    for m in range(n_obj):
        middle = centre[m]
        for i in range(n):
            margin[i] += (points[m, i] - middle) ** 2
    anchor, least = 0, margin[0]
    for i in range(n):
        if margin[i] < least:
            anchor, least = i, margin[i]
    for i in range(n):
        margin[i] -= least
    for m in range(n_obj):
        value, width = points[m, anchor], 2 * half_width[m]
        for i in range(n):
            margin[i] -= width * abs(points[m, i] - value)
    return anchor
