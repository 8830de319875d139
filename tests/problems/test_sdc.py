"""SDC against values computed with its authors' code; tests/data/README.md gives their origin."""

import csv
from pathlib import Path

import numpy as np
import pytest

from pymoo_rdex import SDC

every_problem = pytest.mark.parametrize("k", range(1, 16))


def reference_rows(name, k):
    with (Path(__file__).parents[1] / "data" / name).open() as file:
        return [row for row in csv.DictReader(file) if int(row["sdc"]) == k]


def matrix(lines):
    return np.array([line.split() for line in lines], dtype=float)


@every_problem
def test_values_match_the_reference(k):
    rows = reference_rows("sdc_values.csv", k)
    sizes = {row["n_var"] for row in rows}
    assert len(sizes) == 3
    for n_var in sizes:
        X, F, G = (matrix(row[c] for row in rows if row["n_var"] == n_var) for c in "xfg")
        before = X.copy()
        our_F, our_G = SDC(k, int(n_var)).evaluate(X)
        np.testing.assert_allclose(our_F, F, rtol=1e-9, atol=1e-9)
        np.testing.assert_allclose(our_G, G, rtol=1e-9, atol=1e-9)
        np.testing.assert_array_equal(X, before)


@every_problem
def test_front_matches_the_reference(k):
    (row,) = reference_rows("sdc_fronts.csv", k)
    front = SDC(k).pareto_front()
    assert len(front) == int(row["n_points"])
    np.testing.assert_allclose(front.sum(axis=0), matrix([row["column_sums"]])[0], rtol=1e-9)
    for point in matrix(row["sample"].split(";")):
        assert np.abs(front - point).max(axis=1).min() < 1e-9


@pytest.mark.parametrize("k", [0, 16, 2.5, "3", None, True])
def test_wrong_k_states_the_range(k):
    with pytest.raises(ValueError, match="from 1 to 15"):
        SDC(k)


def test_too_few_variables_states_the_least():
    assert SDC(2, n_var=23).evaluate(np.full(23, 0.5))[0].shape == (2,)
    with pytest.raises(ValueError, match="at least 23, got 22"):
        SDC(2, n_var=22)
