"""SDC's arguments. test_reference_values.py checks its values and fronts."""

import numpy as np
import pytest

from pymoo_rdex import SDC


@pytest.mark.parametrize("k", [0, 16, 2.5, "3", None, True])
def test_wrong_k_states_the_range(k):
    with pytest.raises(ValueError, match="from 1 to 15"):
        SDC(k)


def test_too_few_variables_states_the_least():
    assert SDC(2, n_var=23).evaluate(np.full(23, 0.5))[0].shape == (2,)
    with pytest.raises(ValueError, match="at least 23, got 22"):
        SDC(2, n_var=22)
