"""Three sources of points: the best that the models know, corrections, and plain children."""

import numpy as np

from pymoo_rdex.algorithms.surrogate import gains
from pymoo_rdex.algorithms.surrogate.forecast import Candidates, Forecaster
from pymoo_rdex.algorithms.surrogate.models.training import MOST_POINTS
from pymoo_rdex.algorithms.surrogate.moves import Moves
from pymoo_rdex.algorithms.surrogate.projection import Projection
from pymoo_rdex.kernels.jit import Floats

POOL_SIZE = 40
_N_CHILDREN, _DECADES = 100, 2.5
_GENERATIONS, _MOST_GENERATIONS = 9, 24
_PROJECT_EVERY, _N_PROJECTED = 3, 40  # optima lie on limits, which random steps seldom hit
_N_COVERED, _LEAST_GAIN = 200, 1e-6
_N_CORRECTED = 10
_HOPE = -1.0  # a margin that lets a poor model of a constraint forbid little
_N_SIBLINGS, _N_BOLDEST, _PLAIN_DECADES = 30, 10, 1.5


def search_models(
    forecaster: Forecaster, pool: Floats, front: Floats, count: int
) -> tuple[Floats, Candidates]:
    """Evolve `pool` towards the largest gains over `front`. Return it, and all late candidates."""
    evidence, domain = forecaster.evidence, forecaster.domain
    moves, size = Moves(domain.variables, _DECADES, domain.rng), max(POOL_SIZE, 2 * count)
    mates = np.union1d(evidence.front_rows[-MOST_POINTS:], evidence.elite)
    start = np.vstack((pool, evidence.X[evidence.elite], domain.space.sample(size, domain.rng)))
    parents = forecaster.judged(start).best(front, size)
    project, broods = Projection(forecaster, parents.X), []

    for generation in range(_generations(len(evidence.X), count)):
        X, F = np.vstack((parents.X, evidence.X[mates])), np.vstack((parents.F, evidence.F[mates]))
        X = moves.children(X, F, len(parents), max(_N_CHILDREN, size))
        children = forecaster.judged(project(X) if evidence.n_eq else X)
        if evidence.n_ieq and not evidence.n_eq and generation % _PROJECT_EVERY == 0:
            outside = children.X[children.violation > 0][:_N_PROJECTED]
            children = Candidates.joined(children, forecaster.judged(project(outside)))
        broods.append(children)
        parents = Candidates.joined(parents, children).best(front, size)
    return parents.X, Candidates.joined(parents, *broods[-_GENERATIONS:])


def _generations(n_points: int, count: int) -> int:
    """More while the models are small and cheap. Fewer for single points, as the pool lives on."""
    affordable = np.clip(_GENERATIONS * MOST_POINTS // n_points, _GENERATIONS, _MOST_GENERATIONS)
    return int(affordable if count > 1 else affordable // 2)


def most_useful(found: Candidates, front: Floats, count: int) -> Candidates:
    """At most `count` candidates, which lower the IGD+ of `front` most if the models are right."""
    rows, gain = gains.ranked(found.F, found.violation, front, max(_N_COVERED, 2 * count))
    lacking = found.take(rows[gain > _LEAST_GAIN])
    return lacking.take(gains.best_cover(lacking.F, gains.distances_from(front, lacking.F), count))


def corrections(forecaster: Forecaster, front: Floats, count: int) -> Candidates:
    """The latest points that missed an equality, moved onto it.

    A model is best beside a known point, so each correction misses by less than the one before.
    """
    evidence = forecaster.evidence
    rows = np.arange(len(evidence.X))[-max(_N_CORRECTED, 2 * count) :]
    rows = rows[evidence.violations[rows] > 0]
    if count == 0 or len(rows) == 0 or not evidence.n_eq:
        return forecaster.judged(evidence.X[:0])
    X = evidence.X[rows[evidence.violations[rows].argsort(kind="stable")[:count]]]
    return most_useful(forecaster.judged(Projection(forecaster, X)(X)), front, count)


def screened_children(forecaster: Forecaster, front: Floats, count: int) -> Floats:
    """Children of the best evaluated points. Models that know nothing pick them at random.

    Only the boldest of each set of siblings compete, or the steps would shrink to nothing.
    """
    evidence, domain = forecaster.evidence, forecaster.domain
    if count == 0:
        return evidence.X[:0]
    moves, elite = Moves(domain.variables, _PLAIN_DECADES, domain.rng), evidence.elite
    X = moves.children(evidence.X[elite], evidence.F[elite], len(elite), count * _N_SIBLINGS)
    children, picks = forecaster.judged(X, _HOPE), [X[:0]]
    for rows in np.arange(len(X)).reshape(count, _N_SIBLINGS):
        rows = rows[np.argsort(-children.distance[rows], kind="stable")]
        for rivals in children.take(rows[:_N_BOLDEST]), children.take(rows):
            row = gains.ranked(gains.tilted(rivals.F), rivals.violation, gains.tilted(front), 1)[0]
            best = rivals.take(row)
            picks.append(domain.claim(best.X))
            if len(picks[-1]):
                front = best.added_to(front)
                break
    return np.vstack(picks)
