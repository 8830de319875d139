"""Fronts as people save them."""

import warnings

import numpy as np
import pandas as pd
import pytest

from pymoo_rdex.study import StudyError, StudyWarning
from pymoo_rdex.study.files.fronts import given_front

F = np.array([[0.0, 1.0], [0.25, 0.5], [0.625, 0.125]])


@pytest.fixture
def read(tmp_path):
    def read(text, n_obj=2):
        (tmp_path / "front.csv").write_text(text, encoding="utf-8")
        return given_front(tmp_path / "front.csv", n_obj, "P").tolist()

    with warnings.catch_warnings(action="error"):
        yield read


@pytest.mark.parametrize("n_obj", [1, 2, 3, 5])
@pytest.mark.parametrize("index", [False, True])
@pytest.mark.parametrize("first", [0, 1])
def test_pandas_header_is_no_point(read, n_obj, index, first):
    front = 9 + np.random.default_rng(1).random((4, n_obj))
    table = pd.DataFrame(front, columns=range(first, first + n_obj))
    assert read(table.to_csv(index=index), n_obj) == front.tolist()


def test_a_first_row_that_may_be_a_point_is_read_with_a_message(read):
    assert read(pd.DataFrame(F).to_csv(index=False)) == F.tolist()  # it has that point already
    with pytest.warns(StudyWarning, match="0, 1, may be a point.*read as a header"):
        assert read(pd.DataFrame(F[1:]).to_csv(index=False)) == F[1:].tolist()
    with pytest.warns(StudyWarning, match="read as a point"):
        assert read("0 1\n0.5 0.5\n1 0\n") == [[0, 1], [0.5, 0.5], [1, 0]]
    assert read("cost,mass\n0,1\n1,0.25\n") == [[0, 1], [1, 0.25]]
    assert read("Made by,me\n" + pd.DataFrame(F).to_csv(index=False)) == F.tolist()
    with pytest.warns(StudyWarning, match="read as a point"):  # as a spreadsheet saves it again
        assert len(read("0.00,1.00\n5.00,6.00\n")) == 2


@pytest.mark.parametrize(
    "header",
    [
        *("f2,f1", '"F_2","F_1"', "f1,f0", "obj2,obj1", "Objective 2,Objective 1", "f₂,f₁"),
        *("# f2 f1", "My front\nf2 (kg),f1 (m)", "f2,f1\nkg,m", "y[2],y[1]", "1,0"),
    ],
)
def test_objectives_are_read_by_name(read, header):
    assert read(header + "".join(f"\n{b},{a}" for a, b in F)) == F.tolist()


def test_the_objectives_are_taken_from_a_wider_table(read):
    table = pd.DataFrame({"x1": 7, "f2": F[:, 1], "f1": F[:, 0], "cv": 0})
    assert read(table.to_csv()) == F.tolist()
    assert given_front(table, 2, "P").tolist() == F.tolist()


@pytest.mark.parametrize("name", ["f2 (kg, dry)", "f2; kg", "F2 | kg"])
def test_a_name_in_a_table_may_hold_a_delimiter(name):
    table = pd.DataFrame({name: F[:, 1], "f1": F[:, 0], "cv": 0})
    assert given_front(table, 2, "P").tolist() == F.tolist()


def test_a_masked_value_is_no_number():
    with pytest.raises(StudyError, match="point 2 is not finite"):
        given_front(np.ma.masked_equal(F, 0.5), 2, "P")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("f3,f1\n0.5,0.5", "name the objectives f1 to f2"),
        ("f2,mass\n0.5,0.5", "name the objectives f1 to f2"),
        ("x1,x2\n0.5,0.5", "like variables"),
        (",f1\n0,0.5\n1,0.7", "has 2 objectives"),
        ("0.5,0.5,0.5", "has 2 objectives"),
        ("f2,x1,f1\n0.5,0.1,\n0.7,0.2,", "the column f1 holds no numbers"),
        ("f1,x1,f2\nopen,0.1,0.5\nopen,0.2,0.7", "name the objectives f1 to f2"),
        ("0.5,nan", "point 1 is not finite"),
    ],
)
def test_a_doubtful_front_is_refused(read, text, message):
    with pytest.raises(StudyError, match=message):
        read(text)


@pytest.mark.parametrize("sources", [["Li", "mine", "my second run"], [2019, "Li", None]])
@pytest.mark.parametrize("order", ["f1 f2 source", "source f2 f1"])
def test_a_column_of_text_is_ignored(read, sources, order):
    table = pd.DataFrame({"f1": F[:, 0], "f2": F[:, 1], "source": sources})[order.split()]
    assert read(table.to_csv(index=False)) == F.tolist()
    assert given_front(table, 2, "P").tolist() == F.tolist()


@pytest.mark.parametrize("text", ['f1,f2\n"1,200",3\n"1,425",2', "f1;f2\n1.200;3\n1.425;2"])
def test_a_mark_that_may_separate_thousands_gives_a_warning(read, text):
    with pytest.warns(StudyWarning, match=r"line 2: 1.200 is read as a number with three decimals"):
        assert read(text) == [[1.2, 3], [1.425, 2]]
    assert read("f1;f2\n1,200;3\n1,425;2") == read("f1,f2\n1.200,3\n1.425,2")
