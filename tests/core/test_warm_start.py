"""The forms that `sampling` may have, and what is left out or refused."""

import numpy as np
import pandas as pd
import pytest
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.operators.sampling.rnd import PermutationRandomSampling
from pymoo.problems.single.flowshop_scheduling import create_random_flowshop_problem

from pymoo_rdex import RDExCMOP, RDExPlus, RDExSurrogate
from tests.helpers import Mixed, Toy, solve

pytestmark = pytest.mark.parametrize("make", [RDExPlus, RDExSurrogate])

VARIABLES = {
    "width": Real(bounds=(0, 1)),
    "turns": Integer(bounds=(1, 9)),
    "on": Binary(),
    "cc": Choice(options=[1.5e-13, 2.2e-13]),
    "core": Choice(options=["air", None]),
}
DESIGNS = [
    {"width": 0.25, "turns": 3, "on": True, "cc": 1.5e-13, "core": None},
    {"width": 0.75, "turns": 8, "on": False, "cc": 2.2e-13, "core": "air"},
]
TABLE = (
    pd.DataFrame(DESIGNS)
    .assign(note=["a", "b"], cc=[1.5000000000000004e-13, 2.2e-13])
    .iloc[:, ::-1]
)


def first_points(make, problem, sampling):
    algorithm = make(8, sampling=sampling).setup(problem, termination=("n_eval", 20), seed=1)
    return algorithm.ask().get("X")[:2].tolist()


@pytest.mark.parametrize("form", ["frame", "records", "dicts", "csv", "spreadsheet"])
def test_a_table_is_read_by_name(make, form, tmp_path):
    TABLE.to_csv(tmp_path / "csv")
    TABLE.to_csv(tmp_path / "spreadsheet", sep=";", decimal=",", encoding="utf-8-sig", index=False)
    forms = {"frame": TABLE, "records": TABLE.to_records(), "dicts": TABLE.to_dict("records")}
    sampling = forms.get(form, tmp_path / form)
    assert first_points(make, Problem(vars=VARIABLES), sampling) == DESIGNS


@pytest.mark.parametrize("names", [["x0", "x1", "x2"], ["x1", "x2", "x3"]])
def test_the_columns_of_an_array_problem_are_numbered(make, names, tmp_path):
    rows = [[0.1, 0.2, 0.3], [0.4, 0.5, 0.6]]
    table = pd.DataFrame(rows, columns=names).assign(f1=7).iloc[:, ::-1]
    table.to_csv(tmp_path / "start.csv")
    for sampling in table, str(tmp_path / "start.csv"), pd.DataFrame(rows):
        assert first_points(make, Toy(), sampling) == rows


@pytest.mark.parametrize(
    ("sampling", "message"),
    [
        (TABLE.drop(columns="turns"), "no column for the variable 'turns'"),
        (TABLE.assign(cc=[1.5e-13, 1e-12]), "row 1, variable 'cc': 1e-12 is not one of"),
        (TABLE.assign(width=[0.5, np.nan]), "row 1 has nan for variable 'width'"),
        ("nowhere.csv", r"nowhere\.csv cannot be read"),
    ],
)
def test_a_fault_in_a_table_is_named(make, sampling, message):
    with pytest.raises(ValueError, match=message):
        first_points(make, Problem(vars=VARIABLES), sampling)


def test_evaluated_points_outside_the_bounds_are_left_out_with_one_warning(make):
    start = Evaluator().eval(Toy(), Population.new(X=np.random.default_rng(0).random((60, 3))))
    n_outside = np.count_nonzero(start.get("X")[:, 2] > 0.4)
    with pytest.warns(UserWarning, match=f"{n_outside} evaluated points .* left out") as caught:
        seen = solve(Toy(xu=np.array([1, 1, 0.4])), make(10, sampling=start), 10).problem.seen
    assert len(caught) == 1
    assert (
        not (seen[:, None, :2] == start.get("X")[:, :2])
        .all(axis=2)[:, start.get("X")[:, 2] > 0.4]
        .any()
    )


def test_evaluated_points_with_an_option_that_is_gone_are_left_out(make):
    start = Population.new(X=[{"n": 1, "on": True, "part": part, "x": 0.5} for part in "abc"])
    Evaluator().eval(Mixed(list("abc")), start)
    with pytest.warns(UserWarning, match="1 evaluated points .* left out"):
        solve(Mixed(list("ab")), make(8, sampling=start), 8)


def test_points_with_objectives_alone_get_a_warning_that_names_g(make):
    start = Population.new(X=np.eye(3), F=np.ones((3, 2)))
    with pytest.warns(UserWarning, match="3 points of sampling have F, but not the problem's G"):
        first_points(make, Toy(), start)


class Ranking(Repair):
    def _do(self, problem, X, **kwargs):
        return X.argsort(axis=1).argsort(axis=1)


def test_permutations_are_refused_unless_a_repair_restores_them(make):
    problem, sampling = create_random_flowshop_problem(3, 6, seed=1), PermutationRandomSampling()
    for each in make, RDExCMOP:
        with pytest.raises(ValueError, match="random keys"):
            each(8, sampling=sampling).setup(problem)
    problem = Toy(F=lambda X: X[:, :1], G=None, n_var=6, xu=5, vtype=int)
    result = solve(problem, make(8, sampling=sampling, repair=Ranking()), 24)
    assert sorted(result.X) == list(range(6))


@pytest.mark.parametrize("bounds", [(0, 2**53 + 1), (2**53 + 1, 2**53 + 1), (-(2**53) - 1, 0)])
def test_an_integer_bound_that_no_float_holds_is_refused(make, bounds):
    with pytest.raises(ValueError, match=r"'n'.*limit of 2\*\*53"):
        make().setup(Problem(vars={"n": Integer(bounds=bounds)}))
