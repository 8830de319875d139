"""Runs without a front, and runs against another front."""

import warnings

import moocore
import numpy as np
import pytest
from pymoo.indicators.igd import IGD

from pymoo_rdex.study import StudyError, StudyWarning, compare, export, load, run_study, score
from tests.helpers import DATA, Toy
from tests.study.samples import SMALL, Frontless, assert_same_runs

OTHER = np.linspace((0, 2), (2, 0), 30)


def union(results, problem):
    runs = [run for algorithm in results.algorithms for run in results[algorithm, problem]]
    F = np.vstack([run.F[run.CV <= 0] for run in runs])
    return np.unique(F[moocore.is_nondominated(F)], axis=0)


def test_the_reference_is_the_union_of_all_runs_and_follows_them(tmp_path):
    run_study("rdex", {"own": Frontless}, tmp_path / "a", **SMALL)
    before = load(tmp_path / "a")
    np.testing.assert_array_equal(before.front("own"), union(before, "own"))
    run_study("nsga2", {"own": Frontless}, tmp_path / "b", **SMALL)
    both = load(tmp_path)
    np.testing.assert_array_equal(both.front("own"), union(both, "own"))
    np.testing.assert_array_equal(load(tmp_path, algorithms="rdex").front("own"), both.front("own"))
    assert not np.array_equal(before.front("own"), both.front("own"))

    run_study(
        "rdex,nsga2", {"own": Toy}, tmp_path / "c", fronts={"own": both.front("own")}, **SMALL
    )
    assert_same_runs(load(tmp_path / "c"), both)
    export(both, tmp_path / "files")
    assert score(load(tmp_path / "files", algorithms=both.algorithms)).equals(score(both))


def test_measuring_again_gives_what_running_again_would(tmp_path):
    run_study("rdex,nsga2", {"own": Toy}, tmp_path / "a", **SMALL)
    stored = {file: file.read_bytes() for file in tmp_path.rglob("*.npz")}
    run_study("rdex,nsga2", {"own": Toy}, tmp_path / "b", fronts={"own": OTHER}, **SMALL)
    assert_same_runs(load(tmp_path / "a", fronts={"own": OTHER}), load(tmp_path / "b"))
    assert all(file.read_bytes() == content for file, content in stored.items())


def test_a_long_trace_is_exact_where_it_was_kept_and_never_ahead(tmp_path):
    options = {"runs": 1, "evals": 2030, "every": 4, "progress": False}
    for folder, fronts in ("a", {}), ("b", {"own": OTHER}):
        run_study("rdex(10)", {"own": Frontless}, tmp_path / folder, fronts=fronts, **options)
    (again,), (direct,) = (load(tmp_path / f, fronts=OTHER)["rdex(10)", "own"] for f in "ab")
    np.testing.assert_array_equal(again.trace.igd[:101], direct.trace.igd[:101])
    np.testing.assert_array_equal(again.trace.igd[200:400], direct.trace.igd[200:400:4].repeat(4))
    assert again.trace.igd[-1] == direct.trace.igd[-1]


def test_a_front_that_is_given_later_applies_to_the_earlier_runs(tmp_path):
    problems = {"own": Frontless}
    run_study("rdex", problems, tmp_path / "a", **SMALL | {"runs": 1})
    for folder in "ab":
        run_study("rdex", problems, tmp_path / folder, fronts={"own": OTHER}, **SMALL)
    assert_same_runs(load(tmp_path / "a"), load(tmp_path / "b"))
    with pytest.raises(StudyError, match="give it to score, report or export"):
        run_study("rdex", problems, tmp_path / "a", fronts={"own": 2 * OTHER}, **SMALL)


def test_without_a_front_or_a_feasible_point_runs_are_ranked_by_violation(tmp_path):
    hopeless = Frontless(G=lambda X: 1 + X[:, :1])
    run_study("rdex,nsga2", {"own": hopeless}, tmp_path, **SMALL)
    results = load(tmp_path)
    assert results.front("own") is None
    assert score(results)["constraint"].sum() == 10
    assert compare(results, "hv")["outcome"].tolist() == ["tie"]


def test_different_problems_of_one_name_are_not_pooled(tmp_path):
    run_study("rdex", {"own": Frontless()}, tmp_path / "a", **SMALL)
    run_study("desde", {"own": Frontless(n_var=4)}, tmp_path / "b", **SMALL)
    with pytest.raises(StudyError, match=r"different problems.*n_var was 4"):
        load(tmp_path)


def test_version_1_gives_final_values_against_another_front_but_no_scores(tmp_path):
    results = load(DATA / "study-v1", fronts={"sdc2": OTHER})
    (run,) = results["rdex", "SDC2"]
    assert run.trace.evals.tolist() == [600]
    expected = IGD(OTHER)(union(results.select("rdex"), "SDC2"))
    assert results.final_values()["igd"][0] == pytest.approx(expected)
    assert len(compare(results, "igd_plus")) == 1
    for use in score, lambda r: compare(r, "ttt"), lambda r: export(r, tmp_path):
        with pytest.raises(StudyError, match=r"format version 1.*no trace"):
            use(results)


def test_competition_files_cannot_be_measured_again():
    with pytest.raises(StudyError, match="holds no points"):
        load(DATA / "export-v1", fronts=OTHER)
    with pytest.raises(StudyError, match="no problem of that name"):
        load(DATA / "study-v1", fronts={"sdc3": OTHER})


def test_a_failed_download_warns_and_the_study_goes_on(tmp_path):
    with pytest.warns(StudyWarning, match=r"front of dascmop1\(7\) \(pymoo downloads.*pooled"):
        run_study("rdex", "dascmop1(7)", tmp_path, **SMALL)
    assert len(score(load(tmp_path))) == 1


def test_a_front_whose_columns_are_swapped_gives_a_warning(tmp_path):
    problem = Toy(F=lambda X: np.column_stack((1000 + 100 * X[:, 0], 1 - X[:, 0])))
    run_study("rdex", {"P": problem}, tmp_path / "study", **SMALL)
    file = tmp_path / "front.csv"
    file.write_text("cost,mass\n1000,1\n1100,0")
    with warnings.catch_warnings(action="error"):
        load(tmp_path / "study", fronts=file)
    file.write_text("mass,cost\n1,1000\n0,1100")
    with pytest.warns(StudyWarning, match="only if its columns are put in another order"):
        load(tmp_path / "study", fronts=file)
