"""Real variables with names, and on a logarithmic scale, for every algorithm."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.variable import Real

from pymoo_rdex.core.space import space_of
from pymoo_rdex.log_real import LogReal
from tests.helpers import assert_same_run, solve


class Decades(ElementwiseProblem):
    """The best width is 1e-7, which a search on plain values would not find."""

    def __init__(self):
        variables = {"width": LogReal(bounds=(1e-9, 1e3)), "share": Real(bounds=(0, 1))}
        super().__init__(vars=variables, n_obj=2)
        self._widths = []

    def _evaluate(self, x, out, *args, **kwargs):
        self._widths.append(x["width"])
        out["F"] = [x["share"], 1 - x["share"] + (np.log10(x["width"]) + 7) ** 2]


def test_a_logarithmic_variable_is_searched_in_its_decades(make, fit, path):
    result = solve(Decades(), make(20, checkpoint=path), fit(600))
    widths = np.array(result.problem._widths)
    assert ((widths >= 1e-9) & (widths <= 1e3)).all()
    assert 0.2 < np.mean(widths[:20] < 1e-3) < 0.8
    assert 0.5e-7 < np.median([x["width"] for x in result.X]) < 2e-7
    np.testing.assert_array_equal(Decades().evaluate(result.X), result.F)
    assert_same_run(solve(Decades(), make(20, checkpoint=path), fit(600)), result)


@given(ends=st.lists(st.floats(1e-200, 1e200), min_size=2, max_size=2), seed=st.integers(0, 99))
def test_logarithms_go_to_plain_values_within_the_bounds_and_back_exactly(ends, seed):
    lower, upper = sorted(ends)
    space = space_of(Problem(vars={"a": LogReal(bounds=(lower, upper))}))
    X = np.vstack((*space.box, space.sample(20, np.random.default_rng(seed))))
    values = [x["a"] for x in space.decode(X)]
    assert lower <= min(values) <= max(values) == upper
    np.testing.assert_array_equal(space.encode(space.decode(X)), X)


def test_a_problem_that_takes_its_dicts_for_rows_is_told_so(make):
    class Indexing(Problem):
        def _evaluate(self, X, out, *args, **kwargs):
            out["F"] = X[:, 0]

    with pytest.raises(IndexError, match="each point is a dict"):
        solve(Indexing(vars={"a": Real(bounds=(0, 1))}), make(8), 16)
