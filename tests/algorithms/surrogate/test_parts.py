"""The kernels against NumPy twins, and the models on functions that they should know."""

import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from pymoo_rdex.algorithms.surrogate import infill
from pymoo_rdex.algorithms.surrogate.models import algebra, rbf
from pymoo_rdex.algorithms.surrogate.models.failures import usable_points
from pymoo_rdex.algorithms.surrogate.models.outputs import OutputModels
from pymoo_rdex.algorithms.surrogate.models.selection import select_models
from pymoo_rdex.algorithms.surrogate.models.training import (
    MOST_POINTS,
    TrainingData,
    informative_rows,
)
from pymoo_rdex.algorithms.surrogate.variables import Variables
from pymoo_rdex.core.space import space_of
from pymoo_rdex.points import Points
from tests.helpers import Toy

seeds, sizes = st.integers(0, 2**32 - 1), st.integers(1, 9)


@given(seed=seeds, n=sizes, m=sizes, width=sizes)
def test_the_matrix_kernels_agree_with_numpy(seed, n, m, width):
    rng = np.random.default_rng(seed)
    U, V, w = rng.normal(size=(n, width)), rng.normal(size=(m, width)), rng.random(5)
    dots, gaps = U @ V.T, abs(U[:, None] - V)
    trend = 1 + dots + w[0] * U**2 @ V.T**2 + w[1] * dots**2
    rest = w[2] * cdist(U, V) ** 3 + (w[3] * gaps**3 - w[4] * gaps).sum(axis=2)
    assert algebra.covariances(U, V, w) == pytest.approx(trend + rest)
    assert algebra.product(U, V.T) == pytest.approx(dots)
    assert algebra.squared_distances(U, V) == pytest.approx(cdist(U, V, "sqeuclidean"))
    root = np.linalg.cholesky(U @ U.T + 0.1 * np.eye(n))
    assert algebra.inverse_root(U @ U.T, 0.1) == pytest.approx(np.linalg.inv(root))


@given(seed=seeds, n=sizes, n_front=sizes, n_obj=st.integers(1, 4))
def test_each_ranked_point_has_the_largest_gain_left(seed, n, n_front, n_obj):
    rng = np.random.default_rng(seed)
    F, front = rng.random((n, n_obj)), rng.random((n_front, n_obj))
    violation = np.maximum(rng.normal(-1, 1, n), 0)
    rows, found = infill.ranked(F, violation, front, n)
    assert sorted(rows) == list(range(n))
    assert (np.diff(violation[rows]) >= 0).all()
    rows = rows[violation[rows] == 0]
    for k, row in enumerate(rows):
        leads = front[:, None] - F[rows[k:]]
        ahead = np.linalg.norm(np.maximum(leads, 0), axis=2)
        left = (ahead + np.minimum(leads.max(axis=2), 0)).min(axis=0)
        assert found[k] == pytest.approx(left[0])
        assert found[k] > left.max() - 1e-3
        front = np.vstack((front, F[row]))


def test_the_first_point_of_a_cover_lowers_igd_plus_most():
    F, front = np.random.default_rng(0).dirichlet((1, 3), 30), np.array([[0, 1.0], [1, 0]])
    errors = [moocore.igd_plus(np.vstack((front, f)), F) for f in F]
    assert infill.best_cover(F, infill.distances_from(front, F), 3)[0] == np.argmin(errors)


def test_leave_one_out_errors_are_those_of_fits_without_each_point():
    X = np.random.default_rng(0).random((15, 2))
    values = np.sin(5 * X[:, 0] * X[:, 1])[None]
    errors = rbf.RBFSystem(rbf.SMOOTH, X).fit(values)[1]
    for i in range(15):
        system = rbf.RBFSystem(rbf.SMOOTH, np.delete(X, i, axis=0))
        guess = system.predict(system.fit(np.delete(values, i, axis=1))[0], X[[i]])
        assert errors[0, i] == pytest.approx(values[0, i] - guess[0, 0], abs=0.01)


@pytest.mark.parametrize(
    ("function", "tolerance"),
    [
        (lambda X: 3e8 * X[:, 0] / (X[:, 1] * X[:, 2] ** 3) - 13_600, 1e-3),
        (lambda X: 1 - X[:, 0] ** 3 * X[:, 1], 1e-6),
        (lambda X: X[:, 0] * X[:, 1] - (X[:, 2] - 5) ** 2, 1e-6),
    ],
    ids=["a stress limit", "a ratio", "a quadratic"],
)
def test_common_responses_are_learnt_from_twenty_points(function, tolerance):
    rng, variables = np.random.default_rng(0), Variables(space_of(Toy(xl=0.5, xu=10)))
    X, others = rng.uniform(0.5, 10, (20, 3)), rng.uniform(1, 10, (50, 3))
    training = TrainingData(variables, X, function(X)[None], 1, np.ones(20, bool))
    models = OutputModels(training, select_models(training, 20, rng))
    errors = abs(models.predict(others, np.zeros((1, 50)))[:, 0] - function(others))
    assert np.median(errors / abs(function(others))) < tolerance


def test_the_training_points_hold_the_near_ones_and_a_sketch_of_the_rest():
    rng = np.random.default_rng(0)
    features = np.vstack((rng.random((300, 2)), 0.5 + 1e-3 * rng.normal(size=(900, 2))))
    rows = informative_rows(features, np.array([[0.5, 0.5]]), np.array([7]))
    assert len(rows) == MOST_POINTS
    assert 7 in rows
    assert 10 < np.count_nonzero(rows < 300) < 150


@pytest.mark.parametrize(
    ("name", "values", "unusable"),
    [
        ("F", [1, 3, 1e12], [2]),
        ("F", [2, 1e12, 1e12 + 5, 1e12 + 7], [1, 2, 3]),
        ("F", [1, 2, 3, 999, 999], [3, 4]),
        ("F", [1e300, 1e300], [0, 1]),
        ("F", [1, 2, 3, -1e12], []),
        ("F", [0, 1e9, 2e9, 3e9], []),
        ("F", [1, 30, 2e3, 1e5, 4e7], []),
        ("G", [-1, np.nan, 1, 1e30], [1, 3]),
        ("G", [-1, 1, -1e30, -np.inf], []),
        ("H", [-1, 1, -1e30], [2]),
    ],
)
def test_penalties_are_told_from_large_values(name, values, unusable):
    ones = np.ones((len(values), 1))
    outputs = dict.fromkeys("FGH", ones) | {name: np.array(values, dtype=float)[:, None]}
    points, usable = usable_points(
        Points.from_values(ones, **outputs, born=np.zeros(len(ones), int))
    )
    assert np.flatnonzero(~usable).tolist() == unusable
    assert (abs(points.G) <= 1).all()
