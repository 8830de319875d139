"""SPEA2 fitness and the selections built on it. Equations are those of the RDEx-CMOP paper."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from pymoo_rdex.kernels.density import density
from pymoo_rdex.kernels.dominance import gather_columns, raw_fitness
from pymoo_rdex.kernels.jit import Bools, Floats, Ints
from pymoo_rdex.kernels.scaling import FAILED, normalise
from pymoo_rdex.kernels.truncation import truncate
from pymoo_rdex.points import Points

# plain: the objectives alone. constrained: the smaller violation dominates first.
# augmented: the violation is one more objective, for dominance and density alike.
Kind = Literal["plain", "constrained", "augmented"]
Survivors = tuple[Ints, Floats]  # their positions, fittest first, and their fitness


def _compare(
    F: Floats, CV: Floats, members: Ints, kind: Kind, normalize: bool
) -> tuple[Floats, Floats]:
    """The space in which the members' distances are measured, and their raw fitness."""
    columns, violation = gather_columns(F, members), CV[members]
    # An objective that is 0 throughout would change nothing.
    if kind == "augmented" and np.count_nonzero(violation):
        columns = np.concatenate((columns, np.minimum(violation, FAILED)[None]))
    raw = raw_fitness(columns, violation if kind == "constrained" else np.zeros(len(members)))
    if normalize:
        normalise(columns, (raw == 0).nonzero()[0])
    return columns, raw


def fitness_of(F: Floats, CV: Floats, kind: Kind, normalize: bool = False) -> Floats:
    """Raw fitness plus density (eq. 10): lower is better, and below 1 means non-dominated."""
    everyone = np.arange(len(F))
    columns, raw = _compare(F, CV, everyone, kind, normalize)
    return raw + density(columns, everyone)


def relaxed(CV: Floats, epsilon: float) -> Floats:
    """The violation, read as 0 where it is within ε."""
    return np.where(CV <= epsilon, 0.0, CV)


def fittest(columns: Floats, raw: Floats, n_keep: int, n_obj: int) -> Survivors:
    """The `n_keep` best by raw fitness and density; too many non-dominated ones are truncated."""
    running = (raw == 0).nonzero()[0]
    if len(running) > n_keep:
        running = running[truncate(columns[:n_obj].take(running, 1), n_keep)]
    elif len(running) < n_keep:
        # Density is below 1, so only those up to the last survivor's raw fitness need theirs.
        running = (raw <= np.sort(raw)[min(n_keep, len(raw)) - 1]).nonzero()[0]
    fitness = raw[running] + density(columns, running)
    order = fitness.argsort(kind="stable")[:n_keep]
    return running[order], fitness[order]


def reduce_to(F: Floats, CV: Floats, n_keep: int, kind: Kind, normalize: bool = False) -> Survivors:
    return fittest(*_compare(F, CV, np.arange(len(F)), kind, normalize), n_keep, F.shape[1])


def inside_first(
    inside: Bools, n_keep: int, reduce: Callable[[Ints, int, bool], Survivors]
) -> Survivors:
    """Fill the places from the inside, and what is left from the outside, ranked behind.

    `reduce(members, n, are_inside)` chooses up to `n` among the members of one side.
    """
    members = inside.nonzero()[0]
    if len(members) == 0:
        return reduce(np.arange(len(inside)), n_keep, False)
    chosen, fitness = reduce(members, n_keep, True)
    kept = members[chosen]
    if len(kept) == min(n_keep, len(inside)):
        return kept, fitness
    members = (~inside).nonzero()[0]
    chosen, rest = reduce(members, n_keep - len(kept), False)
    return np.concatenate((kept, members[chosen])), np.concatenate((fitness, rest + fitness[-1]))


def epsilon_select(
    F: Floats,
    CV: Floats,
    n_keep: int,
    epsilon: float,
    inside_kind: Kind = "augmented",
    normalize: bool = False,
) -> Survivors:
    """The environmental selection of RDEx-CMOP."""

    def reduce(members: Ints, n: int, are_inside: bool) -> Survivors:
        kind = inside_kind if are_inside else "constrained"
        return fittest(*_compare(F, CV, members, kind, normalize), n, F.shape[1])

    return inside_first(CV <= epsilon, n_keep, reduce)


def rated(points: Points, kind: Kind) -> Points:
    """The same points, carrying their fitness among each other."""
    return points.rated(fitness_of(points.F, points.CV, kind))


def best(candidates: Points, n_keep: int, kind: Kind) -> Points:
    return candidates.take(*reduce_to(candidates.F, candidates.CV, n_keep, kind))


def best_within(candidates: Points, n_keep: int, epsilon: float) -> Points:
    return candidates.take(*epsilon_select(candidates.F, candidates.CV, n_keep, epsilon))
