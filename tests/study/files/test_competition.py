"""Competition files, as they are specified and as people save them."""

import gzip
import shutil
import warnings

import numpy as np
import pytest
from scipy.io import savemat

from pymoo_rdex.study import StudyError, StudyWarning, load, score
from tests.study.samples import random_traces

IGD, MCV = random_traces(np.random.default_rng(1), 4, 1001, levels=8)
PAIRS = np.stack((IGD, MCV), axis=1).reshape(8, -1).T
EVALS = 200.0 * np.arange(1001)
NAME_2026 = "A_CEC26_CMOP_F3.txt"


def text(matrix, separator=" "):
    return "".join(separator.join(f"{value:g}" for value in row) + "\n" for row in matrix)


CLEAN = text(np.c_[EVALS, PAIRS]).replace("nan", "NaN")


def assert_reads_back(path, first_row=0, **options):
    runs = load(path, **options)["A", "SDC3"]
    np.testing.assert_array_equal([run.trace.igd for run in runs], IGD[:, first_row:])
    np.testing.assert_array_equal([run.trace.mcv for run in runs], MCV[:, first_row:])
    np.testing.assert_array_equal(runs[0].trace.evals, EVALS[first_row:])


@pytest.mark.parametrize("first_row", [0, 1])
@pytest.mark.parametrize("matrix", [PAIRS, np.c_[EVALS, PAIRS]], ids=["plain", "with FEs"])
@pytest.mark.parametrize("variable", ["Run", "data"])
def test_matlab_files(tmp_path, matrix, first_row, variable):
    savemat(tmp_path / "A_SDC3.mat", {variable: matrix[first_row:]})
    assert_reads_back(tmp_path, first_row)


def test_a_matlab_file_of_version_4(tmp_path):
    savemat(tmp_path / "A_SDC3.mat", {"Run": PAIRS}, format="4")
    assert_reads_back(tmp_path)


def test_pandas_header_of_a_single_run_is_no_row(tmp_path):
    (tmp_path / "A_SDC3.csv").write_text("0,1\n" + text(PAIRS[1:, :2], ","))
    np.testing.assert_array_equal(load(tmp_path)["A", "SDC3"][0].trace.igd, IGD[0, 1:])


@pytest.mark.parametrize("name", ["A_SDC1.mat", "NSGAII_SDC1_M2_D30_1.mat"])
def test_platemos_own_file_is_named_with_what_to_save(tmp_path, name):
    cell = np.array([[100.0, np.ones((1, 6), np.uint32)]], dtype=object)
    savemat(tmp_path / name, {"result": cell, "metric": {"runtime": 1.0}})
    with pytest.raises(StudyError, match=r"PlatEMO's own.*best\.objs"):
        load(tmp_path)


def test_skipped_files_are_mentioned(tmp_path):
    savemat(tmp_path / "A_SDC3.mat", {"Run": PAIRS})
    for name in "B-3.mat", "A_SDC4 (copy).mat", "README.md":
        (tmp_path / name).touch()
    with pytest.warns(StudyWarning, match=r"\(copy\)\.mat, \S*B-3\.mat are not read: the name"):
        assert_reads_back(tmp_path)


def test_the_unconstrained_track_has_one_column_a_run(tmp_path):
    savemat(tmp_path / "A_MaOP10.mat", {"output": np.full((500, 4), 0.5)})
    assert [run.trace.mcv.max() for run in load(tmp_path)["A", "MaOP10"]] == [0] * 4


def test_the_winners_four_columns(tmp_path):
    columns = np.stack((IGD, MCV - 9, MCV, np.isfinite(IGD)), axis=1).reshape(16, -1).T
    (tmp_path / NAME_2026).write_text(text(columns[1:], "\t"))
    assert_reads_back(tmp_path, 1)


def test_ambiguous_columns_name_the_option_that_settles_them(tmp_path):
    (tmp_path / NAME_2026).write_text(text(np.tile([0.5, 0.0], (1000, 4))))
    with pytest.raises(StudyError, match=r"F3\.txt.*ambiguous.*--layout igd-mcv"):
        load(tmp_path)
    assert len(load(tmp_path, layout="igd-mcv")["A", "SDC3"]) == 4
    assert len(load(tmp_path, layout="igd-cv-mcv-rate")["A", "SDC3"]) == 2


def test_a_negative_violation_reads_as_zero(tmp_path):
    savemat(tmp_path / "A_SDC3.mat", {"Run": np.tile([0.5, -3.0], (1000, 1))})
    assert not load(tmp_path)["A", "SDC3"][0].trace.mcv.any()


SAVED = {
    "clean": CLEAN.encode(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(" ", "\t").encode("utf-16"),
    "CRLF": CLEAN.replace("\n", "\r\n").encode(),
    "commas": CLEAN.replace(" ", ",").encode(),
    "decimal commas": CLEAN.replace(" ", ";").replace(".", ",").encode(),
    "title and header": f"Résultats 2026\n\nFEs{' IGD MCV' * 4}\n{CLEAN}".encode("cp1252"),
    "empty rows": CLEAN.replace(" ", ",").replace("\n", "\n,,,\n\n").encode(),
    "empty cells": CLEAN.replace(" ", ",").replace("NaN", "").encode(),
    "gzip": gzip.compress(CLEAN.encode()),
    "pandas' header": f"{','.join(map(str, range(9)))}\n{CLEAN.replace(' ', ',')}".encode(),
} | {nan: CLEAN.replace("NaN", nan).encode() for nan in ("-nan(ind)", "#N/A", "NA", "Inf")}


@pytest.mark.parametrize("form", SAVED)
def test_text_as_people_save_it(tmp_path, form):
    (tmp_path / NAME_2026).write_bytes(SAVED[form])
    assert_reads_back(tmp_path)


def test_archives_any_depth_and_litter(tmp_path):
    folder = tmp_path / "entry" / "deep" / "er"
    folder.mkdir(parents=True)
    (folder / NAME_2026).write_text(CLEAN)
    (folder / f"._{NAME_2026}").write_bytes(b"\0\5\26\7")
    (folder / "README.txt").write_text("Our results")
    (folder / "loop").symlink_to(tmp_path)
    assert_reads_back(tmp_path)
    (folder / "loop").unlink()
    assert_reads_back(shutil.make_archive(tmp_path / "entry", "zip", tmp_path / "entry"))
    assert_reads_back(tmp_path)  # the archive beside its own contents


def test_order_is_as_given_and_by_name_within_a_path(tmp_path):
    for path in "one/x/b", "one/y/A10", "one/z/A9", "two/A":
        (tmp_path / path).parent.mkdir(parents=True)
        savemat(tmp_path / f"{path}_SDC1.mat", {"Run": PAIRS})
    assert load(tmp_path / "one", tmp_path / "two").algorithms == ["A9", "A10", "b", "A"]


def test_files_with_and_without_the_initial_row_are_aligned(tmp_path):
    savemat(tmp_path / "A_SDC1.mat", {"Run": PAIRS})
    savemat(tmp_path / "B_SDC1.mat", {"Run": PAIRS[1:]})
    for rule in "paper", "cec2026":
        assert score(load(tmp_path), rule)["score"].nunique() == 1


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN[:-12].encode(), "looks truncated"),
        (CLEAN.replace("\n400 ", "\n400 x", 1).encode(), "line 3: 'x.*is not a number"),
        (text(np.c_[EVALS, PAIRS[:, :-1]]).encode(), "one seems to be missing"),
        (CLEAN.replace("0 ", "#DIV/0! ", 1).encode(), "line 1: '#DIV/0!' is not a number"),
        (CLEAN.replace("\n1200 ", "\n1,200 ").encode(), "line 7 has a comma.*thousands"),
        (b"", "no rows of numbers"),
        (b"MATLAB 7.3 MAT-file".ljust(600), "HDF5.*'-v7'"),
        (b"MATLAB 7.0 MAT-file".ljust(512) + b"\x89HDF\r\n\x1a\n", "HDF5.*'-v7'"),
        (f"FEs{' MCV IGD' * 4}\n{CLEAN}".encode(), "header names the columns MCV, IGD"),
        (f"FEs{' IGD' * 4}{' MCV' * 4}\n{CLEAN}".encode(), "header names the columns IGD, IGD"),
        (gzip.compress(b"0 " * 2**25 + b"0"), "oversized"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_named_with_the_cause(tmp_path, content, message):
    (tmp_path / NAME_2026).write_bytes(content)
    with pytest.raises(StudyError, match=f"{NAME_2026}.*{message}"):
        load(tmp_path)


def test_a_cut_matlab_file_is_named(tmp_path):
    file = tmp_path / "A_SDC1.mat"
    savemat(file, {"Run": PAIRS})
    file.write_bytes(file.read_bytes()[:5000])
    with pytest.raises(StudyError, match=r"A_SDC1\.mat: truncated"):
        load(tmp_path)


def test_a_file_cut_between_rows_is_noticed(tmp_path):
    (tmp_path / NAME_2026).write_text(CLEAN)
    (tmp_path / "B_CEC26_CMOP_F3.txt").write_text("".join(CLEAN.splitlines(True)[:-1]))
    with pytest.raises(StudyError, match=r"B_CEC26_CMOP_F3\.txt has 1000 rows.*truncated"):
        score(load(tmp_path))
    (tmp_path / NAME_2026).write_text("".join(CLEAN.splitlines(True)[:600]))
    with pytest.warns(StudyWarning, match="600 rows"):
        load(tmp_path / NAME_2026)


def test_a_pickle_is_never_opened(tmp_path):
    np.save(tmp_path / "A_SDC1.npy", np.array([[{}]], dtype=object))
    with pytest.raises(StudyError, match="allow_pickle=False"):
        load(tmp_path)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (",", "neither an IGD nor an MCV in row 3, so its violation is read as infinite"),
        ("NaN,n/a", "neither an IGD nor an MCV in row 3"),
        ("0.5,", "no MCV in row 3, so its violation is read as 0"),
        (",0", "an MCV of 0 but no IGD in row 3"),
    ],
)
def test_a_cell_without_a_number_gives_a_warning(tmp_path, row, message):
    rows = ["0.5,0,0.5,0"] * 1001
    rows[2] = f"0.5,0,{row}"
    (tmp_path / "A_SDC3.csv").write_text("\n".join(rows))
    with pytest.warns(StudyWarning, match=f"A_SDC3.csv: run 2 has {message}"):
        load(tmp_path)


def test_a_column_of_text_is_ignored_and_named_if_it_stands_between_runs(tmp_path):
    file = tmp_path / "A_SDC3.csv"
    file.write_text("".join(f"{line},my run\n" for line in text(PAIRS, ",").splitlines()))
    with warnings.catch_warnings(action="error"):
        assert_reads_back(tmp_path)
    file.write_text("0.5,0,failed,failed,0.7,0\n" * 1001)
    with pytest.warns(StudyWarning, match="column 3 holds only text, and is left out"):
        load(tmp_path)
