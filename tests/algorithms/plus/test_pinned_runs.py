"""Seeded runs of RDExPlus, pinned to its `revision`.

If a change moves these figures, raise `RDExPlus.revision` and put the new figures under it.

They must hold on another processor, where the last bits of a power or a matrix product differ. So
the problems use only sums and products, the runs are short, and the comparison has a tolerance.
Each run is also made with disturbed last bits, to show that the figures do not depend on them.
"""

import numpy as np
import pytest

from pymoo_rdex import RDExPlus
from tests.helpers import Mixed, Toy, solve

# The mean of each variable over all evaluated points.
PINNED = {
    3: {
        "inequalities": [0.579097, 0.598066, 0.45517],
        "equality": [0.401058, 0.532587, 0.31486],
        "mixed": [3.64, 0.356667, 3.673333, 0.239134],
    },
}


def bowls(X):
    return np.c_[((X - 0.2) * (X - 0.2)).sum(axis=1), ((X - 0.9) * (X - 0.7)).sum(axis=1)]


def made_problem(case, factor):
    def objectives(X):
        return factor * bowls(X)

    if case == "inequalities":
        return Toy(objectives, lambda X: np.c_[0.3 - X[:, 0] * X[:, 1], X[:, 2] - 0.6] / factor)
    if case == "equality":
        return Toy(objectives, None, lambda X: factor * (X[:, :1] * X[:, 1:2] - X[:, 2:]))
    return Mixed()


def mean_of_evaluated(case, factor=1.0):
    problem = made_problem(case, factor)
    solve(problem, RDExPlus(20), 300)
    return problem.seen.mean(axis=0)


@pytest.mark.parametrize("factor", [1.0, 1 + 3e-15])
@pytest.mark.parametrize("case", ["inequalities", "equality", "mixed"])
def test_a_seeded_run_is_that_of_its_revision(case, factor):
    expected = PINNED[RDExPlus.revision][case]
    assert mean_of_evaluated(case, factor) == pytest.approx(expected, abs=2e-6)
