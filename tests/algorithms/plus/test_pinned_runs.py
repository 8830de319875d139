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
    6: {
        "inequalities": 0.5234521,
        "equality": 0.4851808,
        "equalities": 0.4879221,
        "bands": 0.4543152,
        "counts": 0.438224,
        "no way out": 0.2860619,
        "settled": 0.5771475,
        "decades": 0.465903,
        "four objectives": 0.5296404,
        "failures": 0.3357394,
        "whole sums": 4.087,
        "whole numbers": 4.062093,
        "long run": 0.4981311,
        "many generations": 0.4577394,
        "wide and linear": 0.3244425,
        "related bands": 0.5013696,
        "flat at first": 0.7896192,
        "long searches": 0.4133522,
        "alike bands": 0.3927605,
        "many searches": 0.5203254,
        "still members": 0.2909677,
        "crowded members": 0.4311549,
        "late rest": 0.783396,
        "nothing to gain": 0.5943807,
        "lagging search": 0.39195,
        "two successes": 0.3185237,
        "small region": 0.3600218,
        "near miss": 0.2764315,
        "mixed": 2.0552525,
        "full front": 0.5229301,
        "early rest": 0.5692192,
        "thin bands": 0.5249542,
        "few successes": 0.4129564,
    },
}


def bowls(X):
    X = X * np.sqrt(np.linspace(0.7, 1.3, X.shape[1]))  # so that no two points tie by symmetry
    return np.c_[((X - 0.2) * (X - 0.2)).sum(axis=1), ((X - 0.9) * (X - 0.7)).sum(axis=1)]


def curves(X):
    return np.c_[0.3 - X[:, 0] * X[:, 1], X[:, 2] - 0.6]


def ridges(X):
    return 0.2 + curves(X)[:, :1] * curves(X)[:, 1:]


def surface(X):
    return X[:, :1] * X[:, 1:2] - X[:, 2:]


def saddles(X):
    return X[:, :2] * X[:, 1:3] - X[:, 3:5]


def related_bands(X):
    return abs(saddles(X) @ [[1, 1], [0, 0.6]]) - 1e-7


def never_met(X):
    return bowls(X)[:, :1] + 0.01


def corner(X):
    return X[:, :1] + X[:, 1:2] - 0.25


def counts(X):
    return np.c_[(X[:, :4] > 0.2).sum(axis=1), (X[:, 4:] < 0.8).sum(axis=1)] * 1.0


def failing(X):
    return np.where(X[:, :1] + X[:, 1:2] > 0.25, np.nan, bowls(X))


def narrow(X):
    return np.where(X[:, :1] > 0.25, np.nan, bowls(X))


def case(F=bowls, G=None, H=None, pop_size=20, budget=300, stop=None, seed=1, **more):
    """`stop` ends a run early, so that it has the settings of a long one."""
    return F, G, H, more, pop_size, budget, stop or budget, seed


CASES = {
    "inequalities": case(G=curves, n_var=7, budget=1000),
    "equality": case(H=surface),
    "equalities": case(H=saddles, n_var=11, budget=4000, stop=600),
    "bands": case(G=lambda X: abs(saddles(X)) - 1e-3, n_var=5, budget=900, seed=2),
    "counts": case(G=counts, n_var=6, budget=1400, stop=700, seed=5),
    "no way out": case(G=never_met, budget=1400, stop=900),
    "settled": case(n_var=1, budget=4000, stop=2400),
    "decades": case(xl=np.array([0.006, 0.015, 0]), pop_size=100, budget=6000, stop=500, seed=2),
    "four objectives": case(F=lambda X: np.c_[bowls(X), bowls(1 - X)], budget=280),
    "failures": case(F=failing, G=corner, n_var=4),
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
    "many generations": case(G=ridges, budget=10**5, stop=1600),
    "wide and linear": case(H=lambda X: X.sum(axis=1, keepdims=True) - 20, n_var=100),
    "related bands": case(G=related_bands, n_var=5, budget=2000, stop=1600, seed=9),
    "flat at first": case(F=lambda X: np.minimum(bowls(X), [0.2, 9]), n_var=5, budget=2000, seed=5),
    "long searches": case(H=saddles, n_var=5, budget=4000, stop=600, seed=3),
    "alike bands": case(G=related_bands, n_var=5, budget=4000, stop=2400, seed=3),
    "many searches": case(H=surface, pop_size=40, budget=10_000, stop=600, seed=9),
    "still members": case(G=never_met, pop_size=100, budget=1000, seed=3),
    "crowded members": case(H=saddles, n_var=8, pop_size=8, budget=2000, stop=1000, seed=7),
    "late rest": case(G=ridges, pop_size=8, budget=600, seed=4),
    "nothing to gain": case(n_var=1, pop_size=8, budget=600, seed=4),
    "lagging search": case(F=narrow, n_var=5, pop_size=12, budget=10_000, stop=1000, seed=8),
    "two successes": case(F=failing, G=corner, n_var=4, pop_size=40, budget=1000, seed=5),
    "small region": case(G=lambda X: X.sum(axis=1, keepdims=True) - 0.7, budget=100, seed=9),
    "near miss": case(G=lambda X: bowls(X)[:, :1] + 7e-4, n_var=2, budget=2500, stop=1800),
    "mixed": case(),
    "full front": case(G=curves, pop_size=30, budget=10**5, stop=3000),
    "early rest": case(G=curves, budget=10_000, stop=1600, seed=3),
    "thin bands": case(G=lambda X: abs(saddles(X)) - 1e-7, n_var=12, budget=4000, stop=600),
    "few successes": case(F=narrow, budget=1000, stop=300),
}


def mean_of_evaluated(name, factor=1.0):
    F, G, H, more, pop_size, budget, stop, seed = CASES[name]
    problem = Mixed() if name == "mixed" else Toy(lambda X: factor * F(X), G, H, **more)
    algorithm = RDExPlus(pop_size).setup(problem, termination=("n_eval", budget), seed=seed)
    while algorithm.evaluator.n_eval < stop:
        algorithm.next()
    return problem.seen.mean()


@pytest.mark.filterwarnings("ignore:.*(evaluations failed|no feasible point)")
@pytest.mark.parametrize("factor", [1.0, 1 + 3e-15])
@pytest.mark.parametrize("name", CASES)
def test_a_seeded_run_is_that_of_its_revision(name, factor):
    expected = PINNED[RDExPlus.revision][name]
    assert mean_of_evaluated(name, factor) == pytest.approx(expected, abs=2e-6)
