"""LIR-CMOP's arguments and names. test_reference_values.py checks its values and fronts."""

import numpy as np
import pytest

from pymoo_rdex import LIRCMOP
from pymoo_rdex.study.running.factories import problem_factories


@pytest.mark.parametrize("k", [0, 15, 2.5, "3", None, True])
def test_wrong_k_states_the_range(k):
    with pytest.raises(ValueError, match="from 1 to 14"):
        LIRCMOP(k)


@pytest.mark.parametrize("k", range(1, 15))
def test_the_fewest_variables_and_one_point(k):
    problem = LIRCMOP(k, n_var=3)
    F, G = problem.evaluate(np.full(3, 0.5))
    assert (F.shape, G.shape) == ((problem.n_obj,), (problem.n_ieq_constr,))
    with pytest.raises(ValueError, match="at least 3, got 2"):
        LIRCMOP(k, n_var=2)


def test_a_study_knows_the_suite():
    made = [make() for make in problem_factories("lircmop1-14,LIRCMOP2(n_var=10)").values()]
    assert [problem.name() for problem in made[:14]] == [f"LIRCMOP{k}" for k in range(1, 15)]
    assert (made[-1].k, made[-1].n_var) == (2, 10)
