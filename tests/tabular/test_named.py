import pytest
from hypothesis import given
from hypothesis import strategies as st

from pymoo_rdex.tabular.cells import TableError
from pymoo_rdex.tabular.dialect import Dialect
from pymoo_rdex.tabular.named import cell_text, read_table


def read(folder, text, encoding="utf-8", **options):
    (folder / "table.csv").write_bytes(text.encode(encoding))
    return read_table(folder / "table.csv", ["a", "b"], **options)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "a,b,note\n0.5,True,µ\n1e-7,False,\n",
        "sep=;\r\na;b;note\r\n0,5;TRUE;µ\r\n;;\r\n1,00E-07;FALSCH",
        'My results, May\n\n"a"\t"b"\t"note"\n.5\ttrue\tµ\n0.0000001\tfalse\t\n',
        'a, b, note\r"0,5", TRUE, µ\r1e-7, FALSE,,\r',
    ],
)
def test_a_table_reads_the_same_however_it_is_saved(tmp_path, text, encoding):
    columns = read(tmp_path, text, encoding).columns
    assert columns == {"a": [0.5, 1e-7], "b": [True, False], "note": ["µ", None]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('a,b\n0.5,1\n"1,425",2\n', "line 3: '1,425' in the column 'a' is not a number"),
        ("a;b\n0,5;1\n1.425;2\n", "line 3: '1.425'"),
        ("a,b\n0,5,1\n", "line 2 has 3 cells"),
        ("a,b,a\n1,2,3\n", "two columns are named 'a'"),
        ('a,b\n1,"x\n2,3\n4,5\n', "line 2: a quotation mark is not closed"),
    ],
)
def test_a_doubtful_table_is_refused(tmp_path, text, message):
    with pytest.raises(TableError, match=message):
        read(tmp_path, text).numbers("a")


TEXTS = st.text("=+-@'\",;. \r\n01eaTRUnµ_", min_size=1) | st.sampled_from(["TRUE", "nan", "1,425"])


@given(
    value=st.floats(allow_nan=False) | st.booleans() | TEXTS,
    dialect=st.sampled_from(
        [
            Dialect(),
            Dialect(delimiter=" "),
            Dialect(delimiter=";", decimal_mark=",", newline="\r\n"),
        ]
    ),
)
def test_a_written_cell_reads_back_and_is_no_formula(tmp_path, value, dialect):
    cells = [cell_text(each, dialect.decimal_mark) for each in (0.5, value)]
    assert read(tmp_path, dialect.line("ab") + dialect.line(cells)).columns["b"] == [value]
    assert not (isinstance(value, str) and cells[1].lstrip().startswith(tuple("=+-@")))
