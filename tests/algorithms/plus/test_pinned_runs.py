"""Seeded runs of RDExPlus, pinned to its `revision`. Each reaches other parts and constants.

If a change moves these figures, raise `RDExPlus.revision` and put the new figures under it.

They must hold on another processor, where the last bits of a power or a matrix product differ. So
the problems use only sums and products, the runs are short, and the comparison has a tolerance.
Each run is also made with disturbed last bits, to show that the figures do not depend on them.
"""

import numpy as np
import pytest

from pymoo_rdex import RDExPlus
from tests.helpers import Mixed, Toy

# The mean of all variables over all evaluated points.
PINNED = {
    5: {
        "inequalities": 0.5237979,
        "equality": 0.4952078,
        "equalities": 0.47286,
        "bands": 0.5154761,
        "counts": 0.4310552,
        "no way out": 0.3341085,
        "settled": 0.573324,
        "decades": 0.4719966,
        "four objectives": 0.5392841,
        "failures": 0.3153187,
        "whole sums": 3.7983333,
        "whole numbers": 4.4431193,
        "long run": 0.4968038,
        "many generations": 0.4578618,
        "wide and linear": 0.3244425,
        "related bands": 0.515575,
        "flat at first": 0.6772995,
        "near miss": 0.3186728,
        "mixed": 2.1357544,
        "full front": 0.5159833,
        "refined front": 0.5394171,
        "thin bands": 0.5470829,
        "few successes": 0.419564,
    },
}


def bowls(X):
    X = X * np.sqrt(np.linspace(0.7, 1.3, X.shape[1]))  # so that no two points tie by symmetry
    return np.c_[((X - 0.2) * (X - 0.2)).sum(axis=1), ((X - 0.9) * (X - 0.7)).sum(axis=1)]


def curves(X):
    return np.c_[0.3 - X[:, 0] * X[:, 1], X[:, 2] - 0.6]


def saddles(X):
    return X[:, :2] * X[:, 1:3] - X[:, 3:5]


def counts(X):
    return np.c_[(X[:, :4] > 0.2).sum(axis=1), (X[:, 4:] < 0.8).sum(axis=1)] * 1.0


def failing(X):
    return np.where(X[:, :1] + X[:, 1:2] > 0.25, np.nan, bowls(X))


def case(F=bowls, G=None, H=None, pop_size=20, budget=300, stop=None, **more):
    """`stop` ends a run early, so that it has the settings of a long one."""
    return F, G, H, more, pop_size, budget, stop or budget


CASES = {
    "inequalities": case(G=curves, n_var=7, budget=1000),
    "equality": case(H=lambda X: X[:, :1] * X[:, 1:2] - X[:, 2:]),
    "equalities": case(H=saddles, n_var=11, budget=4000, stop=600),
    "bands": case(G=lambda X: abs(saddles(X)) - 1e-3, n_var=5, budget=900),
    "counts": case(G=counts, n_var=6, budget=1400, stop=700),
    "no way out": case(G=lambda X: bowls(X)[:, :1] + 0.01, budget=1400, stop=900),
    "settled": case(n_var=1, budget=4000, stop=2400),
    "decades": case(xl=np.array([0.006, 0.015, 0]), pop_size=100, budget=6000, stop=500),
    "four objectives": case(F=lambda X: np.c_[bowls(X), bowls(1 - X)], budget=280),
    "failures": case(F=failing, G=lambda X: X[:, :1] + X[:, 1:2] - 0.25, n_var=4),
    "whole sums": case(
        F=lambda X: bowls(X / 9),
        H=lambda X: X @ np.arange(3.0, 40, 4)[:, None] - 700,
        n_var=10,
        xu=9,
        vtype=int,
    ),
    "whole numbers": case(
        F=lambda X: bowls(X / 9), n_var=20, xu=9, vtype=int, pop_size=100, budget=10_000, stop=400
    ),
    "long run": case(G=curves, n_var=12, pop_size=400, budget=2_000_000, stop=1600),
    "many generations": case(
        G=lambda X: 0.2 + curves(X)[:, :1] * curves(X)[:, 1:], budget=10**5, stop=1600
    ),
    "wide and linear": case(H=lambda X: X.sum(axis=1, keepdims=True) - 20, n_var=100),
    "related bands": case(
        G=lambda X: abs(saddles(X) @ [[1, 1], [0, 0.6]]) - 1e-7, n_var=12, stop=600, budget=900
    ),
    "flat at first": case(
        F=lambda X: np.minimum(bowls(X), [0.2, 9]), n_var=6, budget=1000, stop=200
    ),
    "near miss": case(G=lambda X: bowls(X)[:, :1] + 7e-4, n_var=2, budget=2500, stop=1800),
    "mixed": case(),
    "full front": case(G=curves, pop_size=30, budget=10**5, stop=3000),
    "refined front": case(G=curves, pop_size=100, budget=10**5, stop=5000),
    "thin bands": case(G=lambda X: abs(saddles(X)) - 1e-7, n_var=12, budget=4000, stop=600),
    "few successes": case(
        F=lambda X: np.where(X[:, :1] > 0.25, np.nan, bowls(X)), budget=1000, stop=300
    ),
}


def mean_of_evaluated(name, factor=1.0):
    F, G, H, more, pop_size, budget, stop = CASES[name]
    problem = Mixed() if name == "mixed" else Toy(lambda X: factor * F(X), G, H, **more)
    algorithm = RDExPlus(pop_size).setup(problem, termination=("n_eval", budget), seed=1)
    while algorithm.evaluator.n_eval < stop:
        algorithm.next()
    return problem.seen.mean()


@pytest.mark.parametrize("factor", [1.0, 1 + 3e-15])
@pytest.mark.parametrize("name", CASES)
def test_a_seeded_run_is_that_of_its_revision(name, factor):
    expected = PINNED[RDExPlus.revision][name]
    assert mean_of_evaluated(name, factor) == pytest.approx(expected, abs=2e-6)
