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
_LEAST_GENERATIONS, _MOST_GENERATIONS = 10, 30  # the fewer points, the cheaper a prediction
_THIN = 0.03  # with a smaller share of feasible children, they are projected
_N_COVERED, _LEAST_GAIN = 200, 1e-6
_N_CORRECTED = 10
_N_SIBLINGS, _N_BOLDEST, _PLAIN_DECADES = 30, 10, 1.5


def search_models(
    forecaster: Forecaster, pool: Floats, front: Floats, count: int
) -> tuple[Floats, Candidates]:
    """Evolve `pool` towards the largest gains over `front`. Return it, and all late candidates."""
    evidence, domain = forecaster.evidence, forecaster.domain
    moves, size = Moves(domain.variables, _DECADES, domain.rng), max(POOL_SIZE, 2 * count)
    mates = np.union1d(evidence.front_rows[-MOST_POINTS:], evidence.elite)
    mates_X, mates_F = evidence.X[mates], evidence.F[mates]
    start = np.vstack((pool, evidence.X[evidence.elite], domain.space.sample(size, domain.rng)))
    parents = forecaster.judged(start).best(front, size)
    projection = Projection(forecaster, parents.X) if evidence.points.H.size else None

    affordable = _LEAST_GENERATIONS * MOST_POINTS // len(evidence.X)
    broods = []
    for _ in range(np.clip(affordable, _LEAST_GENERATIONS, _MOST_GENERATIONS)):
        X, F = np.vstack((parents.X, mates_X)), np.vstack((parents.F, mates_F))
        X = moves.children(X, F, len(parents), max(_N_CHILDREN, size))
        broods.append(children := forecaster.judged(projection(X) if projection else X))
        parents = Candidates.joined(parents, children).best(front, size)
        if not projection and evidence.n_ieq > 1 and (children.violation <= 0).mean() < _THIN:
            projection = Projection(forecaster, parents.X)
    return parents.X, Candidates.joined(parents, *broods[-_LEAST_GENERATIONS:])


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
    if len(rows) == 0 or evidence.points.H.size == 0:
        return forecaster.judged(evidence.X[:0])
    X = evidence.X[rows[evidence.violations[rows].argsort(kind="stable")[:count]]]
    return most_useful(forecaster.judged(Projection(forecaster, X)(X)), front, count)


def screened_children(forecaster: Forecaster, front: Floats, count: int) -> Floats:
    """Children of the best evaluated points. Models that know nothing pick them at random.

    Only the boldest of each set of siblings compete, or the steps would shrink to nothing.
    """
    evidence, domain = forecaster.evidence, forecaster.domain
    moves, elite = Moves(domain.variables, _PLAIN_DECADES, domain.rng), evidence.elite
    picks = [evidence.X[:0]]
    for _ in range(count):
        X = moves.children(evidence.X[elite], evidence.F[elite], len(elite), _N_SIBLINGS)
        siblings = forecaster.judged(X)
        boldest = siblings.take(np.argsort(-siblings.distance, kind="stable")[:_N_BOLDEST])
        best = boldest.best(front, 1)
        if len(claimed := domain.claim(best.X)) == 0:
            best = siblings.best(front, 1)
            claimed = domain.claim(best.X)
        picks.append(claimed)
        front = best.added_to(front)
    return np.vstack(picks)
