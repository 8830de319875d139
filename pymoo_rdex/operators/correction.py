"""Newton steps towards feasibility, from derivatives that cost no evaluation.

The constraints' Jacobian at a point is fitted to the nearest recently evaluated points. The
functions read and replace values in the algorithm's state.
"""

import numpy as np
from numpy.random import Generator

from pymoo_rdex.core.state import State
from pymoo_rdex.kernels.jit import Floats, Ints
from pymoo_rdex.operators.box import Box
from pymoo_rdex.points import Points

MAX_VARIABLES = 150  # the fit costs their cube
_MOST_CORRECTIONS = 40
_BATCH = 4  # a smaller one would cost as much time
_OVERSHOOT = 1.05  # lands just inside an inequality
_RIDGE = 1e-9


def start_memory(state: State, sample: Points) -> None:
    n_var, n_constraints = sample.X.shape[1], sample.G.shape[1] + sample.H.shape[1]
    applies = n_constraints > 0 and n_var <= MAX_VARIABLES
    size = max(4 * min(len(sample), 100), 3 * n_var) if applies else 0
    # Rows of variables and then constraint values, newest first.
    state.memory, state.n_remembered = np.zeros((size, n_var + n_constraints)), 0
    state.correction_rate, state.corrected_from = 0.5, np.empty(0)
    remember(state, sample)


def remember(state: State, children: Points) -> None:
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


def corrections(state: State, rows: Ints, most: float, box: Box, rng: Generator) -> Floats:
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
    width = np.where(box.upper > box.lower, box.upper - box.lower, 1.0)
    known = state.memory[: state.n_remembered]
    U, values = (points.X - box.lower) / width, np.hstack((points.G, points.H))
    with np.errstate(all="ignore"):  # what overflows is discarded
        slopes = _fitted_slopes(U, values, (known[:, :n_var] - box.lower) / width, known[:, n_var:])
        steps = _newton_steps(U, values, slopes, points.G.shape[1])
    return box.clip(points.X + np.where(np.isfinite(steps), steps, 0.0) * width)


def _fitted_slopes(U: Floats, values: Floats, known_U: Floats, known_values: Floats) -> Floats:
    """(points, variables, constraints), by least squares on each point's nearest known ones."""
    n_var = U.shape[1]
    squares = (known_U**2).sum(axis=1) - 2 * np.einsum("ij,kj->ik", U, known_U)
    k = min(3 * n_var // 2 + 3, len(known_U))
    nearest = np.argpartition(squares, k - 1, axis=1)[:, :k]
    moves, changes = known_U[nearest] - U[:, None], known_values[nearest] - values[:, None]
    lengths = np.sqrt((moves**2).sum(axis=2, keepdims=True))
    lengths[lengths < 1e-14] = np.inf  # the point itself
    moves, changes = moves / lengths, changes / lengths
    return np.linalg.solve(
        moves.swapaxes(1, 2) @ moves + 10 * _RIDGE * np.eye(n_var), moves.swapaxes(1, 2) @ changes
    )


def _newton_steps(U: Floats, values: Floats, slopes: Floats, n_inequalities: int) -> Floats:
    """The shortest steps that meet the linearised constraints inside the unit box."""
    active = values > 0
    active[:, n_inequalities:] = True
    residuals = values.copy()
    residuals[:, :n_inequalities] *= np.where(active[:, :n_inequalities], _OVERSHOOT, 1.0)
    steps, free = np.zeros_like(U), np.ones(U.shape, bool)
    for _ in range(3):  # each round holds the bounds and inequalities that the last one ran into
        normals = np.nan_to_num(slopes * active[:, None, :] * free[:, :, None])
        lengths = np.sqrt((normals**2).sum(axis=1))
        lengths[lengths == 0] = np.inf
        normals /= lengths[:, None]
        distances = np.where(active, residuals + (steps[:, None] @ slopes)[:, 0], 0.0) / lengths
        gram = normals @ normals.swapaxes(1, 2) + _RIDGE * np.eye(U.shape[1])
        wanted = steps - np.linalg.solve(gram, normals @ distances[..., None])[..., 0]
        steps = wanted.clip(-U, 1 - U)
        broken = ~active & (values + (steps[:, None] @ slopes)[:, 0] > 0)
        if not broken.any() and (steps == wanted).all():
            break
        active, free = active | broken, free & (steps == wanted)
    return steps
