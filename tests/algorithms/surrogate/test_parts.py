"""The kernels against NumPy twins, and the models on functions that they should know."""

import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymoo.core.problem import Problem
from pymoo.core.variable import Real
from scipy.spatial.distance import cdist

from pymoo_rdex import LogReal
from pymoo_rdex.algorithms.surrogate import infill
from pymoo_rdex.algorithms.surrogate.models import algebra, ard, rbf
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
from pymoo_rdex.models.transforms import OutputTransforms
from pymoo_rdex.points import Points
from tests.helpers import Toy

seeds, sizes = st.integers(0, 2**32 - 1), st.integers(1, 9)


@given(seed=seeds, n=sizes, m=sizes, width=sizes)
def test_the_matrix_kernels_agree_with_numpy(seed, n, m, width):
    rng = np.random.default_rng(seed)
    U, V, w = rng.normal(size=(n, width)), rng.normal(size=(m, width)), rng.random(6)
    dots, gaps = U @ V.T, abs(U[:, None] - V)
    trend = 1 + dots + w[0] * U**2 @ V.T**2 + w[1] * dots**2
    rest = w[2] * cdist(U, V) ** 3 - w[5] * cdist(U, V)
    rest += (w[3] * gaps**3 - w[4] * gaps).sum(axis=2)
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
    assert infill.best_cover(F, front, 3, np.ones(30))[0] == np.argmin(errors)


def test_a_gain_counts_by_its_probability():
    F, front = np.array([[0.2, 0.2], [0.6, 0.6]]), np.array([[1.0, 1.0]])
    for probability, best in ([0.9, 1], 0), ([0.1, 1], 1):
        assert infill.ranked(F, np.zeros(2), front, 1, np.array(probability))[0] == [best]
        assert infill.best_cover(F, front, 1, np.array(probability)) == [best]


def ard_terms(U, V, parameters):
    """The ARD kernel's terms at a variance of 1, in the order of its parameters."""
    own = parameters[:-4].reshape(4, -1)
    relevance = np.sqrt([1 / 12, 1 / 180, 1 / 3, 0.3] @ own)
    relevance /= relevance.sum()
    dots, gaps = U[:, None] * V, abs(U[:, None] - V)
    own_terms = np.dstack((dots, dots**2, 1 - gaps, np.maximum(1 - gaps / 0.015, 0)))
    squares = gaps**2 @ relevance
    shared = (dots @ relevance) ** 2, 1 / (1 + 3 * squares), 1 / (1 + 60 * squares)
    return np.dstack((own_terms, *shared))


@given(seed=seeds, n=sizes, width=sizes)
def test_the_ard_kernel_agrees_with_numpy(seed, n, width):
    rng = np.random.default_rng(seed)
    U, parameters = rng.normal(size=(n, width)) / 30, rng.random(4 * width + 4)
    kernel, terms = ard.ARDKernel(parameters), ard_terms(U, U, parameters)
    expected = 10 + terms @ parameters[:-1]
    assert kernel.covariances(U, U) == pytest.approx(expected)
    assert kernel.variances(U) == pytest.approx(expected.diagonal())
    M = (half := rng.normal(size=(n, n))) + half.T
    assert kernel._traces(U, M)[0] == pytest.approx([*np.einsum("ij,ijk", M, terms), M.trace()])


@pytest.mark.parametrize("kernel", rbf.KERNELS)
def test_a_fit_is_certain_at_its_points_and_not_between_them(kernel):
    X = np.random.default_rng(0).random((20, 2))
    values, system = np.sin(9 * X[:, 0] * X[:, 1])[None], rbf.RBFSystem(kernel, X)
    coefficients = system.fit(values)[0]
    predicted, at_points = system.predict_with_deviation(coefficients, X)
    assert predicted == pytest.approx(values, abs=0.05)
    assert np.median(system.predict_with_deviation(coefficients, 1 - X)[1]) > 3 * at_points.max()


def test_the_models_learn_which_variable_makes_a_constraint_jump():
    rng, variables = np.random.default_rng(0), Variables(space_of(Toy(n_var=4)))
    X = np.tile(rng.random((20, 4)), (4, 1))
    X[np.arange(80), np.arange(80) // 20] = rng.random(80)  # points that share most values
    values = np.array([X[:, 0], X[:, 1] + 0.5 * (40 * X[:, 2] % 1) - 0.8])
    training = TrainingData(variables, X, values, 1, np.ones(80, bool))
    models = OutputModels(training, select_models(training, 80))
    smooth, rough = (models.predict((X + 0.1 * np.eye(4)[k]).clip(0, 1)) for k in (1, 2))
    assert np.median(smooth.deviations[1]) < 0.5 * np.median(rough.deviations[1])


@pytest.mark.parametrize("pole", [np.nan, -3.0, 5.0, 0.5])
def test_a_transform_keeps_each_value_on_its_side_of_zero(pole):
    values = np.array([[1.0, 2.0] if pole == 0.5 else [-1.0, 2.0]])
    transforms = OutputTransforms(values, np.array([pole]))
    with np.errstate(divide="ignore"):
        assert ((transforms.transformed > transforms.of_zero()) == (values > 0)).all()


def test_the_logarithm_of_a_log_real_is_not_taken_again():
    space = space_of(Problem(vars={"a": LogReal(bounds=(2, 200)), "b": Real(bounds=(2, 200))}))
    features = Variables(space).features(space.encode([{"a": 20, "b": 20}]), logarithmic=True)
    assert features == pytest.approx(0.5)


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
    models = OutputModels(training, select_models(training, 20))
    errors = abs(models.transforms.inverse(models.predict(others).means)[0] - function(others))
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
