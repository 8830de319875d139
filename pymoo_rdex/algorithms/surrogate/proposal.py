"""RDExSurrogate's method: from the evaluated points to the next ones. It is this project's own.

1. Fit a surrogate model to each output (`models/`).
2. Count the predictions for the pending points as a part of the front, so that the new points go
   elsewhere (the "kriging believer" of Ginsbourger, Le Riche and Carraro, 2010).
3. Search the models (`search.py`), and take the best candidates by the infill criterion
   (`infill.py`).
4. The less often such points have been an improvement, the more of the batch goes to offspring of
   the best evaluated points instead.
"""

import numpy as np
from numpy.random import Generator

from pymoo_rdex.algorithms.surrogate import search
from pymoo_rdex.algorithms.surrogate.domain import Domain
from pymoo_rdex.algorithms.surrogate.initial_sample import full_sample_size
from pymoo_rdex.algorithms.surrogate.models.failures import FailureModel, usable_points
from pymoo_rdex.algorithms.surrogate.models.outputs import OutputModels
from pymoo_rdex.algorithms.surrogate.models.selection import select_models
from pymoo_rdex.algorithms.surrogate.models.training import FEW_POINTS
from pymoo_rdex.algorithms.surrogate.observations import Observations
from pymoo_rdex.algorithms.surrogate.prediction import Candidates, Surrogate
from pymoo_rdex.algorithms.surrogate.state import ModelState
from pymoo_rdex.core.proposals import Proposals
from pymoo_rdex.kernels.jit import Bools, Floats
from pymoo_rdex.points import Points

_LEAST_POINTS = 3  # usable ones, for any model

# Tuned constants.
_MOST_OFFSPRING = 0.8  # their share of a batch at a trust of 0
_DISTRUST_POWER = 3  # the share rises with this power of 1 − trust
_POINTS_PER_SEARCH = 5  # a search takes about as long for this many points as for one
_MOST_REPAIRED = 0.6  # the largest share of the models' points that are repairs of equalities
_OPTIMISTIC_SHARE = 0.25  # of the proposals; they explore where the objectives are uncertain
_OPTIMISM = 1.5  # in standard deviations
# The least probability of feasibility that a candidate needs. A proposal is careful as often as the
# models' points succeed. A bold one may take a small chance of a large gain.
_CAREFUL, _BOLD = 0.6, 0.01
_PATIENCE = 2  # a run is stuck after this many initial samples without a feasible point
_RELAXED_SHARE = 0.5  # of the proposals of such a run
_RELAXED_QUANTILE = 0.5  # of the violations so far; those proposals tolerate as much


@np.errstate(all="ignore")  # a model that overflows is not selected, and such a point ranks last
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

    n_from_models = _n_from_models(models.trust, count, domain.rng)
    best = _best_on_models(surrogate, models, pending, front, n_from_models)
    batch = Proposals.of(domain.claim(best.X), from_models=True)
    offspring = search.preselected_offspring(surrogate, best.added_to(front), count - len(batch))
    batch += Proposals.of(offspring)
    return batch + Proposals.of(domain.claim_far_from_all(count - len(batch)))


def _n_from_models(trust: float, count: int, rng: Generator) -> int:
    """The models' share of `count` points, rounded at random to whole searches."""
    share = 1 - _MOST_OFFSPRING * (1 - trust) ** _DISTRUST_POWER
    unit = min(count, _POINTS_PER_SEARCH)
    return min(unit * int(share * count / unit + rng.random()), count) if share < 1 else count


def _best_on_models(
    surrogate: Surrogate, models: ModelState, pending: Proposals, front: Floats, count: int
) -> Candidates:
    """At most `count` points that the models expect to improve `front`."""
    n_repaired = int(_MOST_REPAIRED * count + surrogate.domain.rng.random())
    repaired = search.repaired_equalities(surrogate, front, n_repaired)
    if len(repaired) == count:
        return repaired
    front = repaired.added_to(front)
    models.population, found = search.search_models(surrogate, models.population, front, count)
    best = search.most_useful(found, front, count - len(repaired))
    if not (len(front) or len(best) or pending.from_models.any()):
        best = found.best(front, 1)  # nothing looks feasible, so take the least violation
    return Candidates.joined(repaired, best)


def _observations(points: Points, domain: Domain) -> Observations:
    """A run that stays infeasible also follows the objectives, which may lead past a barrier.

    This is the ε-constrained method of Takahama and Sakai (2006).
    """
    n_spread = full_sample_size(domain.variables)
    observations = Observations(points, n_spread)
    is_stuck = not observations.has_feasible and len(points) > _PATIENCE * n_spread
    if is_stuck and not observations.n_eq and domain.rng.random() < _RELAXED_SHARE:
        observations.tolerate(float(np.quantile(observations.violations, _RELAXED_QUANTILE)))
    return observations


def _fit_models(
    observations: Observations, evaluated: Points, usable: Bools, models: ModelState, domain: Domain
) -> Surrogate:
    targets = models.population[: search.POPULATION_SIZE]  # where predictions will be needed
    if len(targets) == 0:
        targets = observations.X[observations.elite]
    training = observations.training(domain.variables, targets)
    if models.selected is None or not models.selected.still_hold(training, len(evaluated)):
        models.selected = select_models(training, len(evaluated))
    outputs = OutputModels(training, models.selected)
    models.errors = outputs.relative_errors()
    failures = None
    if not usable.all():
        failures = FailureModel(domain.variables, evaluated.X, ~usable, targets, domain.rng)
    is_careful = observations.has_feasible and domain.rng.random() < models.trust
    # A few points that still succeed are too costly to spend on exploration.
    may_explore = len(evaluated) >= FEW_POINTS or not is_careful
    explores = may_explore and domain.rng.random() < _OPTIMISTIC_SHARE
    return Surrogate(
        observations,
        domain,
        outputs,
        failures,
        optimism=_OPTIMISM if explores else 0.0,
        least_probability=_CAREFUL if is_careful else _BOLD,
    )
