"""Newton steps towards feasibility, from derivatives that cost no evaluation.

The constraints' Jacobian at a point is fitted to the nearest recently evaluated points.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from pymoo_rdex.algorithms.plus.kernels.newton import newton_steps
from pymoo_rdex.core.state import Record
from pymoo_rdex.kernels.jit import Floats, Ints
from pymoo_rdex.operators.box import Box
from pymoo_rdex.points import Points

MAX_VARIABLES = 150  # the fit costs their cube
_MOST_CORRECTIONS = 40
_BATCH = 4  # fewer would take as long


@dataclass
class Correcting(Record):
    latest: Points  # the last children
    memory: Floats  # rows of variables and then constraint values, newest first
    n_remembered: int
    correction_rate: float  # how many of the recent corrections worked
    corrected_from: Floats  # the violation of each point that is being corrected


def start_memory(sample: Points) -> Correcting:
    n_var, n_constraints = sample.X.shape[1], sample.G.shape[1] + sample.H.shape[1]
    applies = n_constraints > 0 and n_var <= MAX_VARIABLES
    size = max(4 * min(len(sample), 100), 3 * n_var) if applies else 0
    state = Correcting(sample, np.zeros((size, n_var + n_constraints)), 0, 0.5, np.empty(0))
    remember(state, sample)
    return state


def remember(state: Correcting, children: Points) -> None:
    """Note the children, the first of which are the last corrections, and how those fared."""
    before, size = state.corrected_from[: len(children)], len(state.memory)
    state.latest, state.corrected_from = children if size else children.take(np.arange(0)), before
    if len(before):
        successes = np.count_nonzero(children.CV[: len(before)] < before / 10) / len(before)
        state.correction_rate += (successes - state.correction_rate) / 10
    if size:
        rows = np.concatenate((children.X, children.G, children.H), axis=1)
        rows = rows[np.isfinite(rows).all(axis=1)]
        state.memory = np.concatenate((rows, state.memory))[:size]
        state.n_remembered = min(state.n_remembered + len(rows), size)


def corrections(state: Correcting, rows: Ints, most: float, box: Box, rng: Generator) -> Floats:
    """Corrected copies of up to `most` of these rows of the latest children.

    There are fewer where corrections have not been working. One that halved its violation goes on.
    """
    latest, before = state.latest, state.corrected_from
    n = min(most, 5 * most * state.correction_rate, _MOST_CORRECTIONS)
    n = min(_BATCH * int(n / _BATCH + 1.05 * rng.random()), int(most))
    going_on, new = rows[rows < len(before)], rows[rows >= len(before)]
    going_on = going_on[latest.CV[going_on] < before[going_on] / 2]
    rows = np.concatenate((going_on, rng.permutation(new)))[: n if state.n_remembered > 2 else 0]
    state.corrected_from = latest.CV[rows]
    if len(rows) == 0:
        return latest.X[rows]

    points, n_var = latest.take(rows), len(box.lower)
    known = state.memory[: state.n_remembered]
    steps = newton_steps(
        _in_unit_box(points.X, box),
        np.concatenate((points.G, points.H), axis=1).clip(-1e150, 1e150),
        _in_unit_box(known[:, :n_var], box),
        known[:, n_var:].copy(),
        points.G.shape[1],
    )
    return box.clip(points.X + steps * (box.upper - box.lower))


def _in_unit_box(X: Floats, box: Box) -> Floats:
    """As columns."""
    width = np.where(box.upper > box.lower, box.upper - box.lower, 1.0)
    return np.ascontiguousarray(((X - box.lower) / width).T)
