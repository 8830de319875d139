"""Which values of a result are real, and which only say that the evaluation failed."""

import numpy as np

from pymoo_rdex.kernels.jit import Bools, Floats
from pymoo_rdex.models.model import BEYOND_MODELS
from pymoo_rdex.points import Points

# `_least_penalty` says how these are used. They tell the penalties that people write, such as 999,
# 1e6 or 1e30, from outputs that span many decades.
_LARGE, _HUGE = 1e6, 1e10
_JUMP, _JUMP_TO_REPEATED = 1e4, 30.0


def known_values(points: Points) -> tuple[Floats, Bools]:
    """The columns of F, G and H with NaN for what is missing, and which points lack nothing.

    A result with a penalty value such as 1e12 is missing altogether. An inequality that is met by
    such a value, or by minus infinity, is met like the slackest of the rest.
    """
    F, has_failed = points.F.copy(), np.isinf(points.CV)
    for row in np.flatnonzero(has_failed):
        individual = None if points.individuals is None else points.individuals[row]
        F[row] = np.nan if individual is None else individual.F
    values = np.hstack((F, points.G, points.H))
    sizes = np.where(np.isfinite(values), abs(values), np.nan)
    is_ordinary = sizes < [_least_penalty(column[~np.isnan(column)]) for column in sizes.T]

    kinds = np.repeat(list("FGH"), [part.shape[1] for part in (F, points.G, points.H)])
    is_slack = (kinds == "G") & (values <= 0) & ~is_ordinary
    values = np.where(is_slack, -np.where(is_ordinary, sizes, 0).max(axis=0, initial=0), values)
    is_real = is_ordinary | is_slack | ((kinds == "F") & (-BEYOND_MODELS < values) & (values < 0))
    is_real[(np.isfinite(values) & ~is_real).any(axis=1)] = False
    return np.where(is_real, values, np.nan), is_real.all(axis=1) & ~has_failed


def _least_penalty(sizes: Floats) -> float:
    """The least of the sizes that is a penalty value, and not a real result.

    Penalties begin at a jump by the factor `_JUMP` to at least `_HUGE`. `_LARGE` is enough if the
    values above the jump are few or nearly equal. A largest value that occurs several times needs
    only a jump by `_JUMP_TO_REPEATED`.
    """
    sizes = np.sort(np.minimum(sizes, BEYOND_MODELS))
    below, above = sizes[:-1], sizes[1:]
    for i in np.flatnonzero((below > 0) & (above / _JUMP_TO_REPEATED > below)):
        is_level, are_few = above[i] > 0.99 * sizes[-1], i >= len(below) / 2
        if above[i] / _JUMP > below[i] and above[i] >= (_LARGE if is_level or are_few else _HUGE):
            return above[i]
        is_repeated = above[i] == sizes[-1] and i < len(below) - 1
        if is_repeated and len(np.unique(sizes[: i + 1])) > 2:
            return above[i]
    return BEYOND_MODELS
