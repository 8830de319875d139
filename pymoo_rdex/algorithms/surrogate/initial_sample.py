"""The initial sample: the user's points, and a Latin hypercube (McKay et al., 1979)."""

import math

import numpy as np

from pymoo_rdex.algorithms.surrogate.domain import Domain
from pymoo_rdex.algorithms.surrogate.state import SurrogateState
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.models import Variables

# Of the budget. A small start is best, since the models' own points teach them more.
_USUAL_SHARE, _LARGEST_SHARE = 0.1, 0.25
_LEAST_SIZE = 4  # a model needs three points, and one may fail


def full_sample_size(variables: Variables) -> int:
    """A little more than a trend with squares needs."""
    return 2 * int(variables.free.sum()) + 3


def sample_size(variables: Variables, budget: float, batch_size: int) -> int:
    """From d + 1 to 2d + 3 points for d variables, as the budget allows, in whole batches.

    There is also a point for each option of a choice, since no model can predict an untried one.
    """
    size = np.clip(_USUAL_SHARE * budget, variables.free.sum() + 1, full_sample_size(variables))
    size = max(size, variables.span[variables.unordered].max(initial=0) + 1)
    size = min(size, max(_LARGEST_SHARE * budget, _LEAST_SIZE))
    return int(min(math.ceil(size / batch_size) * batch_size, budget))


def start_points(domain: Domain, given: Floats, size: int) -> tuple[Floats, Floats]:
    """The given points that are admissible, and a Latin hypercube that fills them up to `size`."""
    given = domain.claim(domain.repaired(given))
    if (n := size - len(given)) <= 0:
        return given, given[:0]
    strata = domain.rng.permuted(np.tile(np.arange(n), (given.shape[1], 1)), axis=1).T
    hypercube = domain.space.from_unit((strata + domain.rng.random(strata.shape)) / n)
    n_options = domain.variables.span + 1
    hypercube = np.where(
        domain.variables.unordered & (n_options <= n), strata % n_options, hypercube
    )
    # Moved inside the cheap rules, the barred rows would all lie on the border.
    hypercube = domain.claim(domain.repaired(hypercube[domain.violations(hypercube) == 0]))
    return given, np.vstack((hypercube, domain.claim_far_from_all(n - len(hypercube))))


def next_points(state: SurrogateState, domain: Domain, size: int, count: int) -> Floats:
    """Take up to `count` start points out of `state`. Results that came unasked count too."""
    given, hypercube = (X[domain.are_new(X)] for X in (state.given, state.hypercube))
    hypercube = hypercube[: max(size - domain.n_taken - len(given), 0)]
    n_from_hypercube = max(count - len(given), 0)
    state.given, state.hypercube = given[count:], hypercube[n_from_hypercube:]
    return domain.claim(np.vstack((given[:count], hypercube[:n_from_hypercube])))
