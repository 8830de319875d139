"""Three sources of new points: a search on the models, repairs of equalities, and offspring.

The search is differential evolution (Storn and Price, 1997) on the predictions. The offspring are
those of the best evaluated points, and the models only choose among them (pre-selection; Jin,
"Surrogate-assisted evolutionary computation", 2011).
"""

import numpy as np

from pymoo_rdex.algorithms.surrogate import infill
from pymoo_rdex.algorithms.surrogate.observations import MOST_POINTS
from pymoo_rdex.algorithms.surrogate.prediction import Candidates, Surrogate
from pymoo_rdex.algorithms.surrogate.projection import Projection
from pymoo_rdex.algorithms.surrogate.variation import Variation
from pymoo_rdex.kernels.jit import Floats

# The search on the models. Its sizes are limits on time; the population lives on between searches.
POPULATION_SIZE, _N_OFFSPRING = 40, 100
_GENERATIONS, _MOST_GENERATIONS = 9, 24
_PROJECT_EVERY, _N_PROJECTED = 3, 40  # optima lie on constraints, which random steps seldom hit
_N_FINALISTS = 200
_N_REPAIRED = 10  # the latest points that may be repaired: two usual batches
_DECADES = 2.5  # that the sizes of mutations span, down to about a thousandth of the range

# Pre-selection. The models are poor when it is needed, so they get only a small choice.
_N_SIBLINGS, _N_FARTHEST = 100, 33
_N_MUTANTS = 30  # of the siblings; they differ from their parent in a few variables only
_PRESELECTION_DECADES = 1.5  # a finer step is not worth an evaluation
_LENIENT_MARGIN = -1.0  # a poor model of a constraint should forbid little

# A numerical guard.
_LEAST_GAIN = 1e-6


def search_models(
    surrogate: Surrogate, population: Floats, front: Floats, count: int
) -> tuple[Floats, Candidates]:
    """Evolve `population` towards the largest gains over `front`.

    Returns the new population, and the candidates of the last generations.
    """
    observations, domain = surrogate.observations, surrogate.domain
    variation = Variation(domain.variables, _DECADES, domain.rng)
    size = max(POPULATION_SIZE, 2 * count)
    mates = np.union1d(observations.front_rows[-MOST_POINTS:], observations.elite)
    start = population, observations.X[observations.elite], domain.space.sample(size, domain.rng)
    parents = surrogate.assess(np.vstack(start)).best(front, size)
    project, generations = Projection(surrogate, parents.X), []

    for generation in range(_n_generations(len(observations.X), count)):
        X = np.vstack((parents.X, observations.X[mates]))
        F = np.vstack((parents.F, observations.F[mates]))
        X = variation.offspring(X, F, len(parents), max(_N_OFFSPRING, size))
        offspring = surrogate.assess(project(X) if observations.n_eq else X)
        if observations.n_ieq and not observations.n_eq and generation % _PROJECT_EVERY == 0:
            outside = offspring.X[offspring.violation > 0][:_N_PROJECTED]
            offspring = Candidates.joined(offspring, surrogate.assess(project(outside)))
        generations.append(offspring)
        parents = Candidates.joined(parents, offspring).best(front, size)
    return parents.X, Candidates.joined(parents, *generations[-_GENERATIONS:])


def _n_generations(n_points: int, count: int) -> int:
    """More while the models are small and cheap, and half as many for a single point."""
    affordable = max(_GENERATIONS * MOST_POINTS // n_points, _GENERATIONS)
    return min(affordable if count > 1 else affordable // 2, _MOST_GENERATIONS)


def most_useful(found: Candidates, front: Floats, count: int) -> Candidates:
    """At most `count` candidates, which are expected to lower the IGD+ of `front` most."""
    n_finalists = max(_N_FINALISTS, 2 * count)
    rows, gains = infill.ranked(found.F, found.violation, front, n_finalists, found.probability)
    finalists = found.take(rows[gains > _LEAST_GAIN])
    return finalists.take(infill.best_cover(finalists.F, front, count, finalists.probability))


def repaired_equalities(surrogate: Surrogate, front: Floats, count: int) -> Candidates:
    """The latest points that missed an equality, moved onto it.

    A model is best beside a known point, so each repair misses by less than the one before.
    """
    observations = surrogate.observations
    rows = np.arange(len(observations.X))[-max(_N_REPAIRED, 2 * count) :]
    rows = rows[observations.violations[rows] > 0]
    if count == 0 or len(rows) == 0 or not observations.n_eq:
        return surrogate.assess(observations.X[:0])
    X = observations.X[rows[observations.violations[rows].argsort(kind="stable")[:count]]]
    return most_useful(surrogate.assess(Projection(surrogate, X)(X)), front, count)


def preselected_offspring(surrogate: Surrogate, front: Floats, count: int) -> Floats:
    """Up to `count` offspring of the best evaluated points, each the best of many siblings.

    Only the siblings that lie farthest from the evaluated points compete, or the steps would
    shrink to nothing. The others are a reserve, in case none of those may be evaluated.
    """
    observations, domain = surrogate.observations, surrogate.domain
    variation = Variation(domain.variables, _PRESELECTION_DECADES, domain.rng)
    X, F = observations.X[observations.elite], observations.F[observations.elite]
    chosen = [X[:0]]
    for _ in range(count):
        crossed = variation.offspring(X, F, len(X), _N_SIBLINGS - _N_MUTANTS)
        mutants = variation.mutants(X, _N_MUTANTS)
        siblings = surrogate.assess(np.vstack((crossed, mutants)), _LENIENT_MARGIN)
        farthest = siblings.take(np.argsort(-siblings.distance, kind="stable")[:_N_FARTHEST])
        for rivals in farthest, siblings:
            tilted, tilted_front = infill.tilted(rivals.F), infill.tilted(front)
            row = infill.ranked(tilted, rivals.violation, tilted_front, 1, rivals.probability)[0]
            chosen.append(domain.claim(rivals.X[row]))
            if len(chosen[-1]):
                front = rivals.take(row).added_to(front)
                break
    return np.vstack(chosen)
