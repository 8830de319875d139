"""Both suites against values computed with PlatEMO; tests/data/README.md gives their origin."""

import csv

import numpy as np
import pytest

from pymoo_rdex import LIRCMOP, SDC
from tests.helpers import DATA

every_problem = pytest.mark.parametrize(
    ("suite", "k"), [*((SDC, k) for k in range(1, 16)), *((LIRCMOP, k) for k in range(1, 15))]
)


def reference_rows(suite, k, kind):
    name = suite.__name__.lower()
    with (DATA / f"{name}_{kind}.csv").open() as file:
        return [row for row in csv.DictReader(file) if int(row[name]) == k]


def matrix(lines):
    return np.array([line.split() for line in lines], dtype=float)


@every_problem
def test_values_match_the_reference(suite, k):
    rows = reference_rows(suite, k, "values")
    sizes = {row["n_var"] for row in rows}
    assert len(sizes) > 1
    for n_var in sizes:
        X, F, G = (matrix(row[c] for row in rows if row["n_var"] == n_var) for c in "xfg")
        before = X.copy()
        our_F, our_G = suite(k, int(n_var)).evaluate(X)
        np.testing.assert_allclose(our_F, F, rtol=1e-9, atol=1e-9)
        np.testing.assert_allclose(our_G, G, rtol=1e-9, atol=1e-9)
        np.testing.assert_array_equal(X, before)


@every_problem
def test_front_matches_the_reference(suite, k):
    (row,) = reference_rows(suite, k, "fronts")
    front = suite(k).pareto_front()
    assert len(front) == int(row["n_points"])
    np.testing.assert_allclose(front.sum(axis=0), matrix([row["column_sums"]])[0], rtol=1e-9)
    for point in matrix(row["sample"].split(";")):
        assert np.abs(front - point).max(axis=1).min() < 1e-9
