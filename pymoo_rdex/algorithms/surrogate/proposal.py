"""The next points to evaluate. docs/surrogate.md describes the method."""

import numpy as np

from pymoo_rdex.algorithms.surrogate import search
from pymoo_rdex.algorithms.surrogate.domain import Domain
from pymoo_rdex.algorithms.surrogate.initial_sample import full_sample_size
from pymoo_rdex.algorithms.surrogate.models.failures import FailureModel, usable_points
from pymoo_rdex.algorithms.surrogate.models.outputs import OutputModels
from pymoo_rdex.algorithms.surrogate.models.selection import select_models
from pymoo_rdex.algorithms.surrogate.observations import Observations
from pymoo_rdex.algorithms.surrogate.prediction import Candidates, Surrogate
from pymoo_rdex.algorithms.surrogate.state import ModelState
from pymoo_rdex.core.proposals import Proposals
from pymoo_rdex.kernels.jit import Bools, Floats
from pymoo_rdex.points import Points

_LEAST_POINTS = 3  # usable ones, for any model
_MOST_PLAIN, _DOUBT_POWER = 0.8, 3  # the share of plain children at no trust, and how it rises
_CORRECTED = 0.6  # the most of the models' share
_OPTIMISTIC, _OPTIMISM = 0.25, 1.5  # so many proposals hope for so many usual errors
_PATIENCE = 2  # in initial samples without a feasible point
_RELAXED, _RELAXED_QUANTILE = 0.5, 0.5  # then so many proposals tolerate such a violation


@np.errstate(all="ignore")  # a wild model loses its contest, and a wild prediction ranks last
def propose(
    evaluated: Points, pending: Proposals, models: ModelState, domain: Domain, count: int
) -> Proposals:
    """Up to `count` new points. It replaces the fields of `models`."""
    points, usable = usable_points(evaluated)
    if len(points) < _LEAST_POINTS or not domain.variables.free.any():
        return Proposals.of(domain.claim_far_from_all(count))

    observations = _observations(points, domain)
    surrogate = _fit_models(observations, evaluated, usable, models, domain)
    front = surrogate.predict(pending.X).added_to(observations.front)
    share = 1 - _MOST_PLAIN * (1 - models.trust) ** _DOUBT_POWER
    n_trusted = int(share * count + domain.rng.random())  # right on average, also for one point

    trusted = _models_points(surrogate, models, pending, front, n_trusted)
    batch = Proposals.of(domain.claim(trusted.X), from_models=True)
    children = search.screened_children(surrogate, trusted.added_to(front), count - len(batch))
    batch += Proposals.of(children)
    return batch + Proposals.of(domain.claim_far_from_all(count - len(batch)))


def _models_points(
    surrogate: Surrogate, models: ModelState, pending: Proposals, front: Floats, count: int
) -> Candidates:
    """At most `count` points that the models expect to improve `front`."""
    n_corrected = int(_CORRECTED * count + surrogate.domain.rng.random())
    corrected = search.corrections(surrogate, front, n_corrected)
    if len(corrected) == count:
        return corrected
    front = corrected.added_to(front)
    models.population, found = search.search_models(surrogate, models.population, front, count)
    best = search.most_useful(found, front, count - len(corrected))
    if not (len(front) or len(best) or pending.from_models.any()):
        best = found.best(front, 1)  # nothing looks feasible: the least violation
    return Candidates.joined(corrected, best)


def _observations(points: Points, domain: Domain) -> Observations:
    """A run that stays infeasible also follows the objectives, which may lead past a barrier."""
    n_spread = full_sample_size(domain.variables)
    observations = Observations(points, n_spread)
    is_stuck = not observations.has_feasible and len(points) > _PATIENCE * n_spread
    if is_stuck and not observations.n_eq and domain.rng.random() < _RELAXED:
        observations.tolerate(float(np.quantile(observations.violations, _RELAXED_QUANTILE)))
    return observations


def _fit_models(
    observations: Observations, evaluated: Points, usable: Bools, models: ModelState, domain: Domain
) -> Surrogate:
    population = models.population[: search.POPULATION_SIZE]
    targets = (
        population if len(population) else observations.X[observations.elite]
    )  # where predictions will be needed
    training = observations.training(domain.variables, targets)
    if models.selected is None or not models.selected.still_hold(training, len(evaluated)):
        models.selected = select_models(training, len(evaluated), domain.rng)
    outputs = OutputModels(training, models.selected)
    models.errors = outputs.relative_errors()
    failures = None
    if not usable.all():
        failures = FailureModel(domain.variables, evaluated.X, ~usable, targets, domain.rng)
    optimism = _OPTIMISM if domain.rng.random() < _OPTIMISTIC else 0.0
    return Surrogate(observations, domain, outputs, failures, optimism)
