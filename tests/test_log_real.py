import copy
import pickle

import numpy as np
import pytest
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Real
from pymoo.optimize import minimize

from pymoo_rdex import LogReal


def test_it_is_a_real_that_stays_logarithmic_in_copies():
    variable = LogReal(bounds=(1e-6, 1))
    for same in variable, copy.deepcopy(variable), pickle.loads(pickle.dumps(variable)):
        assert isinstance(same, LogReal)
        assert isinstance(same, Real)
        assert same.bounds == (1e-6, 1)
    assert not isinstance(Real(bounds=(1, 2)), LogReal)


@pytest.mark.parametrize("bounds", [None, (0, 1), (-2, -1), (2, 1), (1, np.inf), (1, None), (1,)])
def test_bad_bounds_are_refused(bounds):
    with pytest.raises(ValueError, match="positive, finite bounds"):
        LogReal(bounds=bounds)


def test_pymoos_mixed_variable_ga_samples_each_decade_and_mates():
    seen = []

    class Decades(ElementwiseProblem):
        def _evaluate(self, x, out):
            seen.append(x["r"])
            out["F"] = abs(np.log10(x["r"]) + 4) + x["x"]

    problem = Decades(vars={"r": LogReal(bounds=(1e-6, 1)), "x": Real(bounds=(0, 1))})
    result = minimize(problem, MixedVariableGA(pop_size=40), ("n_gen", 4), seed=1)
    assert 1e-4 < np.median(seen[:40]) < 1e-2
    assert 1e-5 < result.X["r"] < 1e-3
