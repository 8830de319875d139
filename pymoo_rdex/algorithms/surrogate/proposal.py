"""The next points to evaluate. docs/surrogate.md describes the method."""

import numpy as np

from pymoo_rdex.algorithms.surrogate import search
from pymoo_rdex.algorithms.surrogate.design import full_design_size
from pymoo_rdex.algorithms.surrogate.domain import Domain
from pymoo_rdex.algorithms.surrogate.evidence import Evidence
from pymoo_rdex.algorithms.surrogate.forecast import Candidates, Forecaster
from pymoo_rdex.algorithms.surrogate.models.choosing import choose
from pymoo_rdex.algorithms.surrogate.models.failures import FailureModel, screened
from pymoo_rdex.algorithms.surrogate.models.outputs import OutputModels
from pymoo_rdex.algorithms.surrogate.state import Batch, Learning
from pymoo_rdex.kernels.jit import Bools, Floats
from pymoo_rdex.points import Points

_LEAST_POINTS = 3  # usable ones, for any model
_MOST_PLAIN, _DOUBT_POWER = 0.8, 3  # the share of plain children at no trust, and how it rises
_CORRECTED = 0.6  # the most of the models' share
_OPTIMISTIC, _OPTIMISM = 0.25, 1.5  # so many proposals hope for so many usual errors
_PATIENCE = 2  # in start designs without a feasible point
_RELAXED, _RELAXED_QUANTILE = 0.5, 0.5  # then so many proposals tolerate such a violation


@np.errstate(all="ignore")  # a wild model loses its contest, and a wild prediction ranks last
def propose(
    evaluated: Points, pending: Batch, learning: Learning, domain: Domain, count: int
) -> Batch:
    """Up to `count` new points. It replaces the fields of `learning`."""
    points, usable = screened(evaluated)
    if len(points) < _LEAST_POINTS or not domain.variables.free.any():
        return Batch.of(domain.claim_far_from_all(count))

    evidence = _evidence(points, domain)
    forecaster = _fit_models(evidence, evaluated, usable, learning, domain)
    front = forecaster.expected(pending.X).added_to(evidence.front)
    share = 1 - _MOST_PLAIN * (1 - learning.trust) ** _DOUBT_POWER
    n_trusted = int(share * count + domain.rng.random())  # right on average, also for one point

    trusted = _models_points(forecaster, learning, pending, front, n_trusted)
    batch = Batch.of(domain.claim(trusted.X), from_models=True)
    children = search.screened_children(forecaster, trusted.added_to(front), count - len(batch))
    batch += Batch.of(children)
    return batch + Batch.of(domain.claim_far_from_all(count - len(batch)))


def _models_points(
    forecaster: Forecaster, learning: Learning, pending: Batch, front: Floats, count: int
) -> Candidates:
    """At most `count` points that the models expect to improve `front`."""
    n_corrected = int(_CORRECTED * count + forecaster.domain.rng.random())
    corrected = search.corrections(forecaster, front, n_corrected)
    if len(corrected) == count:
        return corrected
    front = corrected.added_to(front)
    learning.pool, found = search.search_models(forecaster, learning.pool, front, count)
    best = search.most_useful(found, front, count - len(corrected))
    if not (len(front) or len(best) or pending.from_models.any()):
        best = found.best(front, 1)  # nothing looks feasible: the least violation
    return Candidates.joined(corrected, best)


def _evidence(points: Points, domain: Domain) -> Evidence:
    """A run that stays infeasible also follows the objectives, which may lead past a barrier."""
    n_spread = full_design_size(domain.variables)
    evidence = Evidence(points, n_spread)
    is_stuck = not evidence.has_feasible and len(points) > _PATIENCE * n_spread
    if is_stuck and not evidence.n_eq and domain.rng.random() < _RELAXED:
        evidence.tolerate(float(np.quantile(evidence.violations, _RELAXED_QUANTILE)))
    return evidence


def _fit_models(
    evidence: Evidence, evaluated: Points, usable: Bools, learning: Learning, domain: Domain
) -> Forecaster:
    pool = learning.pool[: search.POOL_SIZE]
    targets = pool if len(pool) else evidence.X[evidence.elite]  # where predictions will be needed
    training = evidence.training(domain.variables, targets)
    if learning.choices is None or not learning.choices.still_hold(training, len(evaluated)):
        learning.choices = choose(training, len(evaluated), domain.rng)
    outputs = OutputModels(training, learning.choices)
    learning.errors = outputs.relative_errors()
    failures = None
    if not usable.all():
        failures = FailureModel(domain.variables, evaluated.X, ~usable, targets, domain.rng)
    optimism = _OPTIMISM if domain.rng.random() < _OPTIMISTIC else 0.0
    return Forecaster(evidence, domain, outputs, failures, optimism)
