"""One record of a run: told results, replicates, status words, and settings that change."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pymoo.core.individual import Individual
from pymoo.core.variable import Integer, Real

from pymoo_rdex import DesignProblem, LogReal, RDExSurrogate, to_frame
from tests.design.samples import Counted, beam, beam_problem, designs, rows_of, run_ga, save
from tests.helpers import solve

pytestmark = pytest.mark.filterwarnings("ignore:a simulation failed")


def line_problem(simulate=lambda design: {"a": design["x"], "b": 1, "s": 0}, **options):
    question = {"minimize": ["a"], "maximize": ["b"], "at_most": {"s": 10}}
    return DesignProblem(simulate, **{"vars": {"x": Real(bounds=(0, 1))}, **question, **options})


@pytest.mark.parametrize("has_log", [True, False])
def test_told_results_enter_the_table_once_and_under_their_names(log, has_log):
    problem = line_problem(log=log if has_log else None)
    points = [{"x": 0.25}, {"x": 0.5}, {"x": 0.25}]
    told = np.array([[3, -4, -0.5], [1, math.nan, 0.5], [3, -4, -0.5]])
    for _ in range(2):
        problem.simulations.record(points, told)
    problem.simulations.record([{"x": 1}], np.hstack(problem.evaluate([{"x": 1}])))
    table = problem.table()
    expected = [[3, 4, 5], [1, math.nan, 15], [1, 1, 0]]
    assert np.array_equal(table[["a", "b", "s"]], expected, equal_nan=True)
    assert table["status"].tolist() == ["ok", "failed", "ok"]
    is_known, scores = problem.simulations.results_of([{"x": 0.5}, {"x": 0.75}])
    assert (is_known.tolist(), scores[0].tolist()) == ([True, False], [1, math.inf, 0.5])
    assert [file.name for file in log.parent.iterdir()] == [log.name] * has_log  # and no lock


def test_other_values_make_a_replicate_but_the_mean_does_not(log):
    simulations = line_problem(log=log).simulations
    for a in 1, 3, 2, 1:
        simulations.record([{"x": 0.5}], np.array([[a, -1, 0]]))
    assert [row["a"] for row in rows_of(log)] == ["1.0", "3.0"]
    assert simulations.known_results()[1].tolist() == [[2, -1, 0]]


@pytest.mark.parametrize(("limit", "name"), [({"a": 2}, "a ≤ 2"), ({"x": 2}, "x ≤ 2")])
def test_told_values_that_contradict_each_other_are_refused(log, limit, name):
    with pytest.raises(ValueError, match=f"the value told for '{name}'"):
        line_problem(log=log, at_most=limit).simulations.record([{"x": 1}], np.array([[1, 1, 0]]))
    assert not log.exists()


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.floats(-1e9, 1e9), st.floats(-5, 0), st.sampled_from(["at_least", "at_most"]))
def test_a_result_that_is_told_as_feasible_stays_so(limit, excess, relation):
    limit = limit if abs(limit) > 1e-200 else 0
    problem = line_problem(**{"at_most": {}, relation: {"s": limit}})
    problem.simulations.record([{"x": 1}], np.array([[1, 1, excess]]))
    assert problem.simulations.known_results()[1][0, 2] <= 0


@pytest.mark.parametrize("step", [1, -1])
def test_a_design_in_several_rows_is_judged_by_its_mean_everywhere(log, step):
    lines = ["0.1,1,5,9", "0.1,7,5,12", "0.1,4,5,6", "0.1,nan,5,6", "0.5,3,4,0", "0.9,3.5,3,0"]
    lines += ["0.7,0,9,8", "0.70000000000000007,0,9,14"]
    log.write_text("\n".join(["x,a,b,s", *lines[::step]]))
    problem = line_problem(log=log)
    result = solve(problem, RDExSurrogate(), len(lines))
    assert sorted(result.F.tolist()) == [[3, -4], [4, -5]]
    assert problem.table()["front"].tolist()[::step] == [1, 1, 1, 0, 1, 0, 0, 0]
    assert sorted(to_frame(result)[["a", "s"]].to_numpy().tolist()) == [[3, 0], [4, 9]]
    assert problem.evaluate({"x": 0.1})[0].tolist() == [4, -5]
    assert "8 simulations: 5 feasible" in problem.plot().get_suptitle()


def test_only_a_known_word_of_success_counts(log):
    words = ["OK", " Converged", "", "diverged", "aborted", "0"]
    log.write_text("x,a,b,s,Status\n" + "".join(f"0.{k},1,1,1,{w}\n" for k, w in enumerate(words)))
    table = line_problem(log=log).table()
    assert table["status"].tolist() == ["ok"] * 3 + ["failed"] * 3
    assert table["feasible"].tolist() == [True] * 3 + [False] * 3
    assert "diverged" in table["error"][3]


def test_a_row_with_a_blank_variable_is_not_used(log):
    log.write_text("x,a,b,s\n0.5,2,1,1\n,1,1,1\n")
    problem = line_problem(log=log)
    with pytest.warns(UserWarning, match="line 3 has no value for 'x'") as caught:
        assert solve(problem, RDExSurrogate(), 2).F.tolist() == [[2, -1]]
    assert len(caught) == 1
    assert problem.table()["front"].tolist() == [True, False]


def test_rows_outside_the_bounds_are_kept_apart(log, capsys):
    log.write_text("x,a,b,s\n0.5,2,1,1\n3,1,1,1\n")
    problem = line_problem(log=log)
    assert problem.logged_results()[0] == [{"x": 0.5}]
    assert problem.simulations.outside_results()[0] == [{"x": 3}]
    assert "line 3 has 3.0 for 'x'" in capsys.readouterr().out
    problem.stop()


def test_large_integers_stay_apart(log):
    simulate = Counted(lambda design: {"a": design["x"] % 10, "b": 0, "s": 0})
    for last_digits in [1], [1, 2]:
        problem = line_problem(simulate, vars={"x": Integer(bounds=(0, 10**14))}, log=log)
        F, _ = problem.evaluate([{"x": 10**13 + digit} for digit in last_digits])
    assert F[:, 0].tolist() == [1, 2]
    assert len(simulate.designs) == len(problem.simulations.known_results()[0]) == 2


def as_excel_saves(cell):
    """In 11 characters."""
    try:
        number = float(cell)
    except ValueError:
        return cell
    if not 1e-4 <= number < 1e11:
        return f"{number:.5E}"
    return f"{number:.{max(0, 10 - len(str(int(number))))}f}"


def test_excel_saving_during_a_run_repeats_no_row(log):
    def simulate(design):
        if design == points[30]:
            save(log, [{k: as_excel_saves(v) for k, v in row.items()} for row in rows_of(log)])
        return {"a": design["x"] / 3, "b": 1, "s": 1}

    points = [{"x": x} for x in np.geomspace(1.1e-9, 0.9e14, 40)]
    points = points[::2] + points[:0:-2]
    counted = Counted(simulate)
    for _ in range(2):
        line_problem(counted, vars={"x": LogReal(bounds=(1e-9, 1e14))}, log=log).evaluate(points)
    assert len(rows_of(log)) == len(counted.designs) == 40


def test_assigned_settings_are_obeyed(log):
    problem = beam_problem(log=log)
    run_ga(problem, 10)
    problem.log, problem.at_most = log.with_name("other.csv"), {"stress": 8, "mass": 0.1}
    assert (len(problem.table()), problem.n_ieq_constr) == (0, 2)
    with ThreadPoolExecutor(3) as problem.workers:
        assert problem.n_workers == 3
        _, G = problem.evaluate(designs(1))
    assert G[0, 1] == pytest.approx(beam(designs(1)[0])["mass"] / 0.1 - 1)
    assert (len(rows_of(log)), len(rows_of(log.with_name("other.csv")))) == (10, 1)
    assert pickle.loads(pickle.dumps(problem)).at_most == problem.at_most


def test_settings_that_cannot_be_obeyed_are_refused_by_name():
    problem = beam_problem(lambda design: 1 / 0)
    problem.simulate = beam
    problem.submit(Individual(X=designs(1)[0]))
    with pytest.raises(AttributeError, match="timeout cannot change while"):
        problem.timeout = 5
    assert np.isfinite(problem.next_finished()[0].F).all()
    with pytest.raises(AttributeError, match="simulate cannot change"):
        problem.simulate = Counted()
    with pytest.raises(ValueError, match="workers must be"):
        problem.workers = 0
    problem.at_most["mass"] = 0.01
    assert not problem.table()["feasible"].any()
    with pytest.raises(ValueError, match=r"at_most .* changed in place"):
        problem.evaluate(designs(1))


def test_a_subclass_may_have_a_folder_of_its_own():
    class Own(DesignProblem):
        pass

    problem = Own(lambda design: {}, {"x": Real(bounds=(0, 1))}, minimize=["x"])
    problem.folder = "work"
    assert (problem.evaluate({"x": 1}), problem.folder) == (1, "work")


def test_the_line_of_progress_has_the_objectives_names_and_signs(log, capsys, monkeypatch):
    log.write_text("x,a,b,s\n0.5,-2,7,1\n0.6,nan,9,1\n")
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    run_ga(line_problem(log=log), 10)
    assert "1 failed, 11 feasible, best a=-2, b=7" in capsys.readouterr().err
