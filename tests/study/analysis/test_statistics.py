import itertools

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

from pymoo_rdex.study import Results, StudyError, compare, friedman
from pymoo_rdex.study.analysis.by_problem import runs_by_problem
from pymoo_rdex.study.analysis.metrics import metric_values
from pymoo_rdex.study.analysis.statistics import critical_difference
from tests.study.analysis.test_scoring import NAN, share_of_point
from tests.study.samples import entry, point_entry, random_results


def test_q_and_time_to_target_by_hand():
    igd = [[5, 1, 1], [NAN, NAN, 3], [NAN, NAN, NAN]]
    mcv = np.array([[0, 0, 0], [1, 1, 0], [2, 1, 0.5]])
    (pooled,) = runs_by_problem(Results([entry("A", "SDC1", igd, mcv)]))
    assert metric_values(pooled, "q", "median").tolist() == [[1, 3, 3 + 1 + 0.5]]
    assert metric_values(pooled, "ttt", "median").tolist() == [[1, 3, 3]]


@pytest.mark.parametrize(("n_runs", "levels"), [(30, 5), (30, 10**9), (5, 10**9)])
def test_statistics_against_scipy_and_statsmodels(n_runs, levels):
    results = random_results(1, n_problems=15, n_runs=n_runs, levels=levels)
    values = np.array([metric_values(pooled, "q", "median") for pooled in runs_by_problem(results)])
    for k, rival in (1, "B"), (2, "C"):
        table = compare(results).query(f"algorithm == '{rival}'")
        p = [stats.mannwhitneyu(q[0], q[k]).pvalue for q in values]
        a12 = [np.mean([share_of_point(x, y) for x in q[0] for y in q[k]]) for q in values]
        np.testing.assert_allclose(table["p"], p)
        np.testing.assert_allclose(table["p_holm"], multipletests(p, method="holm")[1])
        np.testing.assert_allclose(table["a12"], a12)
    test = friedman(results)
    assert test[1:] == pytest.approx(tuple(stats.friedmanchisquare(*np.median(values, axis=2).T)))
    assert test.ranks.sum() == pytest.approx(6)


def test_outcomes_are_those_of_the_first_algorithm():
    low = np.arange(1.0, 11)[:, None]
    levels = {"A": low + 20, "worse": low + 40, "same": low + 20, "better": low}
    results = Results(entry(name, "SDC1", igd) for name, igd in levels.items())
    assert compare(results)["outcome_holm"].tolist() == ["win", "tie", "loss"]


def test_each_metric_has_its_direction():
    front, steps = np.eye(2), np.linspace(0, 0.01, 8)
    good = point_entry("good", "P", [front + step for step in steps], front)
    far = point_entry("far", "P", [front + 5 + step for step in steps], front)
    failed = point_entry("failed", "P", [front] * 8, front, violations=[0.1] * 8)
    results = Results([good, far, failed])
    for metric in "hv", "igd_plus":
        assert compare(results, metric)["outcome"].tolist() == ["win", "win"]
        assert friedman(results, metric).ranks.tolist() == [1, 2, 3]
    assert compare(results, "feasible")["outcome"].tolist() == ["tie", "win"]
    assert friedman(results, "feasible").ranks.tolist() == [1.5, 1.5, 3]
    for run in far.runs:
        object.__setattr__(run, "seconds", run.seconds / 100)
    assert compare(results, "seconds")["outcome"].tolist() == ["loss", "tie"]


@pytest.mark.parametrize("metric", ["hv", "igd_plus", "seconds"])
def test_competition_files_lack_the_metrics_of_points(metric):
    with pytest.raises(StudyError, match=f"no {metric}: A/SDC1 is a competition file"):
        compare(random_results(1), metric)


def test_a_small_violation_does_not_rank_an_infeasible_run_ahead():
    feasible = entry("feasible", "P", [[1.0]], np.array([[5.0]]))
    failed = entry("failed", "P", [[NAN]], np.array([[0.1]]))
    assert friedman(Results([feasible, failed]), "mcv").ranks.tolist() == [1, 2]


def ranked(rows):
    return Results(
        entry(f"A{k}", f"P{j}", [[value]])
        for j, row in enumerate(rows)
        for k, value in enumerate(row)
    )


@pytest.mark.parametrize("n_problems", [1, 2, 3, 5])
def test_with_few_problems_friedmans_p_is_exact(n_problems):
    rows = [[1, 2, 3], [1, 2, 2], [1, 3, 2], [1, 2, 3], [2, 1, 3]][:n_problems]
    ranks = stats.rankdata(rows, axis=1)
    shuffles = np.array(list(itertools.product(*map(itertools.permutations, ranks))))
    spread_of_rank_sums = (shuffles.sum(axis=1) ** 2).sum(axis=1)
    assert friedman(ranked(rows)).p == pytest.approx(
        np.mean(spread_of_rank_sums >= spread_of_rank_sums[0])
    )


def test_a_sampled_p_repeats_and_is_near_the_chi_square_one():
    rows = np.random.default_rng(1).random((14, 6)) + 0.05 * np.arange(6)
    p = friedman(ranked(rows)).p
    assert p == friedman(ranked(rows[:, ::-1])).p
    assert p == pytest.approx(stats.friedmanchisquare(*rows.T).pvalue, abs=0.02)


def test_the_critical_difference_of_demsars_example():
    assert critical_difference(4, 14) == pytest.approx(1.25, abs=0.005)
