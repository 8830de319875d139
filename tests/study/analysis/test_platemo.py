"""PlatEMO's indicators, test and table."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymoo.core.individual import calc_cv
from scipy import stats

from pymoo_rdex.cli import main
from pymoo_rdex.study import Results, Run, StudyError, Trace, compare, load
from pymoo_rdex.study.analysis.platemo import matlab_rank_sum
from pymoo_rdex.study.igd import block_front, igd, non_dominated_columns
from pymoo_rdex.study.report.findings import Findings
from pymoo_rdex.study.report.latex import latex
from pymoo_rdex.study.report.metric_tables import metric_table
from pymoo_rdex.study.results import Entry
from tests.helpers import DATA
from tests.study.samples import point_entry

CASES = json.loads((DATA / "platemo_indicators.json").read_text())
FRONT = np.array([[0.0, 1], [1, 0]])


@pytest.mark.filterwarnings("ignore:The r")
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_the_values_are_those_of_the_released_code(case):
    F, front = np.array(case["f"], float), np.array(case["front"], float)
    CV = np.array([calc_cv(np.array(g, float)) for g in case["g"]])
    distance = igd(non_dominated_columns(F[CV <= 0]), block_front(front))
    run = Run(1, Trace(np.array([200]), np.array([distance]), CV[:1]), F, F, CV)
    table = Results([Entry("A", "P", "A/P", [run], front)]).final_values("platemo")
    expected = np.array([case[name] for name in ("hv", "igd", "igdp", "feasible_rate")], float)
    found = table[["hv", "igd", "igd_plus", "feasible_rate"]].to_numpy()[0]
    np.testing.assert_allclose(found, expected, atol=1e-3 if F.shape[1] > 3 else 1e-12)


small_samples = st.lists(st.integers(0, 4), min_size=1, max_size=5)


@given(small_samples, small_samples)
def test_small_samples_are_tested_exactly_even_with_ties(first, second):
    ranks = stats.rankdata(first + second)
    sums = np.array(list(map(sum, itertools.combinations(ranks, len(first)))))
    observed = ranks[: len(first)].sum()
    expected = min(1, 2 * (sums <= observed).mean(), 2 * (sums >= observed).mean())
    assert matlab_rank_sum(np.array(first), np.array(second)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("n", "m", "method"), [(9, 10, "exact"), (10, 10, "asymptotic"), (3, 17, "asymptotic")]
)
def test_larger_samples_get_the_normal_approximation(n, m, method):
    first, second = np.arange(n) + 0.5, np.arange(m) + 3.0
    expected = stats.mannwhitneyu(first, second, method=method).pvalue
    assert matlab_rank_sum(first, second) == pytest.approx(expected)


def shifted(name, problem, shifts):
    """Runs whose IGD+ is √2 times their shift. A shift of NaN is an infeasible run."""
    populations = [FRONT + np.nan_to_num(shift) for shift in shifts]
    return point_entry(name, problem, populations, FRONT, np.isnan(shifts) * 1.0)


@pytest.fixture
def results():
    steps, failed = np.arange(8) / 1000, np.full(8, np.nan)
    shifts = {
        "mine": 0.02 + steps,
        "worse": 0.03 + steps,
        "lucky": np.r_[steps[:3], failed[3:]],
        "outlier": np.r_[steps[:7], 0.4],  # better by its ranks, and worse by its mean
        "never": failed,
    }
    entries = [shifted(name, "P", own) for name, own in shifts.items()]
    entries += [shifted(name, "Q", failed if name == "mine" else steps) for name in shifts]
    return Results(entries)


def test_infeasible_runs_are_left_out_and_the_means_give_the_direction(results):
    table = compare(results, "igd_plus", convention="platemo")
    assert table["sign"].tolist() == ["-", "+", "-", "", "", "", "", ""]
    assert table["outcome"].tolist()[:4] == ["win", "loss", "win", ""]
    assert table["p"][1] == table["p_holm"][1] == pytest.approx(2 / 165)
    assert table["mean"][1] == pytest.approx(0.001 * 2**0.5)
    assert compare(results, "igd_plus")["outcome"].tolist()[:4] == ["win", "tie", "loss", "win"]
    table = compare(results, "hv", convention="platemo")
    assert (table["sign"].tolist()[:2], table["a12"].tolist()[:2]) == (["-", "+"], [1, 0])
    assert set(compare(results.select(runs=1), convention="platemo")["sign"]) == {""}


def test_the_table_has_the_control_last_and_counts_the_infeasible_runs(results):
    table = metric_table(Findings(results, "paper", "median", "platemo"), "igd_plus")
    assert table.header == ["Problem", "worse", "lucky", "outlier", "never", "mine"]
    assert table.rows[0][2] == "1.4142e-03 (1.41e-03) [5] +"
    assert table.rows[0][4:] == ["NaN [8]", "3.3234e-02 (3.46e-03)"]
    assert table.rows[2] == ["+/−/=", "0/1/0", "1/0/0", "0/1/0", "0/0/0", ""]
    assert (0, 2) in table.bold
    assert r"\textbf{\cell{1.4142e-3}{(1.41e-3)}{ {[}5]}{ +}}" in latex(table)


def test_a_stored_study_is_reported_without_new_runs(tmp_path):
    study = DATA / "study-v1"
    assert main(["report", str(study), "--convention", "platemo", "--out", str(tmp_path)]) == 0
    assert "follow PlatEMO" in (tmp_path / "index.html").read_text(encoding="utf-8")
    means = pd.read_csv(tmp_path / "tables/igd_plus.csv")["mean"]
    np.testing.assert_allclose(means, load(study).final_values("platemo")["igd_plus"])


def test_what_the_data_or_the_convention_lacks_is_refused(results):
    files = load(DATA / "export-v1")
    assert len(compare(files, convention="platemo")) == 1
    with pytest.raises(StudyError, match="holds no points"):
        files.final_values(convention="platemo")
    for metric in "hv", "igd_plus", "feasible", "feasible_rate":
        with pytest.raises(StudyError, match="holds no points"):
            compare(files, metric, convention="platemo")
    with pytest.raises(StudyError, match=r"metric.*'q'"):
        compare(results, "q", convention="platemo")
    with pytest.raises(StudyError, match=r"convention.*'matlab'"):
        compare(results, convention="matlab")
