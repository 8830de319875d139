"""The covariance against its NumPy twin, and the models on functions that they should know."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymoo.core.problem import Problem
from pymoo.core.variable import Real

from pymoo_rdex import LogReal
from pymoo_rdex.core.space import space_of
from pymoo_rdex.models import Model, Variables
from pymoo_rdex.models.covariance import Covariance
from pymoo_rdex.models.process import GaussianProcess
from pymoo_rdex.models.selection import Selection
from pymoo_rdex.models.transforms import OutputTransforms

seeds, sizes = st.integers(0, 2**32 - 1), st.integers(1, 6)


def box(n_var, low=0.0, high=1.0):
    return Variables(space_of(Problem(n_var=n_var, xl=low, xu=high)))


def twin(U, parameters):
    """The covariances, with the noise."""
    terms = [1, 0.01, 0.01, 4, 0.03, 1e-3, 1e-4, 1, 0.01, 0.003] * np.exp(parameters[:10])
    factors = np.exp(parameters[10:]).reshape(8, -1)
    line, parabola, product, distance, *own = terms[:7, None] * factors[0] * factors[1:] / len(U.T)
    dots, gaps = U[:, None] * U, abs(U[:, None] - U)
    near, r = np.maximum(1 - gaps, 0), np.sqrt(gaps**2 @ distance)
    shapes = near**3 * (1 + 3 * gaps), near, np.maximum(1 - gaps / 0.015, 0)
    trend = 10 + dots @ line + dots**2 @ parabola + (dots @ product) ** 2
    shared = np.exp(-r) * (terms[7] * (1 + r + r**2 / 3) + terms[8]) + terms[9] * np.eye(len(U))
    return trend + sum(map(np.matmul, shapes, own)) + shared


@given(seed=seeds, n=sizes, width=sizes, spread=st.sampled_from([0.03, 1]))
def test_the_covariance_and_its_gradient_agree_with_numpy(seed, n, width, spread):
    rng = np.random.default_rng(seed)
    U, parameters = spread * rng.normal(size=(n, width)), rng.normal(size=10 + 8 * width) / 2
    covariance = Covariance(parameters)
    matrix, *parts = covariance.with_parts(U, U)
    assert matrix + covariance.noise * np.eye(n) == pytest.approx(twin(U, parameters))
    assert covariance.variances(U) == pytest.approx(matrix.diagonal())
    M, step = (half := rng.normal(size=(n, n))) + half.T, 1e-5 * rng.normal(size=len(parameters))
    change = (M * (twin(U, parameters + step) - twin(U, parameters - step))).sum() / 2
    assert covariance.gradient(U, M, parts) @ step == pytest.approx(change, rel=1e-3, abs=1e-9)


def test_left_out_errors_and_innovations_are_those_of_fits_without_the_point():
    X = np.random.default_rng(0).random((15, 2))
    values, covariance = np.sin(5 * X[:, 0] * X[:, 1])[None], Covariance.usual(2)
    whole, rest = GaussianProcess(covariance, X), GaussianProcess(covariance, X[:-1])
    mean, deviation = rest.predict(rest.fit(values[:, :-1])[0], X[-1:])
    error = values[0, -1] - mean.item()
    assert whole.fit(values)[1][0, -1] == pytest.approx(error, rel=0.05)
    assert whole.innovations(values)[0, -1] == pytest.approx(error / deviation.item(), rel=0.05)


@pytest.mark.parametrize("pole", [np.nan, -3.0, 5.0])
def test_a_prediction_is_a_normal_distribution_of_the_transformed_values(pole):
    transforms = OutputTransforms(np.array([[-1.0, 2.0]]), np.array([pole]))
    prediction = transforms.prediction(transforms.transformed, np.full((1, 2), 0.4))
    values = transforms.inverse(transforms.transformed + 1.5 * 0.4)
    assert prediction.at(1.5) == pytest.approx(values)
    assert prediction.scores(values) == pytest.approx(1.5)


def test_the_logarithm_of_a_log_real_is_not_taken_again():
    space = space_of(Problem(vars={"a": LogReal(bounds=(2, 200)), "b": Real(bounds=(2, 200))}))
    features = Variables(space).features(space.encode([{"a": 20, "b": 20}]), logarithmic=True)
    assert features == pytest.approx(0.5)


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
    rng = np.random.default_rng(0)
    X, others = rng.uniform(0.5, 10, (20, 3)), rng.uniform(1, 10, (50, 3))
    model = Model.fitted(box(3, 0.5, 10), X, function(X))
    assert np.median(abs(model.predict(others) / function(others) - 1)) < tolerance
    assert model.r2 > 0.99


@pytest.mark.parametrize(("n", "noise"), [(80, 0), (80, 0.3), (1000, 0.3)])
def test_two_in_three_new_results_lie_within_one_error(n, noise):
    rng = np.random.default_rng(0)
    X = rng.random((n + 500, 4))
    true = np.sin(5 * X[:, 0] * X[:, 1]) + abs(X[:, 2] - X[:, 0])
    y = true + rng.normal(0, noise, len(X))
    model = Model.fitted(box(4), X[:n], y[:n])
    errors = model.predict(X[n:]) - y[n:]
    assert 0.55 < np.mean(abs(errors) < model.errors(X[n:])) < 0.85
    assert model.r2 == pytest.approx(1 - errors.var() / y.var(), abs=2 / np.sqrt(n))
    if noise:  # the model is nearer to the truth than the results are
        assert np.std(model.predict(X[:n]) - true[:n]) < 0.6 * noise


def test_noise_alone_is_not_explained():
    rng = np.random.default_rng(0)
    assert Model.fitted(box(10), rng.random((60, 10)), rng.normal(size=60)).r2 < 0.1


def test_a_model_learns_which_variable_makes_an_output_jump():
    rng = np.random.default_rng(0)
    X = np.tile(rng.random((20, 4)), (4, 1))
    X[np.arange(80), np.arange(80) // 20] = rng.random(80)  # points that share most values
    model = Model.fitted(box(4), X, X[:, 1] + 0.5 * (40 * X[:, 2] % 1))
    smooth, rough = (model.errors((X + 0.1 * np.eye(4)[k]).clip(0, 1)) for k in (1, 2))
    assert np.median(smooth) < 0.5 * np.median(rough)


def test_outputs_that_are_missing_in_different_rows_each_get_their_model():
    X = np.random.default_rng(0).uniform(1, 2, (20, 2))
    values = np.array([X.sum(axis=1), X.prod(axis=1) ** 3])
    values[0, :3] = values[1, 5:9] = np.nan
    settings = Selection(box(2, 1, 2).feature_sets(X), values, np.ones(20)).best
    assert settings.in_logs.tolist() == [False, True]


@pytest.mark.filterwarnings("error")
def test_missing_values_are_left_out_and_a_constant_has_no_fit():
    X = np.random.default_rng(0).random((6, 2))
    model = Model.fitted(box(2), X, np.array([2, np.nan, 2, np.inf, 2, -np.inf]))
    assert (model.predict(X).tolist(), model.errors(X).tolist()) == ([2] * 6, [0] * 6)
    assert np.isnan(model.r2)
    assert model.predict(X[:0]).shape == model.errors(X[:0]).shape == (0,)
    with pytest.raises(ValueError, match="at least 3 results; got 2"):
        Model.fitted(box(2), X, np.array([1, 2] + [np.nan] * 4))
