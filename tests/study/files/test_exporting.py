import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from scipy.io import loadmat

from pymoo_rdex.study import Results, StudyError, StudyWarning, export, load, score
from pymoo_rdex.study.reference import Origin
from tests.study.files.test_competition import EVALS, IGD, MCV, NAME_2026, PAIRS
from tests.study.samples import assert_same_runs, entry, point_entry, random_results


@pytest.mark.parametrize(
    ("format", "rules"), [("cec2025", ["paper", "cec2024", "cec2026"]), ("cec2026", ["cec2026"])]
)
@pytest.mark.parametrize("keep_index", [True, False])
def test_exports_read_back_to_the_same_scores(tmp_path, format, rules, keep_index):
    results = random_results(1, ("../up", "=1+1", "a_b&<c>"), n_rows=1001, levels=10**9)
    files = export(results, tmp_path / "out", format)
    assert {file.parent for file in files} == {tmp_path / "out"}
    if not keep_index:
        (tmp_path / "out" / "export.json").unlink()
    for rule in rules:
        assert_frame_equal(score(load(tmp_path), rule), score(results, rule))


def test_exported_files_are_as_the_rules_ask(tmp_path):
    results = Results([entry("A", "SDC3", IGD, MCV)])
    (matlab,), (txt,) = (export(results, tmp_path, form) for form in ("cec2025", "cec2026"))
    assert (matlab.name, txt.name) == ("A_SDC3.mat", NAME_2026)
    np.testing.assert_array_equal(loadmat(matlab)["Run"], PAIRS)
    np.testing.assert_array_equal(np.loadtxt(txt)[:, :2].T, [EVALS, np.fmin.accumulate(IGD[0])])


def test_an_export_keeps_other_problems_budgets_and_reconstructions(tmp_path):
    results = Results([entry("A_B", "my_beam", IGD[:, :7], MCV[:, :7], is_reconstruction=True)])
    export(results, tmp_path)
    assert_same_runs(load(tmp_path), results)
    assert load(tmp_path).is_reconstruction("A_B")


def test_an_export_replaces_only_its_own_files(tmp_path):
    (tmp_path / "A_SDC1.mat").write_text("mine")
    with pytest.raises(StudyError, match=r"A_SDC1\.mat is not from an export"):
        export(random_results(1), tmp_path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize("paths", [("A", "B"), ("A/A_SDC1.mat", "B/B_SDC1.mat"), ("again", "B")])
def test_exports_against_different_fronts_are_not_scored_together(tmp_path, paths):
    for name, front in ("A", np.eye(2)), ("B", 2 * np.eye(2)), ("C", np.eye(2)[::-1] + 1e-15):
        export(Results([entry(name, "SDC1", IGD, MCV, front=front)]), tmp_path / name)
    export(load(tmp_path / "A"), tmp_path / "again")
    with pytest.raises(StudyError, match="different fronts of SDC1"):
        score(load(*(tmp_path / path for path in paths)))
    assert len(score(load(tmp_path / "A", tmp_path / "C"))) == 2


def test_an_entrants_file_is_not_scored_with_runs_against_a_pooled_front():
    pooled = entry("A", "SDC1", IGD, MCV, front=np.eye(2), origin=Origin.POOLED)
    with pytest.raises(StudyError, match="different fronts"):
        score(Results([pooled, entry("B", "SDC1", IGD, MCV)]))


def test_exporting_more_than_100_points_warns(tmp_path):
    results = Results([point_entry("A", "SDC1", [np.ones((101, 2))], np.eye(2))])
    with pytest.warns(StudyWarning, match="A reports up to 101 points"):
        export(results, tmp_path)


def test_an_edited_index_is_not_taken_for_someone_elses(tmp_path):
    export(random_results(1), tmp_path)
    index = tmp_path / "export.json"
    index.write_text(index.read_text().replace("pymoo-rdex export", "mine"))
    with pytest.raises(StudyError, match="'format' has been changed"):
        load(tmp_path)
