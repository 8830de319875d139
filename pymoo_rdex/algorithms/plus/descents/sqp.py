"""One step of sequential quadratic programming, with elastic constraints and a box of trust."""

from typing import NamedTuple

import numpy as np

from pymoo_rdex.algorithms.plus.kernels.quadratic import saddle_point, unroll
from pymoo_rdex.kernels.jit import Floats, Ints

_MOST_ROWS = 300  # constraints in one programme, which costs their cube
_MARGIN = 1e-9  # the distance to keep inside an inequality
_THINNEST_BAND = 1e-7
_ON_BOUND = 1e-6  # of the radius
_FLATTEST, _SHARPEST = 1e-4, 1e6  # σ
_LEAST_ALONG = 0.1  # of a change in the slopes, that σ takes to lie along the step
_LEAST_SLOPE = 1e-9
_FIRST_OF_ALL = 1e300
_MIRROR_PRICE = 0.1  # a true constraint overrules the second row of another


class Model(NamedTuple):
    """Functions of a step d between `below` and `above`: the objectives, then G, then H.

    The aim is the least max(objectives) + `tilt` · Σ objectives + ½ dᵀBd, where B is the BFGS
    matrix of the earlier `moves` and the `changes` in the Lagrangian's slopes that they made.
    """

    values: Floats
    slopes: Floats
    n_obj: int
    deepest: Floats  # the least value seen of each inequality
    tilt: float
    moves: Floats
    changes: Floats
    below: Floats
    above: Floats


class Step(NamedTuple):
    d: Floats
    multipliers: Floats  # of every function
    units: Floats  # the multiplier at which a constraint would balance the steepest objective


def best_step(model: Model, price: float) -> Step:
    """A violation costs `price` times its distance, against the steepest objective's slope."""
    n_obj, n, radius = model.n_obj, len(model.below), (model.above - model.below).max() / 2
    norms = np.sqrt(np.einsum("jc,jc->c", model.slopes, model.slopes))
    steepest = norms[:n_obj] = max(norms[:n_obj].max(), _LEAST_SLOPE)
    norms[norms == 0] = np.inf
    functions, signs, distances, least = _rows(model, norms, radius)
    most = np.where(signs > 0, price, _MIRROR_PRICE * price)
    most[:n_obj] = 2.0
    sigma, gains, losses = _curvature(model, steepest / radius)

    # The unknowns are d / radius, the bound on the objectives, the multipliers, and one for each
    # term of B.
    k, m, reach = len(gains), len(functions), 2 * np.sqrt(n) + 1
    slopes = np.zeros((n + 1, m + 2 * k))
    slopes[:n, :m] = model.slopes[:, functions] * (signs / norms[functions])
    slopes[:n, m : m + k], slopes[:n, m + k :], slopes[n, :n_obj] = gains.T, losses.T, -1
    diagonal, linear, z = np.zeros((3, n + 1 + m + 2 * k))
    diagonal[:n], diagonal[n + 1 + m :], diagonal[n + 1 + m + k :] = sigma, 1, -1
    linear[:n], linear[n] = model.tilt * slopes[:n, :n_obj].sum(axis=1), 1
    linear[n + 1 : n + 1 + m] = distances.clip(-2 * reach, 2 * reach)
    lower = np.concatenate((model.below / radius, [-reach], least * price))
    upper = np.concatenate((model.above / radius, [reach], most))
    z[: n + 1], z[n + 1 : n + 1 + m] = (lower + upper)[: n + 1] / 2, 0.5 * (least == 0)
    saddle_point(slopes, diagonal, linear, lower, upper, z)

    d = z[:n] * radius
    d = np.where(z[:n] - lower[:n] < _ON_BOUND, model.below, d)
    d = np.where(upper[:n] - z[:n] < _ON_BOUND, model.above, d)
    units = steepest / norms
    multipliers = np.bincount(functions, signs * z[n + 1 : n + 1 + m], len(norms)) * units
    multipliers[:n_obj] += model.tilt
    return Step(d, multipliers, units)


def _rows(model: Model, norms: Floats, radius: float) -> tuple[Ints, Floats, Floats, Floats]:
    """The function, sign, distance and least multiplier of each row that the step can reach.

    An inequality has a second row, as deep again as its deepest value. That costs an ordinary one
    nothing, and keeps a step from crossing the thin band of |h| − tolerance.
    """
    n_obj, everyone = model.n_obj, np.arange(len(norms))
    inequalities = slice(n_obj, n_obj + len(model.deepest))
    distances = model.values / norms
    distances[:n_obj] -= distances[:n_obj].max()
    distances[inequalities] += _MARGIN
    depths = np.maximum(-2 * model.deepest / norms[inequalities], _THINNEST_BAND)
    distances = np.concatenate((distances, -depths - distances[inequalities])) / radius
    functions = np.concatenate((everyone, everyone[inequalities]))

    urgency = np.where(norms[functions] < np.inf, distances, -np.inf)
    urgency[inequalities.stop : len(norms)] += _FIRST_OF_ALL
    urgency[:n_obj] = np.inf
    n = len(model.below)
    most = min(len(norms) - len(model.deepest) + 3 * n + 10, _MOST_ROWS + n_obj)
    rows = (-urgency).argsort(kind="stable")[:most]
    rows = np.sort(rows[urgency[rows] > -2 * np.sqrt(n)])
    is_equality = functions[rows] >= inequalities.stop
    signs = np.where(rows < len(norms), 1.0, -1.0)
    return (
        functions[rows].astype(np.int64),
        signs,
        distances[rows],
        np.where(is_equality, -1.0, 0.0),
    )


def _curvature(model: Model, unit: float) -> tuple[float, Floats, Floats]:
    """B / `unit`, as σ and the terms of `unroll`. Without history, a step reaches the box."""
    moves, changes = model.moves, model.changes / unit
    sigma = 1 / np.sqrt(len(model.below))
    if len(moves):
        s, y = moves[-1], changes[-1]
        length = np.einsum("j,j", s, s)
        along, size = np.einsum("j,j", s, y) / length, np.sqrt(np.einsum("j,j", y, y) / length)
        sigma = min(max(along, _LEAST_ALONG * size, _FLATTEST), _SHARPEST)
    gains, losses = np.empty((2, *moves.shape))
    unroll(moves, changes, sigma, gains, losses)
    return sigma, gains, losses
