"""SPEA2 fitness and the selections built on it. Equations are those of the RDEx-CMOP paper."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from pymoo_rdex.kernels.density import density
from pymoo_rdex.kernels.dominance import gather_columns, raw_fitness
from pymoo_rdex.kernels.jit import Bools, Floats, Ints
from pymoo_rdex.kernels.scaling import FAILED, normalise
from pymoo_rdex.kernels.truncation import truncate
from pymoo_rdex.points import Points

# How points are compared:
#   plain: by the objectives alone.
#   constrained: the smaller violation dominates, and the objectives decide between equal ones.
#   augmented: the violation is one more objective, for both dominance and density.
Kind = Literal["plain", "constrained", "augmented"]
Survivors = tuple[Ints, Floats]  # the survivors' positions, fittest first, and their fitness


class Steps(NamedTuple):
    """The three steps of SPEA2's selection. Each takes the points as columns."""

    raw_fitness: Callable[[Floats, Floats], Floats]
    density: Callable[[Floats, Ints], Floats]
    truncate: Callable[[Floats, int], Ints]


SPEA2 = Steps(raw_fitness, density, truncate)


def _compare(
    F: Floats, CV: Floats, members: Ints, kind: Kind, normalize: bool, steps: Steps = SPEA2
) -> tuple[Floats, Floats]:
    """The members' coordinates for measuring distances, and their raw fitness R (eq. 8)."""
    columns = F.T.copy() if len(members) == len(F) else gather_columns(F, members)  # they ascend
    violation = CV[members]
    # An objective that is 0 throughout would change nothing.
    if kind == "augmented" and np.count_nonzero(violation):
        columns = np.concatenate((columns, np.minimum(violation, FAILED)[None]))
    raw = steps.raw_fitness(columns, violation if kind == "constrained" else np.zeros(len(members)))
    if normalize:
        normalise(columns, (raw == 0).nonzero()[0])
    return columns, raw


def fitness_of(
    F: Floats, CV: Floats, kind: Kind, normalize: bool = False, steps: Steps = SPEA2
) -> Floats:
    """Raw fitness plus density (eq. 10): lower is better, and below 1 means non-dominated."""
    everyone = np.arange(len(F))
    columns, raw = _compare(F, CV, everyone, kind, normalize, steps)
    return raw + steps.density(columns, everyone)


def relaxed_violation(CV: Floats, epsilon: float) -> Floats:
    """The violation, counted as 0 where it is at most ε."""
    return np.where(CV <= epsilon, 0.0, CV)


def fittest(
    columns: Floats, raw: Floats, n_keep: int, n_obj: int, steps: Steps = SPEA2
) -> Survivors:
    """SPEA2's environmental selection: the `n_keep` points of least fitness (eq. 10).

    If more than `n_keep` points are non-dominated, they are truncated in objective space.
    """
    contenders = (raw == 0).nonzero()[0]
    if len(contenders) > n_keep:
        contenders = contenders[steps.truncate(columns[:n_obj].take(contenders, 1), n_keep)]
    elif len(contenders) < n_keep:
        # Density is below 1, so only those within 1 of the last survivor's R need theirs.
        contenders = (raw - np.sort(raw)[min(n_keep, len(raw)) - 1] < 1).nonzero()[0]
    fitness = raw[contenders] + steps.density(columns, contenders)
    order = fitness.argsort(kind="stable")[:n_keep]
    return contenders[order], fitness[order]


def reduce_to(F: Floats, CV: Floats, n_keep: int, kind: Kind, normalize: bool = False) -> Survivors:
    """SPEA2's environmental selection among all rows of `F`."""
    return fittest(*_compare(F, CV, np.arange(len(F)), kind, normalize), n_keep, F.shape[1])


def feasible_first(
    feasible: Bools, n_keep: int, reduce: Callable[[Ints, int, bool], Survivors]
) -> Survivors:
    """Fill the places with feasible points, and those that are left with infeasible ones.

    `reduce(members, n, are_feasible)` chooses up to `n` members of one of the two groups. The
    fitness of infeasible survivors is raised, so that they rank behind all feasible ones.
    """
    members = feasible.nonzero()[0]
    if len(members) == 0:
        return reduce(np.arange(len(feasible)), n_keep, False)
    if len(members) == len(feasible):
        return reduce(members, n_keep, True)
    chosen, fitness = reduce(members, n_keep, True)
    kept = members[chosen]
    if len(kept) == min(n_keep, len(feasible)):
        return kept, fitness
    members = (~feasible).nonzero()[0]
    chosen, rest = reduce(members, n_keep - len(kept), False)
    return np.concatenate((kept, members[chosen])), np.concatenate((fitness, rest + fitness[-1]))


def epsilon_select(
    F: Floats,
    CV: Floats,
    n_keep: int,
    epsilon: float,
    feasible_kind: Kind = "augmented",
    normalize: bool = False,
    steps: Steps = SPEA2,
) -> Survivors:
    """EnvSel of Algorithm 1: SPEA2's selection, first among the points that are ε-feasible."""

    def reduce(members: Ints, n: int, are_feasible: bool) -> Survivors:
        kind = feasible_kind if are_feasible else "constrained"
        return fittest(*_compare(F, CV, members, kind, normalize, steps), n, F.shape[1], steps)

    return feasible_first(CV <= epsilon, n_keep, reduce)


def rated(points: Points, kind: Kind) -> Points:
    """The same points, carrying their fitness among each other."""
    return points.rated(fitness_of(points.F, points.CV, kind))


def spea2_survivors(candidates: Points, n_keep: int, kind: Kind) -> Points:
    """The points that `reduce_to` keeps, with their fitness."""
    return candidates.take(*reduce_to(candidates.F, candidates.CV, n_keep, kind))


def epsilon_survivors(candidates: Points, n_keep: int, epsilon: float) -> Points:
    """The points that `epsilon_select` keeps, with their fitness."""
    return candidates.take(*epsilon_select(candidates.F, candidates.CV, n_keep, epsilon))
