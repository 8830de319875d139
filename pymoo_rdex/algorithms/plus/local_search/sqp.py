"""One SQP step, with elastic constraints and a box as trust region (Fletcher's Sℓ1QP, 1985)."""

from typing import NamedTuple

import numpy as np

from pymoo_rdex.algorithms.plus.kernels.quadratic import bfgs_terms, saddle_point
from pymoo_rdex.kernels.jit import Floats, Ints

AUGMENTATION = 0.005  # the weight of the objectives' sum, which rules out weakly dominated points
_LEAST_ALONG = 0.1  # of a gradient change is taken to lie along the step, so that σ is positive
_PRICE = 10.0  # of a violation: above the usual multipliers, so that a step meets the constraints
_MIRROR_PRICE = 1.0  # of a band's far side, so that a true constraint wins

# A limit on the cost, and numerical guards
_MOST_ROWS = 300  # constraints in one programme, which costs their cube
_MOST_WORK = 3e7  # and their square times the number of variables
_MARGIN = 1e-9  # the distance to keep inside an inequality
_THINNEST_BAND = 1e-7
_ON_BOUND = 1e-6  # of the radius
_FLATTEST, _SHARPEST = 1e-4, 1e6  # σ
_LEAST_SLOPE = 1e-9
_FIRST_OF_ALL = 1e300


class QuadraticModel(NamedTuple):
    """Linear functions of a step d between `below` and `above`: the objectives, then G, then H.

    The step minimises max(objectives) + `AUGMENTATION` · Σ objectives + ½ dᵀBd. B is the BFGS
    matrix of the earlier `moves` and the `changes` that they made in the Lagrangian's gradient.
    """

    values: Floats
    jacobian: Floats
    n_obj: int
    least_g: Floats  # the least value seen of each inequality
    moves: Floats
    changes: Floats
    below: Floats
    above: Floats


class Step(NamedTuple):
    d: Floats
    multipliers: Floats  # of every function
    units: Floats  # the multiplier at which a constraint would balance the steepest objective


def best_step(model: QuadraticModel) -> Step:
    """Solve the quadratic programme.

    Each constraint is scaled to a distance. A violation costs `_PRICE` times that distance, in
    units of the steepest objective's gradient.
    """
    n_obj, n, radius = model.n_obj, len(model.below), (model.above - model.below).max() / 2
    norms = np.sqrt(np.einsum("jc,jc->c", model.jacobian, model.jacobian))
    steepest = norms[:n_obj] = max(norms[:n_obj].max(), _LEAST_SLOPE)
    norms[norms == 0] = np.inf
    functions, signs, distances, least = _rows(model, norms, radius)
    most = np.where(signs > 0, _PRICE, _MIRROR_PRICE)
    most[:n_obj] = 2.0
    sigma, added, removed = _curvature(model, steepest / radius)

    # The unknowns are d / radius, the bound on the objectives, the multipliers, and one for each
    # term of B.
    k, m, reach = len(added), len(functions), 2 * np.sqrt(n) + 1
    jacobian = np.zeros((n + 1, m + 2 * k))
    jacobian[:n, :m] = model.jacobian[:, functions] * (signs / norms[functions])
    jacobian[:n, m : m + k], jacobian[:n, m + k :], jacobian[n, :n_obj] = added.T, removed.T, -1
    diagonal, linear, z = np.zeros((3, n + 1 + m + 2 * k))
    diagonal[:n], diagonal[n + 1 + m :], diagonal[n + 1 + m + k :] = sigma, 1, -1
    linear[:n], linear[n] = AUGMENTATION * jacobian[:n, :n_obj].sum(axis=1), 1
    linear[n + 1 : n + 1 + m] = distances.clip(-2 * reach, 2 * reach)
    lower = np.concatenate((model.below / radius, [-reach], least * _PRICE))
    upper = np.concatenate((model.above / radius, [reach], most))
    z[: n + 1], z[n + 1 : n + 1 + m] = (lower + upper)[: n + 1] / 2, 0.5 * (least == 0)
    saddle_point(jacobian, diagonal, linear, lower, upper, z)

    d = z[:n] * radius
    d = np.where(z[:n] - lower[:n] < _ON_BOUND, model.below, d)
    d = np.where(upper[:n] - z[:n] < _ON_BOUND, model.above, d)
    units = steepest / norms
    multipliers = np.bincount(functions, signs * z[n + 1 : n + 1 + m], len(norms)) * units
    multipliers[:n_obj] += AUGMENTATION
    return Step(d, multipliers, units)


def _rows(
    model: QuadraticModel, norms: Floats, radius: float
) -> tuple[Ints, Floats, Floats, Floats]:
    """The function, sign, distance and least multiplier of each row that the step can reach.

    An inequality has a second row, at twice the least value seen. That does not hinder an ordinary
    inequality, and keeps a step from crossing the thin band of |h| − tolerance.
    """
    n_obj, everyone = model.n_obj, np.arange(len(norms))
    inequalities = slice(n_obj, n_obj + len(model.least_g))
    distances = model.values / norms
    distances[:n_obj] -= distances[:n_obj].max()
    distances[inequalities] += _MARGIN
    depths = np.maximum(-2 * model.least_g / norms[inequalities], _THINNEST_BAND)
    distances = np.concatenate((distances, -depths - distances[inequalities])) / radius
    functions = np.concatenate((everyone, everyone[inequalities]))

    urgency = np.where(norms[functions] < np.inf, distances, -np.inf)
    urgency[inequalities.stop : len(norms)] += _FIRST_OF_ALL
    urgency[:n_obj] = np.inf
    n = len(model.below)
    affordable = min(_MOST_ROWS, int(np.sqrt(_MOST_WORK / n)))
    most = min(len(norms) - len(model.least_g) + 3 * n + 10, affordable + n_obj)
    rows = (-urgency).argsort(kind="stable")[:most]
    rows = np.sort(rows[urgency[rows] > -2 * np.sqrt(n)])
    least = np.where(functions[rows] >= inequalities.stop, -1.0, 0.0)  # −1 for an equality
    signs = np.where(rows < len(norms), 1.0, -1.0)
    return functions[rows].astype(np.int64), signs, distances[rows], least


def _curvature(model: QuadraticModel, unit: float) -> tuple[float, Floats, Floats]:
    """B / `unit`, as σ and the terms of `bfgs_terms`. Without history, a step reaches the box."""
    moves, changes = model.moves, model.changes / unit
    sigma = 1 / np.sqrt(len(model.below))
    if len(moves):
        s, y = moves[-1], changes[-1]
        length = np.einsum("j,j", s, s)
        along, size = np.einsum("j,j", s, y) / length, np.sqrt(np.einsum("j,j", y, y) / length)
        sigma = min(max(along, _LEAST_ALONG * size, _FLATTEST), _SHARPEST)
    added, removed = np.empty((2, *moves.shape))
    bfgs_terms(moves, changes, sigma, added, removed)
    return sigma, added, removed
