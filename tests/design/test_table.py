import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Choice, Real
from pymoo.optimize import minimize
from pymoo.problems import get_problem

from pymoo_rdex import to_frame
from tests.design.samples import VARIABLES, beam, beam_problem, designs, run_ga


@pytest.mark.parametrize("has_log", [True, False])
def test_the_table_has_the_users_names_types_and_signs(log, has_log):
    problem = beam_problem(log=log if has_log else None)
    columns = [*VARIABLES, "mass", "stiffness", "stress", "status", "seconds", "error"]
    assert list(problem.table().query("front").columns) == [*columns, "feasible", "front"]
    assert not log.exists()
    problem.evaluate(designs(12))
    table = problem.table()
    assert table[columns[:9]].to_dict("records") == [d | beam(d) for d in designs(12)]
    assert "".join(table[name].dtype.kind for name in ("ribs", "hollow", "seconds")) == "ibf"
    feasible = table[table["stress"] <= 8]
    assert table[table["feasible"]].equals(feasible)
    for row in table.itertuples():
        better = (feasible["mass"] < row.mass) & (feasible["stiffness"] > row.stiffness)
        assert row.front == (row.feasible and not better.any())


def test_the_frame_of_a_design_problems_result_has_its_outputs():
    result = run_ga(beam_problem())
    frame = to_frame(result)
    assert np.array_equal(frame[["mass", "stiffness"]] * [1, -1], result.F)
    assert frame["feasible"].all()


def test_the_frame_of_other_results():
    result = minimize(get_problem("bnh"), NSGA2(10), ("n_gen", 2), seed=1)
    frame = to_frame(result)
    assert np.array_equal(frame.iloc[:, :6], np.hstack([result.X, result.F, result.G]))
    assert frame["front"].all()
    assert len(to_frame(minimize(get_problem("sphere"), GA(10), ("n_gen", 2), seed=1))) == 1

    class Impossible(ElementwiseProblem):
        def _evaluate(self, x, out, *args, **kwargs):
            out.update(F=x["x"], G=1.0, twice=2 * x["x"])

    variables = {"x": Real(bounds=(0, 1)), "kind": Choice(options=["a", "b"])}
    problem = Impossible(vars=variables, n_ieq_constr=1)
    frame = to_frame(minimize(problem, MixedVariableGA(5), ("n_gen", 1), seed=1))
    assert list(frame.columns) == ["x", "kind", "f1", "g1", "twice", "cv", "feasible", "front"]
    assert (len(frame), frame["feasible"].sum(), frame["front"].sum()) == (5, 0, 0)
