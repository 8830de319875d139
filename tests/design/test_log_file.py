"""The log's file as people and programs save it, and how rows are written into it."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pymoo.core.variable import Choice, Integer, Real

from pymoo_rdex.design.log import LogFile
from pymoo_rdex.design.variables import Variables
from pymoo_rdex.tabular.cells import TableError

MARKER = "log_format(w h)"
KNOWN = {"w": [1.5, 2.0], "h": [3.0, 4.25], "mass": [4.5, 8.5]}
FORMS = {
    "capitals": "W,H,Mass\n1.5,3,4.5\n2,4.25,8.5\n",
    "units": "w,h,mass\nmm,1/s,[kg]\n1.5,3,4.5\n2,4.25,8.5\n",
    "the unit 1": "w,h,mass\n[mm],[mm],1\n1.5,3,4.5\n2,4.25,8.5\n",
    "units of outputs": "w;h;mass\r\n;;kg\r\n1,5;3;4,5\r\n2;4,25;8,5\r\n",
    "comments": "# w, h in mm\nw,h,mass\n1.5,3,4.5\n# mesh 2, 3 mm\n\n#9,9,9\n2,4.25,8.5\n% end",
    "comments from a spreadsheet": 'w,h,mass\n1.5,3,4.5\n"# a, b",,\nSecond day,,\n2,4.25,8.5\n',
    "joined": '\ufeffw,h,mass\n1.5,3,4.5\n\ufeff"w","h","mass"\nmm,mm,kg\n2,4.25,8.5\n',
    "joined in another order": "w,h,mass\n1.5,3,4.5\nH,sag,mass,W\n4.25,7,8.5,2\n",
    "Dakota": "%eval_id interface   w   h  mass \n1 NO_ID  1.5  3  4.5 \n2 NO_ID 2 \t4.25 8.5 \n",
    "NumPy": "# w and h in mm\n# w h mass\n1.5e+00 3.0e+00 4.5e+00\n2.0e+00 4.25e+00 8.5e+00\n",
    "NumPy with commas": "# mass,w,h\n4.5,1.5,3\n#7.5,1,1\n8.5,2,4.25\n",
    "aligned below a title": "Sweep of w and h\n\n  w    h  mass\n1,5    3   4,5\n  2 4,25   8,5\n",
    "labels like comments": "run,w,h,mass\n#1,1.5,3,4.5,\n# a remark\n//b/c,2,4.25,8.5\n",
}


def opened(path, text=None, variables=("w", "h"), choices=None, outputs=("mass",)):
    if text is not None:
        path.write_bytes(text.encode())
    file = LogFile(path, list(variables), choices or {}, outputs)
    return file, file.read()


def known_columns(path):
    return {name: opened(path)[1].columns[name] for name in KNOWN}


@pytest.mark.parametrize("text", FORMS.values(), ids=FORMS)
def test_each_form_reads_like_a_clean_file_and_takes_new_rows(log, text):
    file, _ = opened(log, text)
    assert known_columns(log) == KNOWN
    file.append([{"w": 5.5, "h": 1.0, "mass": None, "status": "planned"}])
    file.append([{"w": 1.0, "h": 1.0, "status": "failed", "error": 'no "mesh",\n at all'}])
    file.edit({2: {"mass": 5.5, "p[0]": 0.5, "folder": "runs/3 a", "status": "ok"}})
    columns = opened(log)[1].columns
    assert (columns["w"], columns["mass"]) == ([1.5, 2, 5.5, 1], [4.5, 8.5, 5.5, None])
    assert (columns["p[0]"][2], columns["folder"][2]) == (0.5, "runs/3 a")
    assert columns["status"] == [None, None, "ok", "failed"]
    assert columns["error"][3] == 'no "mesh",\n at all'
    for remark in "# mesh 2, 3 mm", "#9,9,9", "% end", "Second day", "[kg]", "Sweep of", "Mass":
        assert (remark in log.read_text("utf-8")) == (remark in text)


def test_a_joined_log_with_another_output_keeps_it_apart(log):
    columns = opened(log, "# w h mass\n1 2 3\n# w h sag\n4 5 6\n")[1].columns
    assert (columns["mass"], columns["sag"]) == ([3, None], [None, 6])


def test_other_programs_still_read_aligned_columns(log):
    file, _ = opened(log, FORMS["Dakota"])
    file.append([{"w": 1.0, "h": 2.0, "status": "failed", "error": "no licence"}])
    table = pd.read_csv(log, sep=r"\s+")
    assert table["h"].tolist() == [3, 4.25, 2]
    assert table["error"][2] == "no licence"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("w h mass sag\n1 2 3 4\n1 2 4\n", 'line 3 has 3 cells.*Write ""'),
        ("w,h,mass\n1,2,3\na,b,c\n4,5,6\n", "line 3: 'a' in the column 'w'"),
        ("w,h,mass\n1,2,3\nnew;4;5\n", "line 3: 'new;4;5'"),
        ("w,h,mass\nx,1,1\n4,5,6\n", "line 2: 'x'"),
        ("w,h,mass\n1 mm,2 mm,3 kg\n4,5,6\n", "line 2: '1 mm'"),
        (f"w,h,{MARKER}\n1,2,1\nw,h,t,log_format(w h t)\n1,2,3,1\n", "also vary 't'"),
    ],
)
def test_a_doubtful_form_is_refused(log, text, message):
    with pytest.raises(TableError, match=message):
        opened(log, text)[1].numbers("w")


@pytest.mark.parametrize("mark", [",", ", ", ";", "\t"])
def test_names_with_units_are_not_split_at_their_blanks(log, mark):
    with pytest.raises(TableError, match=r"rename one of \['w \[mm\]', 'h \[mm\]', 'mass'\]"):
        opened(log, "w [mm],h [mm],mass\n1,2,3\n".replace(",", mark))


def test_names_that_differ_by_case_alone_are_not_guessed(log):
    assert opened(log, "T,t\n300,2\n", ["t"], outputs=["T"])[1].columns == {"T": [300], "t": [2]}
    with pytest.raises(TableError, match="no column for the variable 't'"):
        opened(log, "T,mass\n300,2\n", ["t"], outputs=["T"])
    with pytest.raises(TableError, match="no column for the variable 'ab'"):
        opened(log, "AB,Ab\n300,2\n", ["ab"])


def test_an_output_goes_into_its_column_in_another_case_unless_both_exist(log):
    file, _ = opened(log, "w,h,MASS,Cost,Status\n1,1,2,3,diverged\n")
    file.append([{"w": 2.0, "h": 2.0, "MASS": 4.0, "mass": 5.0, "cost": 6.0, "status": "ok"}])
    assert log.read_text().splitlines() == [
        f"w,h,MASS,Cost,mass,Status,{MARKER}",
        "1,1,2,3,,diverged,1",
        "2.0,2.0,4.0,6.0,5.0,ok,1",
    ]


@pytest.mark.parametrize(
    "summary", ["MIN,1,1,,,1", "1.5,3,4.5,,Average,2", "1.5,3,4.5,Total:,,2", "1,1,max,,,"]
)
def test_a_summary_row_is_left_out_and_stays_in_the_file(log, summary):
    rows = f"w,h,mass,status,note,{MARKER}\n1.5,3,4.5,ok,sum,1\n2,4.25,8.5,,,\n{summary}\n"
    with pytest.warns(UserWarning, match=r"sum up the others.*: line 4 \("):  # noqa: PT031
        file, _ = opened(log, rows)
        assert known_columns(log) == KNOWN
        file.append([{"w": 1.0, "h": 1.0}])
        file.edit({0: None, 2: {"mass": 7.0}})
        file.edit({1: {"h": 9.0, "status": "ok"}})
    assert log.read_text().splitlines()[1:] == ["2,4.25,8.5,,,", summary, "1.0,1.0,7.0,ok,,1"]


def test_all_rows_of_a_description_by_pandas_are_left_out(log):
    table = pd.DataFrame(KNOWN | {"load": ["25%", "50%"]})
    pd.concat([table, table.describe([0.025, 0.5, 0.75])]).to_csv(log)
    with pytest.warns(UserWarning, match=r"sum up the others.*line 8 \(2.5%\)"):
        assert known_columns(log) == KNOWN


@pytest.mark.filterwarnings("error")
def test_options_and_outputs_are_no_summaries_or_comments(log):
    choices = {"size": ["#8", "#10", "M4"], "pool": ["max", "mean"]}
    text = "size,pool,mode,mass\n-,-,-,kg\n#8,max,min,1\n# later\nM4,mean,min,2\n"
    text += "#10,mean,,PENDING\n```"
    table = opened(log, text, choices, choices)[1]
    assert (table.columns["size"], table.lines) == (["#8", "M4", "#10"], [3, 5, 6])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_filling_a_row_in_changes_no_other_letter(log, encoding):
    before = f'Größen\r\nw;h;mass;status;{MARKER};note\r\n"1,50";3;4,5;ok;1;\r\n;;;;;\r\n'
    after = "# zuletzt\r\n2;2;PENDING\r\n"
    log.write_bytes(f"{before}1,20;4;;;;Anna's idea\r\n{after}".encode(encoding))
    opened(log)[0].edit({1: {"w": 1.2, "mass": 4.8, "status": "ok"}})
    assert log.read_bytes() == f"{before}1,20;4;4,8;ok;1;Anna's idea\r\n{after}".encode(encoding)


def test_an_edit_never_overwrites_what_a_spreadsheet_has_just_saved(log):
    file, _ = opened(log, "w,h,mass\n1,1,\n2,2,\n")
    log.write_text(saved := "w,h,mass\n2,2,\n1,1,\n3,3,\n")
    with pytest.raises(OSError, match="just saved"):
        file.edit({0: {"mass": 1.0}})
    assert log.read_text() == saved


def test_a_last_line_that_looks_cut_off_is_shown_when_it_is_removed(log):
    file, _ = opened(log, f"w,h,mass,{MARKER}\n1,1,1,1\n2,3.5")
    with pytest.warns(UserWarning, match="cut off, and is removed: '2,3.5'"):
        file.append([{"w": 4.0, "h": 4.0}])
    assert known_columns(log)["w"] == [1, 4]


RECORDS = st.dictionaries(
    st.sampled_from(["mass", "p[0]", "status", "error"]),
    st.none() | st.sampled_from(["a b", "x\ny", '"', "# no", "Ω", "w"]),
)


@settings(max_examples=30, deadline=None)
@given(
    form=st.sampled_from(list(FORMS)),
    steps=st.lists(st.tuples(st.integers(0, 5), st.none() | RECORDS), max_size=6),
)
def test_any_appends_and_edits_give_the_rows_of_a_plain_list(tmp_path, form, steps):
    file, _ = opened(tmp_path / "runs.csv", FORMS[form])
    rows = [dict(zip(KNOWN, values, strict=True)) for values in zip(*KNOWN.values(), strict=True)]
    for number, (position, record) in enumerate(steps):
        if position >= len(rows):
            rows.append({"w": number + 0.5, "h": 1.0} | (record or {}))
            file.append(rows[-1:])
        else:
            file.edit({position: record})
            rows[position : position + 1] = [] if record is None else [rows[position] | record]
    columns = opened(file.path)[1].columns
    for name in "w", "mass", "p[0]", "status", "error":
        assert columns.get(name, [None] * len(rows)) == [row.get(name) for row in rows]


def designs_in(log, text, variable):
    variables = Variables({"x": variable})
    table = opened(log, text, ["x"], variables.options)[1]
    return variables, table, variables.rows_in(table)[:, 0]


def logged_options(log, options):
    variables = Variables({"x": Choice(options=options)})
    file, _ = opened(log, None, ["x"], variables.options)
    file.append([variables.cells_of({"x": option}) | {"mass": 1.0} for option in options])
    return pd.read_csv(log).to_csv(index=False)  # it reads numbers and blanks as a spreadsheet does


@pytest.mark.parametrize(
    "options",
    [["1.1", "1.10", "2"], ["7", "007"], ["1e3", "1000"], ["true", "TRUE"], [0.3, 0.1 + 0.2]],
    ids=str,
)
def test_options_that_a_spreadsheet_would_merge_stay_apart(log, options):
    saved = logged_options(log, options)
    assert designs_in(log, saved, Choice(options=options))[2].tolist() == [*range(len(options))]


def test_a_blank_option_is_read_only_if_it_can_be_one_option(log):
    saved = logged_options(log, ["None", "NA"])
    with pytest.raises(TableError, match=r"line 2, column 'x'.* ambiguous.*'None' or 'NA'"):
        designs_in(log, saved, Choice(options=["None", "NA"]))
    assert designs_in(log, saved, Choice(options=["a", "NA"]))[2].tolist() == [1, 1]


def test_a_respelt_option_is_matched_or_its_cell_is_named(log):
    choice = Choice(options=["1/4", "10%", "µ-stéel", "1 1/2", 1 / 3, 10**13 + 1])
    cells = '0.25\n"0,1"\nμ-Ste\u0301el\n1.5\n0.333333333\n10.00%\n04-Jan\n10000000000002\n'
    variables, table, X = designs_in(log, "x\n" + cells, choice)
    np.testing.assert_array_equal(X, [0, 1, 2, 3, 4, 1, math.nan, math.nan])
    assert variables.fault_in(table, 6).startswith("line 8 has '04-Jan' for 'x', which is not")


def test_a_rounded_bound_is_the_bound_and_a_blank_is_no_value(log):
    text = "x,mass\n0.333333333,1\n0.666667,1\n0.3333,1\n,1\n"
    variables, table, X = designs_in(log, text, Real(bounds=(1 / 3, 2 / 3)))
    np.testing.assert_array_equal(X, [1 / 3, 2 / 3, 0.3333, math.nan])
    assert variables.fault_in(table, 3) == "line 5 has no value for 'x'"
    large = designs_in(log, "x\n10000000000002\n", Integer(bounds=(0, 10**13 + 1)))[2]
    assert large.tolist() == [10**13 + 2]
