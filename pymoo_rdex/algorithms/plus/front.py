"""The reported population of RDExPlus: feasible first, then non-dominated, then well spread."""

import numpy as np

from pymoo_rdex.algorithms.plus.kernels.thinning import thin
from pymoo_rdex.kernels.dominance import gather_columns, raw_fitness, uncovered
from pymoo_rdex.kernels.jit import Floats, Ints
from pymoo_rdex.kernels.scaling import normalise
from pymoo_rdex.points import Points


def front_select(candidates: Points, n_keep: int) -> Points:
    """The best `n_keep`, best first. Their fitness is SPEA2's raw one: 0 if non-dominated."""
    columns = gather_columns(candidates.F, np.arange(len(candidates)))
    raw = raw_fitness(columns, candidates.CV)
    rows = (raw == 0).nonzero()[0]
    if len(rows) > n_keep:
        normalise(columns, rows)
        rows = rows[thin(columns.take(rows, axis=1), n_keep)]
    else:
        rows = raw.argsort(kind="stable")[:n_keep]
    return candidates.take(rows, raw[rows])


def front_with(front: Points, children: Points) -> Points:
    """The front after these children. Those that cannot enter are not compared at all."""
    hopeful = children.CV <= front.CV[-1]
    if front.fitness is not None and front.fitness[-1] == 0 and front.all_feasible:
        hopeful = uncovered(children.F, children.CV, front.F)
    rows = hopeful.nonzero()[0]
    return front_select(front + children.take(rows), len(front)) if len(rows) else front


def promising(children: Points, front: Points) -> Ints:
    """The infeasible children that would enter the front if they were feasible."""
    wanted = (children.CV > 0) & (children.CV < np.inf)
    # Off an equality's surface, the objectives say little of those on it.
    if front.CV[0] == 0 and children.H.shape[1] == 0:
        wanted = uncovered(children.F, np.where(wanted, 0.0, 1.0), front.F[front.CV == 0])
    return wanted.nonzero()[0]


def places_on_front(front: Points) -> Floats:
    """The objectives as columns, each scaled by its robust range."""
    everyone = np.arange(len(front))
    columns = gather_columns(front.F, everyone)
    normalise(columns, everyone)
    return columns
