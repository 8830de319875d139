"""Pins the seeded runs of RDExSurrogate. A change that fails here must raise `revision`.

Processors round logarithms differently in the last bit. Now and then that turns a near tie in the
search, and the rest of the run differs. So each case has several very short runs, of which most
must agree. A change of the method alters nearly all the runs of at least one case.

`python -m tests.algorithms.surrogate.test_seeded_runs` prints the values for a new revision.
"""

import warnings

import numpy as np
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population

from pymoo_rdex import RDExSurrogate
from tests.helpers import Mixed, Toy

REVISION = 4
SEEDS = range(1, 5)
PINNED = {
    "an inequality": [22.8333, 28.6611, 33.8527, 24.0447],
    "one at a time": [21.1734, 21.2258, 21.1329, 21.776],
    "an equality": [24.3544, 22.3632, 24.7119, 23.2865],
    "failures": [23.2713, 31.4287, 33.139, 23.4531],
    "mixed variables": [241.4157, 235.5823, 263.8731, 249.7961],
    "many known points": [9.3516, 7.8451, 6.6792, 8.0396],
    "noise": [17.603, 43.4714, 22.7193, 32.4018],
    "never feasible": [60.3872, 60.3901, 55.788, 51.0856],
}


def wavy(X):
    x, y, z = X.T
    return np.column_stack((x + np.sin(3 * y) / 4, np.cos(2 * x) + y * np.exp(z)))


def ridge(X):
    return np.sin(X[:, :1] + 2 * X[:, 2:3]) - 0.8


def failing(X):
    return np.where(X[:, 1:2] > 0.7, np.nan, wavy(X))


def rippled(X):
    return wavy(X) + np.sin(1e3 * X[:, 1:].round(2)) / 3


def far_away(X):
    return 1.5 + np.sin(9 * X[:, :2] + 5 * X[:, 1:])


# The problem, the batch size, the evaluations to make, and the evaluated points to start from.
CASES = {
    "an inequality": (lambda: Toy(wavy, ridge), 5, 15, 0),
    "one at a time": (lambda: Toy(wavy, ridge), 1, 11, 0),
    "an equality": (lambda: Toy(wavy, None, ridge), 1, 10, 0),
    "failures": (lambda: Toy(failing, ridge), 5, 15, 0),
    "mixed variables": (Mixed, 5, 20, 0),
    "many known points": (lambda: Toy(wavy, ridge), 5, 5, 220),
    "noise": (lambda: Toy(rippled, ridge), 10, 30, 30),
    "never feasible": (lambda: Toy(wavy, far_away), 10, 30, 20),
}


def checksum(case, seed):
    """A weighted sum of the points that a run evaluates, which also depends on their order."""
    make_problem, batch_size, n_evals, n_known = CASES[case]
    problem, known = make_problem(), None
    if n_known:
        X = np.random.default_rng(seed).random((n_known, problem.n_var))
        known = Evaluator().eval(make_problem(), Population.new(X=X))
    algorithm = RDExSurrogate(batch_size, sampling=known)
    algorithm.setup(problem, termination=("n_eval", 100), seed=seed)
    while len(problem.seen) < n_evals:
        algorithm.next()
    values = problem.seen.ravel()
    return float(values @ np.linspace(1, 2, len(values)))


def test_the_pinned_runs_are_those_of_this_revision():
    assert RDExSurrogate.revision == REVISION


def test_seeded_runs_are_as_pinned():
    agreeing = {
        case: np.isclose([checksum(case, seed) for seed in SEEDS], pinned, rtol=0, atol=1e-3).mean()
        for case, pinned in PINNED.items()
    }
    assert min(agreeing.values()) > 0, agreeing
    assert np.mean(list(agreeing.values())) > 0.6, agreeing


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print({case: [round(checksum(case, seed), 4) for seed in SEEDS] for case in CASES})
