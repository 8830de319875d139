import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymoo.indicators.hv import HV
from pymoo.indicators.igd_plus import IGDPlus

from pymoo_rdex.study import Results, StudyWarning, compare, friedman, score
from pymoo_rdex.study.reference import MAX_POOLED_POINTS, pooled_front
from pymoo_rdex.study.report.findings import Findings
from pymoo_rdex.study.report.verdict import verdict
from tests.study.samples import entry, point_entry


def sphere(rng, n, n_obj):
    points = np.abs(rng.normal(size=(n, n_obj)))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


@given(st.integers(0, 2**32 - 1), st.integers(2, 5))
def test_they_are_pymoos_on_the_same_points(seed, n_obj):
    rng = np.random.default_rng(seed)
    units, shift = 10.0 ** rng.integers(-3, 4, n_obj), rng.normal(size=n_obj)
    front = (sphere(rng, 40, n_obj) + shift) * units
    F = (sphere(rng, 30, n_obj) * rng.uniform(1, 1.5, (30, 1)) + shift) * units
    (row,) = Results([point_entry("A", "P", [F], front)]).final_values().itertuples()
    scale = {"zero_to_one": True, "ideal": front.min(axis=0), "nadir": front.max(axis=0)}
    hv = HV(ref_point=np.full(n_obj, 1.1), norm_ref_point=False, **scale)
    assert row.hv == pytest.approx(hv(F))
    assert row.igd_plus == pytest.approx(IGDPlus(front, zero_to_one=True)(F))


def test_an_infeasible_run_a_single_objective_and_a_competition_file():
    single = point_entry("A", "P", [[[2.5]], [[0.0]]], np.array([[2.0]]), violations=[0, 1])
    table = Results([single, entry("A", "Q", [[1.0]])]).final_values()
    assert list(table)[:6] == ["problem", "algorithm", "run", "igd", "mcv", "seconds"]
    np.testing.assert_allclose(table["hv"], [0.6, 0, np.nan])
    np.testing.assert_allclose(table["igd_plus"], [0.5, np.nan, np.nan])
    assert table["feasible"].tolist() == [True, False, True]


LINE = np.linspace((0, 1), (1, 0), 50)


@pytest.mark.parametrize(
    ("front", "message"),
    [
        (np.array([[0.5, 0.5]]), "P is a single point"),
        (np.array([[0.5, 0.5], [0.5, 0.5], [0.5, 2]]), "P is a single point"),
        (LINE + 0.2, "dominate 100% of the reference front of P"),
        (np.add(LINE, [0, 0.1]), "dominate 100%"),
        (LINE + [0.2, 0] * (LINE[:, :1] > 0.8), "dominate 20%"),
    ],
)
def test_a_misleading_front_is_named_wherever_it_is_used(front, message):
    results = Results(
        [point_entry("true", "P", [LINE], front), point_entry("B", "P", [LINE + 1], front)]
    )
    for use in score, compare, friedman, Results.final_values:
        with pytest.warns(StudyWarning, match=message):
            use(results)
    with warnings.catch_warnings(action="ignore"):
        assert message in " ".join(verdict(Findings(results, "paper", "median")))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("front", [LINE, LINE + 0.005, np.vstack((LINE, LINE + 1))])
def test_a_close_or_unfiltered_front_gives_no_warning(front):
    assert len(score(Results([point_entry("true", "P", [LINE], front)]))) == 1


def test_final_values_lists_problems_of_one_name_that_differ():
    entries = (point_entry(f"A{m}", "P", [np.eye(m)], np.eye(m)) for m in (2, 3))
    assert Results(entries).final_values()["igd"].tolist() == [0, 0]


def test_a_huge_pooled_front_is_thinned_and_keeps_its_range():
    points = sphere(np.random.default_rng(1), 2 * MAX_POOLED_POINTS, 3)
    front = pooled_front([points, points + 1])
    assert len(front) == MAX_POOLED_POINTS
    np.testing.assert_array_equal(np.ptp(front, axis=0), np.ptp(points, axis=0))
    np.testing.assert_array_equal(front, pooled_front([points[::-1]]))
