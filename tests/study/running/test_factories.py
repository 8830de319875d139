import pytest

from pymoo_rdex.study import StudyError
from pymoo_rdex.study.running.factories import problem_factories


def test_problems_take_arguments():
    text = "DASCMOP1-2(7), wfg1(n_var=8, n_obj=3),big=sdc3(n_var=50),dascmop3((0.5,0.25,0))"
    made = {name: make() for name, make in problem_factories(text).items()}
    assert list(made)[:4] == ["dascmop1(7)", "dascmop2(7)", "wfg1(n_var=8, n_obj=3)", "big"]
    assert made["dascmop2(7)"].difficulty == 7
    assert made["wfg1(n_var=8, n_obj=3)"].n_obj == 3
    assert made["big"].n_var == 50
    assert made["dascmop3((0.5,0.25,0))"].zeta == 0.25


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("dascmop1", r"difficulty.*'dascmop1\(7\)'"),
        ("zdt1(print(1))", "write plain values"),
        ("zdt1(3", "write plain values"),
        ("nowhere.py:make", "cannot import nowhere.py:make: FileNotFoundError"),
    ],
)
def test_a_bad_name_is_explained(text, message):
    with pytest.raises(StudyError, match=message):
        problem_factories(text)
