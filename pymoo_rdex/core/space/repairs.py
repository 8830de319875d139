"""A user's repair, which sees points as the problem does."""

from typing import Any

import numpy as np
from pymoo.core.population import Population
from pymoo.core.repair import NoRepair
from pymoo.operators.repair.rounding import RoundingRepair

from pymoo_rdex.core.space.encoding import Space


def is_idle(repair: Any, space: Space) -> bool:
    """Whether the repair would leave every point of the space as it is."""
    return type(repair) is NoRepair or (type(repair) is RoundingRepair and space.has_discrete)


def repaired(algorithm: Any, space: Space, pop: Population) -> Population:
    if is_idle(algorithm.repair, space):
        return pop
    context = {"random_state": algorithm.random_state, "algorithm": algorithm}
    if space.is_plain:
        return algorithm.repair(algorithm.problem, pop, **context)
    try:
        pop = algorithm.repair(algorithm.problem, pop, **context)
    except TypeError:
        if not isinstance(pop[0].X, np.ndarray):
            raise
        # A repair that was written for floats, and scales them in place, say.
        pop = algorithm.repair(algorithm.problem, pop.set(X=space.rows_of(pop)), **context)
    pop.set(X=space.decode(space.snap(space.rows_of(pop))))
    return pop
