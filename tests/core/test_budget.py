"""`BudgetTermination` under pymoo's algorithms."""

import numpy as np
import pytest
from pymoo.algorithms.moo.gde3 import GDE3
from pymoo.algorithms.moo.nsde import NSDE
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.g3pcx import G3PCX
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.algorithms.soo.nonconvex.pso_ep import EPPSO

from pymoo_rdex import BudgetTermination, RDExPlus
from tests.helpers import Toy, solve


@pytest.mark.parametrize(
    ("make", "n_obj", "spent"),
    [
        *[(NSGA2, 2, 53), (SMSEMOA, 2, 53), (GA, 1, 53), (DE, 1, 53)],
        *[(GDE3, 2, 60), (NSDE, 2, 60), (EPPSO, 1, 60), (G3PCX, 1, 60)],
    ],
)
def test_the_last_generation_is_cut_only_where_that_is_possible(make, n_obj, spent):
    problem = Toy(F=lambda X: np.c_[X[:, 0] + X[:, 1], -X[:, 0]][:, :n_obj], G=None)
    result = solve(problem, make(pop_size=20), BudgetTermination(53))
    assert (len(problem.seen), len(result.pop)) == (spent, 20)


def test_our_algorithms_keep_their_n_offsprings():
    algorithm, sizes = RDExPlus(20), set()
    algorithm.n_offsprings = 20
    solve(Toy(), algorithm, 53, callback=lambda a: sizes.add(a.n_offsprings))
    assert sizes == {20}
