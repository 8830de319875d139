import pytest

from pymoo_rdex.tabular.cells import TableError
from pymoo_rdex.tabular.matrix import parse_text


@pytest.mark.parametrize(
    "text",
    [
        "f1,f2,source\n0,1,paper\n0.5,0.25,mine",
        "f1,f2,source\n0,1,my first run\n0.5,0.25,my second run",
        'f1,f2,source\n0,1,"Li, 2020"\n0.5,0.25,',
        "f1,f2,note\n0,1\n0.5,0.25,the knee",
        "name,f1,f2\nA,0,1\nB,0.5,0.25",
        "name;kind;f1;f2\nA;x;0;1\nB;y;0,5;0,25",
        "f1\tdate\tf2\n0\t2024-01-02\t1\n0.5\t2024-01-03\t0.25",
        "Table 3 of my paper\nf1 f2 source\n0 1 paper\n0.5 0.25 mine",
    ],
)
def test_a_text_column_is_left_out_with_its_name(text):
    sheet = parse_text(text.encode())
    assert sheet.values.tolist() == [[0, 1], [0.5, 0.25]]
    assert sheet.headings[-1] in ("f1,f2", "f1;f2", "f1\tf2", "f1 f2")


@pytest.mark.parametrize(
    "text",
    [
        "f1,f2,source\n0,1,paper\n0.5,O.25,mine",
        "f1,f2,source\n0,l,paper\n0.5,0.25,mine",
        "f1,f2,f3\n0,1,2kg\n0.5,0.25,3kg",
        "f1,f2,f3\n0,1,#DIV/0!\n0.5,0.25,#DIV/0!",
    ],
)
def test_a_column_of_numbers_with_a_slip_is_refused(text):
    with pytest.raises(TableError, match=r"line [23]: .* is not a number"):
        parse_text(text.encode())


def test_a_row_of_totals_is_refused():
    with pytest.raises(TableError, match="line 4: the row 'Total' sums up the others"):
        parse_text(b"name,f1,f2\nA,0.5,1\nB,1.5,0\nTotal,2,1")
    assert len(parse_text(b"kind,f1,f2\nmean,0.5,1\nmean,1.5,0").values) == 2
