"""What the tests of RDExSurrogate share."""

import moocore
import numpy as np
from pymoo.core.evaluator import Evaluator

from pymoo_rdex import RDExSurrogate


def started(problem, budget=40, **options):
    return RDExSurrogate(**options).setup(problem, termination=("n_eval", budget), seed=1)


def evaluated(problem, pop):
    return Evaluator().eval(problem, pop)


def step(algorithm, problem):
    algorithm.tell(evaluated(problem, algorithm.ask()))


def assert_no_repeats(X):
    assert len(np.unique(X, axis=0)) == len(X)


def error(result, front=None):
    """IGD+, by default against the front of `Toy`."""
    return moocore.igd_plus(result.F, np.linspace((0, 1), (1, 0), 200) if front is None else front)
