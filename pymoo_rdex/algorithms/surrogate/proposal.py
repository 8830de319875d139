"""RDExSurrogate's method: from the evaluated points to the next ones. It is this project's own.

1. Fit a surrogate model to each output (`outputs.py`), and correct it by the errors of its earlier
   predictions (`calibration.py`).
2. Count the predictions for the pending points as a part of the front, so that the new points go
   elsewhere (the "kriging believer" of Ginsbourger, Le Riche and Carraro, 2010).
3. Search the models (`search.py`), and take the best candidates by the infill criterion
   (`infill.py`).
4. The less often such points have been an improvement, the more of the batch goes to offspring of
   the best evaluated points instead.
"""

import numpy as np

from pymoo_rdex.algorithms.surrogate import search
from pymoo_rdex.algorithms.surrogate.calibration import Calibration, Forecasts
from pymoo_rdex.algorithms.surrogate.domain import Domain
from pymoo_rdex.algorithms.surrogate.initial_sample import full_sample_size
from pymoo_rdex.algorithms.surrogate.observations import Observations
from pymoo_rdex.algorithms.surrogate.outputs import OutputModels, select_models
from pymoo_rdex.algorithms.surrogate.prediction import Candidates, Surrogate
from pymoo_rdex.algorithms.surrogate.state import ModelState
from pymoo_rdex.core.proposals import Proposals
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.models.process import one_thread
from pymoo_rdex.points import Points

# Offspring need no good model, but gain slowly. So their share stays small until trust is low.
_MOST_OFFSPRING, _DISTRUST_POWER = 0.8, 3  # the share is the first × (1 − trust) ** the second
_MOST_REPAIRED = 0.6  # of the models' points; the others open new parts of the front
_PATIENCE = 2  # a run is stuck after this many initial samples without a feasible point
_NOISY = 0.25  # the share of the variance of its model's errors that makes an objective noisy


@np.errstate(all="ignore")  # a model that overflows is not selected, and such a point ranks last
def propose(
    evaluated: Points, pending: Proposals, models: ModelState, domain: Domain, count: int
) -> Proposals:
    """Up to `count` new points. It replaces the fields of `models`."""
    observations = Observations(evaluated, domain) if len(evaluated) else None
    if not (observations and observations.teach_something and domain.variables.free.any()):
        return Proposals.of(domain.claim_far_from_all(count))
    with one_thread():
        return _from_models(_fit_models(observations, models, domain), pending, models, count)


def _from_models(
    surrogate: Surrogate, pending: Proposals, models: ModelState, count: int
) -> Proposals:
    observations, domain = surrogate.observations, surrogate.domain
    front = surrogate.predict(pending.X).added_to(observations.front)

    share = 1 - _MOST_OFFSPRING * (1 - models.trust) ** _DISTRUST_POWER
    n_from_models = int(share * count + domain.rng.random())
    best = _best_on_models(surrogate, models, pending, front, n_from_models)
    batch = Proposals.of(domain.claim(best.X), from_models=True)
    offspring = search.preselected_offspring(surrogate, best.added_to(front), count - len(batch))
    batch += Proposals.of(offspring)
    forecasts = Forecasts(batch.X, np.array(surrogate.outputs.predict(batch.X)))
    models.forecasts = forecasts.after(models.forecasts, len(pending))
    return batch + Proposals.of(domain.claim_far_from_all(count - len(batch)))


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


def _relax_if_stuck(observations: Observations, domain: Domain) -> None:
    """A run that stays infeasible also follows the objectives, which may lead past a barrier.

    Half of its proposals tolerate the median violation. This is the ε-constrained method of
    Takahama and Sakai (2006).
    """
    is_late = len(observations.X) > _PATIENCE * full_sample_size(domain.variables)
    is_stuck = is_late and not observations.has_feasible and not observations.n_eq
    if is_stuck and domain.rng.random() < 0.5:
        epsilon = float(np.median(observations.violations))
        observations.rank(observations.objectives, epsilon)


def _smooth_noise(observations: Observations, outputs: OutputModels, domain: Domain) -> None:
    """With noise, the observed front is made of the luckiest results, and nothing would beat it."""
    n_obj = observations.n_obj
    if (is_noisy := (outputs.noise_shares[:n_obj] > _NOISY) & ~domain.cheap_columns[:n_obj]).any():
        smoothed = outputs.predict(observations.X).medians[:n_obj].T
        observations.rank(
            np.where(is_noisy, smoothed, observations.objectives), observations.epsilon
        )


def _fit_models(observations: Observations, models: ModelState, domain: Domain) -> Surrogate:
    _relax_if_stuck(observations, domain)
    targets = models.population[: search.POPULATION_SIZE]  # where predictions will be needed
    if len(targets) == 0:
        targets = observations.X[observations.elite]
    training, n_points = observations.training(targets), len(observations.X)
    if models.selected is None or not models.selected.still_hold(training, n_points):
        models.selected = select_models(training, n_points)
    outputs = OutputModels(training, models.selected)
    errors, columns = np.zeros(len(domain.cheap_columns)), observations.columns
    errors[columns] = outputs.relative_errors()[: len(columns)]
    models.errors = errors * ~domain.cheap_columns
    _smooth_noise(observations, outputs, domain)
    calibration = Calibration(models.forecasts, observations.all_X, observations.values)
    is_careful = observations.has_feasible and domain.rng.random() < models.trust
    return Surrogate(observations, domain, outputs, calibration, is_careful)
