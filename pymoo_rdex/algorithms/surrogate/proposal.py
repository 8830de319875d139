"""The next points to evaluate. docs/surrogate.md describes the method."""

import numpy as np

from pymoo_rdex.algorithms.surrogate import search
from pymoo_rdex.algorithms.surrogate.design import full_design_size
from pymoo_rdex.algorithms.surrogate.domain import Domain
from pymoo_rdex.algorithms.surrogate.evidence import Evidence, are_usable
from pymoo_rdex.algorithms.surrogate.forecast import Forecaster
from pymoo_rdex.algorithms.surrogate.models.choosing import choose
from pymoo_rdex.algorithms.surrogate.models.failures import FailureModel
from pymoo_rdex.algorithms.surrogate.models.outputs import OutputModels
from pymoo_rdex.algorithms.surrogate.state import Batch, Learning
from pymoo_rdex.kernels.jit import Bools
from pymoo_rdex.points import Points

_LEAST_POINTS = 3  # usable ones, for any model
_MOST_PLAIN, _DOUBT_POWER = 0.8, 3  # the share of plain children at no trust, and how it rises
_CORRECTED = 0.6  # the most of the models' share
_PATIENCE = 2  # in start designs without a feasible point
_RELAXED, _RELAXED_QUANTILE = 0.5, 0.5  # then so many proposals tolerate such a violation


@np.errstate(all="ignore")  # a wild model loses its contest, and a wild prediction ranks last
def propose(
    evaluated: Points, pending: Batch, learning: Learning, domain: Domain, count: int
) -> Batch:
    """Up to `count` new points. It replaces the fields of `learning`."""
    usable = are_usable(evaluated)
    if usable.sum() < _LEAST_POINTS or not domain.variables.free.any():
        return Batch.of(domain.claim_far_from_all(count))

    evidence = _evidence(evaluated.take(usable.nonzero()[0]), domain)
    forecaster = _fit_models(evidence, evaluated, usable, learning, domain)
    front = forecaster.expected(pending.X).added_to(evidence.front)
    share = 1 - _MOST_PLAIN * (1 - learning.trust) ** _DOUBT_POWER
    n_trusted = int(share * count + domain.rng.random())

    corrected = search.corrections(forecaster, front, int(_CORRECTED * count + domain.rng.random()))
    front = corrected.added_to(front)
    learning.pool, found = search.search_models(forecaster, learning.pool, front, count)
    best = search.most_useful(found, front, n_trusted - len(corrected))
    if n_trusted and not len(front) and not len(best) and not pending.from_models.any():
        best = found.best(front, 1)  # nothing looks feasible: the least violation

    batch = Batch.of(domain.claim(np.vstack((corrected.X, best.X))), from_models=True)
    batch += Batch.of(
        search.screened_children(forecaster, best.added_to(front), count - len(batch))
    )
    return batch + Batch.of(domain.claim_far_from_all(count - len(batch)))


def _evidence(points: Points, domain: Domain) -> Evidence:
    """A run that stays infeasible also follows the objectives, which may lead past a barrier."""
    n_spread = full_design_size(domain.variables)
    evidence = Evidence(points, n_spread)
    is_stuck = not evidence.has_feasible and len(points) > _PATIENCE * n_spread
    if is_stuck and not points.H.size and domain.rng.random() < _RELAXED:
        evidence.tolerate(float(np.quantile(evidence.violations, _RELAXED_QUANTILE)))
    return evidence


def _fit_models(
    evidence: Evidence, evaluated: Points, usable: Bools, learning: Learning, domain: Domain
) -> Forecaster:
    targets = (
        learning.pool[: search.POOL_SIZE] if len(learning.pool) else evidence.X[evidence.elite]
    )
    training = evidence.training(domain.variables, targets)
    if learning.choices is None or not learning.choices.still_hold(training, len(evaluated)):
        learning.choices = choose(training, len(evaluated), domain.rng)
    outputs = OutputModels(training, learning.choices)
    learning.errors = outputs.relative_errors()
    if usable.all():
        return Forecaster(evidence, domain, outputs, None)
    failures = FailureModel(domain.variables, evaluated.X, ~usable, targets, domain.rng)
    return Forecaster(evidence, domain, outputs, failures)
