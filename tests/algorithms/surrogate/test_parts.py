"""The infill criterion, the calibration, and what the models of RDExSurrogate learn from."""

import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pymoo_rdex.algorithms.surrogate import infill
from pymoo_rdex.algorithms.surrogate.calibration import Calibration, Forecasts
from pymoo_rdex.algorithms.surrogate.failures import known_values
from pymoo_rdex.algorithms.surrogate.observations import MOST_POINTS, informative_rows
from pymoo_rdex.algorithms.surrogate.outputs import OutputModels, TrainingData, select_models
from pymoo_rdex.core.space import space_of
from pymoo_rdex.models import Variables
from pymoo_rdex.models.transforms import Prediction
from pymoo_rdex.points import Points
from tests.helpers import Toy

seeds, sizes = st.integers(0, 2**32 - 1), st.integers(1, 9)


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


def test_predictions_are_corrected_by_the_errors_of_earlier_ones():
    X, ones = np.arange(20.0)[:, None], np.ones((2, 20))
    claimed = Prediction(0 * ones, ones, 0 * ones)
    results = np.tile([[3.0, 0.1], [5.0, -0.1]], (10, 1))  # too hopeful, and too timid
    calibration = Calibration(Forecasts(X, np.array(claimed)), X[::-1], results)
    medians, deviations, _ = (part[:, 0] for part in calibration.corrected(claimed))
    assert medians == pytest.approx([3, 0], abs=0.1)  # the prior scores tip the median to 3
    assert deviations[0] > 1 > deviations[1]


def test_a_limit_on_the_objectives_is_modelled_as_a_function_of_them():
    def outputs(X):
        first, second = X[:, :5].sum(axis=1), X[:, 5:] @ np.arange(5)
        return np.array([first, second, np.sin(2 * first + second)])

    X, others = np.random.default_rng(0).random((2, 80, 10))
    training = TrainingData(Variables(space_of(Toy(n_var=10))), X, outputs(X), 2, X[:, 0] < 2, 20)
    models = OutputModels(training, select_models(training, 80))
    assert np.median(abs(models.predict(others).medians - outputs(others))[2]) < 0.1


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
    known, usable = known_values(Points.from_values(ones, **outputs, born=np.zeros(len(ones), int)))
    assert np.flatnonzero(~usable).tolist() == unusable
    assert (abs(known[usable, 1]) <= 1).all()
