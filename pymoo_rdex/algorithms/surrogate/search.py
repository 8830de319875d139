"""Three sources of points: the best that the models know, corrections, and plain children."""

import numpy as np

from pymoo_rdex.algorithms.surrogate import infill
from pymoo_rdex.algorithms.surrogate.models.training import MOST_POINTS
from pymoo_rdex.algorithms.surrogate.prediction import Candidates, Surrogate
from pymoo_rdex.algorithms.surrogate.projection import Projection
from pymoo_rdex.algorithms.surrogate.variation import Variation
from pymoo_rdex.kernels.jit import Floats

POPULATION_SIZE = 40
_N_CHILDREN, _DECADES = 100, 2.5
_GENERATIONS, _MOST_GENERATIONS = 9, 24
_PROJECT_EVERY, _N_PROJECTED = 3, 40  # optima lie on limits, which random steps seldom hit
_N_COVERED, _LEAST_GAIN = 200, 1e-6
_N_CORRECTED = 10
_HOPE = -1.0  # a margin that lets a poor model of a constraint forbid little
_N_SIBLINGS, _N_BOLDEST, _PLAIN_DECADES = 30, 10, 1.5


def search_models(
    surrogate: Surrogate, population: Floats, front: Floats, count: int
) -> tuple[Floats, Candidates]:
    """Evolve `population` towards the largest gains over `front`. Return it and late offspring."""
    observations, domain = surrogate.observations, surrogate.domain
    variation, size = (
        Variation(domain.variables, _DECADES, domain.rng),
        max(POPULATION_SIZE, 2 * count),
    )
    mates = np.union1d(observations.front_rows[-MOST_POINTS:], observations.elite)
    start = np.vstack(
        (population, observations.X[observations.elite], domain.space.sample(size, domain.rng))
    )
    parents = surrogate.assess(start).best(front, size)
    project, offspring = Projection(surrogate, parents.X), []

    for generation in range(_generations(len(observations.X), count)):
        X, F = (
            np.vstack((parents.X, observations.X[mates])),
            np.vstack((parents.F, observations.F[mates])),
        )
        X = variation.children(X, F, len(parents), max(_N_CHILDREN, size))
        children = surrogate.assess(project(X) if observations.n_eq else X)
        if observations.n_ieq and not observations.n_eq and generation % _PROJECT_EVERY == 0:
            outside = children.X[children.violation > 0][:_N_PROJECTED]
            children = Candidates.joined(children, surrogate.assess(project(outside)))
        offspring.append(children)
        parents = Candidates.joined(parents, children).best(front, size)
    return parents.X, Candidates.joined(parents, *offspring[-_GENERATIONS:])


def _generations(n_points: int, count: int) -> int:
    """More while the models are small and cheap. Fewer for single points."""
    affordable = np.clip(_GENERATIONS * MOST_POINTS // n_points, _GENERATIONS, _MOST_GENERATIONS)
    return int(affordable if count > 1 else affordable // 2)


def most_useful(found: Candidates, front: Floats, count: int) -> Candidates:
    """At most `count` candidates, which lower the IGD+ of `front` most if the models are right."""
    rows, gain = infill.ranked(found.F, found.violation, front, max(_N_COVERED, 2 * count))
    lacking = found.take(rows[gain > _LEAST_GAIN])
    return lacking.take(
        infill.best_cover(lacking.F, infill.distances_from(front, lacking.F), count)
    )


def corrections(surrogate: Surrogate, front: Floats, count: int) -> Candidates:
    """The latest points that missed an equality, moved onto it.

    A model is best beside a known point, so each correction misses by less than the one before.
    """
    observations = surrogate.observations
    rows = np.arange(len(observations.X))[-max(_N_CORRECTED, 2 * count) :]
    rows = rows[observations.violations[rows] > 0]
    if count == 0 or len(rows) == 0 or not observations.n_eq:
        return surrogate.assess(observations.X[:0])
    X = observations.X[rows[observations.violations[rows].argsort(kind="stable")[:count]]]
    return most_useful(surrogate.assess(Projection(surrogate, X)(X)), front, count)


def screened_children(surrogate: Surrogate, front: Floats, count: int) -> Floats:
    """Children of the best evaluated points. Models that know nothing pick them at random.

    Only the boldest of each set of siblings compete, or the steps would shrink to nothing.
    """
    observations, domain = surrogate.observations, surrogate.domain
    if count == 0:
        return observations.X[:0]
    variation, elite = Variation(domain.variables, _PLAIN_DECADES, domain.rng), observations.elite
    X = variation.children(
        observations.X[elite], observations.F[elite], len(elite), count * _N_SIBLINGS
    )
    children, picks = surrogate.assess(X, _HOPE), [X[:0]]
    for rows in np.arange(len(X)).reshape(count, _N_SIBLINGS):
        rows = rows[np.argsort(-children.distance[rows], kind="stable")]
        for rivals in children.take(rows[:_N_BOLDEST]), children.take(rows):
            row = infill.ranked(infill.tilted(rivals.F), rivals.violation, infill.tilted(front), 1)[
                0
            ]
            best = rivals.take(row)
            picks.append(domain.claim(best.X))
            if len(picks[-1]):
                front = best.added_to(front)
                break
    return np.vstack(picks)
