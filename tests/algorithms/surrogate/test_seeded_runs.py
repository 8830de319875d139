"""Pins the seeded runs of RDExSurrogate. A change that fails here must raise `revision`.

Processors round logarithms differently in the last bit. Now and then that turns a near tie in the
search, and the rest of the run differs. So each case has several very short runs, of which most
must agree. Smooth outputs with many known points are avoided, since their models are so nearly
exact that rounding decides. A change of the method alters all the runs of at least one case.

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
    "many known points": [9.4545, 3.2113, 7.0428, 6.5409],
    "noise": [48.1998, 37.5153, 32.7012, 40.5537],
    "never feasible": [47.0113, 49.0471, 56.7656, 65.357],
    "soon stuck": [8.786, 11.6239, 13.367, 14.1802],
    "whole numbers": [4291.6102, 2661.6271, 5456.5593, 4126.8983],
    "codes": [77.7669, 68.3211, 66.4605, 90.3228],
    "tiny budget": [29.2048, 36.6169, 28.7196, 29.329],
    "small budget": [40.4315, 34.955, 38.7838, 41.6489],
    "seldom sound": [43.9524, 40.3576, 29.9723, 38.1928],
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


def jumping(X):
    return np.sin(1e3 * (X[:, :2] + X[:, 1:] / 3).round(2))


def seldom_sound(X):
    return np.where(X[:, :1] > 0.1, np.nan, wavy(X))


def case(make_problem, batch_size, n_evals, n_known=0, budget=100):
    """A run starts from `n_known` evaluated points, and stops after `n_evals` more."""
    return make_problem, batch_size, n_evals, n_known, budget


CASES = {
    "an inequality": case(lambda: Toy(wavy, ridge), 5, 15),
    "one at a time": case(lambda: Toy(wavy, ridge), 1, 11),
    "an equality": case(lambda: Toy(wavy, None, ridge), 1, 10),
    "failures": case(lambda: Toy(failing, ridge), 5, 15),
    "mixed variables": case(Mixed, 5, 20),
    "many known points": case(lambda: Toy(rippled, None), 5, 5, 220),
    "noise": case(lambda: Toy(rippled, None), 10, 30, 30),
    "never feasible": case(lambda: Toy(rippled, far_away), 10, 30, 20),
    "soon stuck": case(lambda: Toy(wavy, far_away), 2, 6, 10),
    "whole numbers": case(lambda: Toy(lambda X: jumping(X / 97), None, xu=99, vtype=int), 10, 20),
    "codes": case(lambda: Mixed([7, 1, 30, 4]), 2, 8, budget=20),
    "tiny budget": case(lambda: Toy(lambda X: wavy(X[:, :3]), n_var=8), 1, 5, budget=8),
    "small budget": case(lambda: Toy(lambda X: wavy(X[:, :3]), n_var=8), 1, 7, budget=24),
    "seldom sound": case(lambda: Toy(seldom_sound, ridge), 5, 20),
}


def checksum(name, seed):
    """A weighted sum of the points that a run evaluates, which also depends on their order."""
    make_problem, batch_size, n_evals, n_known, budget = CASES[name]
    problem, known = make_problem(), None
    if n_known:
        X = np.random.default_rng(seed).random((n_known, problem.n_var))
        known = Evaluator().eval(make_problem(), Population.new(X=X))
    algorithm = RDExSurrogate(batch_size, sampling=known)
    algorithm.setup(problem, termination=("n_eval", budget), seed=seed)
    while len(problem.seen) < n_evals:
        algorithm.next()
    values = problem.seen.ravel()
    return float(values @ np.linspace(1, 2, len(values)))


def test_the_pinned_runs_are_those_of_this_revision():
    assert RDExSurrogate.revision == REVISION


def test_seeded_runs_are_as_pinned():
    agreeing = {
        name: np.isclose([checksum(name, seed) for seed in SEEDS], pinned, rtol=0, atol=1e-3).mean()
        for name, pinned in PINNED.items()
    }
    assert min(agreeing.values()) > 0, agreeing
    assert np.mean(list(agreeing.values())) > 0.6, agreeing


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print({name: [round(checksum(name, seed), 4) for seed in SEEDS] for name in CASES})
