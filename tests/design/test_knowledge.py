"""Cheap outputs, limits on arrays, partial results and planned rows."""

import copy
import math
import pickle

import numpy as np
import pytest
from pymoo.core.variable import Binary, Real
from pymoo.optimize import minimize

from pymoo_rdex import DesignProblem, RDExCMOP, RDExPlus, RDExSurrogate
from tests.design.samples import Counted, rows_of, run_ga, save

pytestmark = pytest.mark.filterwarnings("ignore:a simulation failed", "ignore:.*evaluations failed")
SIZES = {"w": Real(bounds=(1, 5)), "h": Real(bounds=(1, 5))}


def sag(design):
    return {"sag": 1 / (design["w"] * design["h"] ** 3)}


def formulas(design):
    return {"mass": design["w"] * design["h"], "slender": design["h"] / design["w"]}


def bar(simulate=sag, **options):
    question = {"cheap": formulas, "minimize": ["mass", "sag"], "at_most": {"slender": 1}}
    return DesignProblem(simulate, SIZES, **question | options)


def front_of(problem):
    return sorted(problem.table().query("front")[["mass", "sag"]].to_numpy().tolist())


@pytest.mark.parametrize("make", [None, RDExCMOP, RDExPlus, RDExSurrogate])
def test_no_algorithm_simulates_a_design_that_breaks_a_cheap_limit(log, make):
    simulate = Counted(sag)
    problem = bar(simulate, at_least={"h": 2}, log=log)
    result = minimize(problem, make(10), ("n_eval", 30), seed=1) if make else run_ga(problem)
    assert all(2 <= design["h"] <= design["w"] for design in simulate.designs)
    assert len(rows_of(log)) == len(simulate.designs) >= 3
    assert "mass" not in rows_of(log)[0]
    assert all(point in front_of(problem) for point in result.F.tolist())


def test_a_barred_design_has_a_violation_that_leads_inside():
    problem = bar(at_most={"slender": 1, "sag": 0.01})
    points = [{"w": 1, "h": 4}, {"w": 1, "h": 1.1}, {"w": 1, "h": 1}]
    F, G = problem.evaluate(points)
    assert F[:, 0].tolist() == [4, 1.1, 1]
    assert (np.diff(G.clip(0).sum(axis=1)) < 0).all()
    problem.simulations.record(points, np.hstack([F, G]))
    assert len(problem.table()) == 1
    assert run_ga(bar(at_most={"slender": 0.22}), 200).F is not None


def test_cheap_always_gets_pythons_own_numbers():
    switches = {name: Binary() for name in "abc"}
    question = {"minimize": ["a"], "at_most": {"n": 1}}
    problem = DesignProblem(None, switches, cheap=lambda d: {"n": d["a"] + d["b"]}, **question)
    assert problem.simulations.cheap_scores([dict.fromkeys("abc", np.True_)]).tolist() == [[1, 1]]


def test_a_changed_formula_applies_to_old_rows(log):
    bar(log=log).evaluate([{"w": 2, "h": 1}, {"w": 2, "h": 2}])
    log.write_text(log.read_text() + "0,1,1,ok,,,1\n")  # outside the bounds, where it divides by 0
    table = bar(log=log, cheap=lambda d: {"mass": 7, "slender": 2 * d["h"] / d["w"]}).table()
    assert np.array_equal(table["slender"], [1, 2, math.nan], equal_nan=True)
    assert table["front"].tolist() == [True, False, False]


def test_cheap_scores_are_those_of_cheap_outputs_and_variables():
    cheap = lambda d: {"mass": np.float32(2), "gaps": [d["w"], d["h"]]}  # noqa: E731
    problem = bar(cheap=cheap, at_least={"gaps": [2, 4], "sag": 0}, at_most={"gaps": 2, "w": 2})
    for twin in problem, copy.deepcopy(problem), pickle.loads(pickle.dumps(problem)):
        assert twin.simulations.cheap_columns.tolist() == [1, 0, 1, 1, 0, 1, 1]
        scores = twin.simulations.cheap_scores([{"w": 1, "h": 3}])
        assert scores.tolist() == [[2, 0.5, 0.25, 0.5, -0.5]]
    assert problem.simulations.score_names[1:3] == ["sag", "gaps[0] ≥ 2"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cheap": {"mass": 1}}, "cheap must be callable"),
        ({"cheap": lambda d: 1.0}, "cheap must return a dict"),
        ({"cheap": lambda d: {"mass": "1"}}, "cheap output 'mass' is no number"),
        ({"cheap": lambda d: {"mass": None}}, "cheap output 'mass' is no number"),
        ({"cheap": lambda d: {"w": 1}}, "'w' is a variable and an output of cheap"),
        ({"cheap": lambda d: {"front": 1}}, "its own column 'front'"),
        ({"cheap": lambda d: {"mass": [1, 2]}}, "'mass' has the length 2 .* an objective"),
        ({"cheap": lambda d: {"mass": math.log(-d["w"])}}, "cheap raised this for the design"),
        ({"at_most": {"slender": [1, 2]}}, "'slender' has the length 1 .* has the length 2"),
        ({"at_most": {"w": [1, 2]}}, "'w' has the length 1"),
        ({"at_most": {"p": [1, 2]}, "at_least": {"p": [0] * 3}}, "'p' cannot have the lengths"),
        ({"at_most": {"p": [1, 2]}, "at_least": {"p": [0, 3]}}, r"'p\[1\]' cannot be at least 3"),
        ({"at_most": {"p": [1, "2"]}}, r"each of at_most\['p'\] must be a number"),
        ({"at_most": {"p": []}}, r"at_most\['p'\] must be a number"),
        ({"folder": "runs"}, r"called as simulate\(design, folder\)"),
        ({"simulate": None, "workers": 2}, "simulate is None"),
    ],
)
def test_bad_input_is_refused_before_any_simulation(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        bar(**options)


@pytest.mark.parametrize(
    ("outputs", "message"),
    [
        ({"p": [1, 2], "mass": 1}, "'mass' is an output of cheap"),
        ({"p": [1, 2, 3]}, "'p' has the length 3 .* has the length 2"),
    ],
)
def test_what_only_a_result_can_show_stops_the_run_and_keeps_the_result(log, outputs, message):
    simulate = Counted(lambda design: sag(design) | outputs)
    for _ in range(2):
        with pytest.raises(ValueError, match=message):
            run_ga(bar(simulate, at_most={"p": [5, 5]}, log=log))
    assert len(simulate.designs) == len(bar(log=log).table().dropna(subset="sag")) == 1


@pytest.mark.parametrize("has_log", [True, False])
def test_limits_on_an_array(log, has_log):
    def simulate(design):
        return sag(design) | {"p": np.array([2, design["w"], 4]) if design["w"] < 5 else math.nan}

    limits = {"at_least": {"p": 2, "p[2]": 1}, "at_most": {"p": np.array([4, 4, 8])}}
    problem = bar(simulate, **limits, log=log if has_log else None)
    _, G = problem.evaluate([{"w": w, "h": 1} for w in (1, 3, 5)])
    assert G.tolist() == [[0.5, -3, -0.5, -0.75, -0.5], [0, -3, -0.5, -0.25, -0.5], [math.inf] * 5]
    table = problem.table()
    assert table["p[1]"].tolist()[:2] == [1, 3]
    assert table["feasible"].tolist() == [False, True, False]
    assert table["status"].tolist() == ["ok", "ok", "failed"]


@pytest.mark.filterwarnings("ignore:none of the first")
def test_a_partial_result_keeps_what_is_known_and_is_never_returned(log):
    def simulate(design):
        distance = math.dist(design.values(), (2, 4))
        return {"distance": distance, "sag": sag(design)["sag"] if distance < 0.1 else math.nan}

    problem = bar(simulate, at_most={"distance": 0.2}, log=log)
    result = run_ga(problem, 300)
    assert np.isfinite(result.F).all()
    assert (result.F < 10).all()
    found, scores = problem.simulations.known_results()
    assert scores[:, 2] == pytest.approx([simulate(d)["distance"] / 0.2 - 1 for d in found])


def test_an_array_between_two_limits_can_be_told(log):
    limits = {"at_least": {"p": 2}, "at_most": {"p": 4}, "log": log}
    bar(**limits).simulations.record([{"w": 1, "h": 1}], np.array([[1, 1, -0.25, 0.25]]))
    assert bar(**limits).simulations.known_results()[1].tolist() == [[1, 1, -0.25, 0.25]]


def test_an_array_that_lacks_an_element_is_no_result(log):
    log.write_text("w,h,sag,p[0],p[1],p[2]\n1,1,1,1,1,PENDING\n2,1,1,1,,1\n3,1,1,1,1,\n")
    table = bar(at_most={"p": 3}, log=log).table()
    assert (table["status"][0], table["feasible"].tolist()) == ("planned", [False, False, True])


def test_an_output_is_no_array_just_because_others_are_named_like_its_elements(log):
    for _ in range(2):
        problem = bar(lambda design: {"sag": 1, "sag[0]": 5, "sag[1]": 6}, log=log)
        assert problem.evaluate({"w": 2, "h": 1})[0].tolist() == [2, 1]


IDEAS = "w,h,sag,status,note\n3,1,,,mine\n2,2,0.0625,ok,\n4,1,PENDING,,\n1,2,,,thin\n9,1,,,wide\n"


def test_planned_rows_are_simulated_first_and_filled_in_where_they_stand(log):
    log.write_text(IDEAS)
    simulate = Counted(sag)
    problem = bar(simulate, log=log)
    assert problem.table()["status"].tolist() == ["planned", "ok", *["planned"] * 3]
    assert problem.n_logged == 1
    run_ga(problem, 10)
    assert simulate.designs[:2] == [{"w": 3, "h": 1}, {"w": 4, "h": 1}]
    table = problem.table()[:5]
    assert table["status"].tolist() == ["ok"] * 3 + ["planned"] * 2
    assert (table["sag"][:3].tolist(), table["note"][0]) == ([1 / 3, 0.0625, 0.25], "mine")


def test_a_bug_in_the_simulator_leaves_planned_rows_planned(log):
    log.write_text("w,h,sag\n" + "".join(f"5,{1 + k / 4},\n" for k in range(9)))
    with pytest.raises(RuntimeError, match="ZeroDivisionError"):
        run_ga(bar(lambda design: 1 / 0, log=log))
    assert bar(log=log).table()["status"].tolist() == ["planned"] * 9


def test_rows_with_other_outputs_are_not_taken_for_planned(log):
    bar(log=log).evaluate({"w": 2, "h": 1})
    assert bar(log=log, minimize=["cost"]).simulations.planned_designs() == []


@pytest.mark.filterwarnings("ignore:invalid value")  # pymoo's crowding distance, at inf
def test_a_laboratory_works_from_the_file_alone_with_pymoos_algorithm(log, capsys):
    for n_rows in 10, 20, 30:
        for _ in range(2):  # while the batch is open, nothing is added
            run_ga(bar(None, at_most={}, log=log))
        rows = rows_of(log)
        assert len(rows) == n_rows
        assert "Added 10 planned rows" in capsys.readouterr().out
        save(log, [row | sag({name: float(row[name]) for name in SIZES}) for row in rows])
    assert (run_ga(bar(None, at_most={}, log=log)).F == run_ga(bar(at_most={})).F).all()
    with pytest.raises(ValueError, match="simulate is None"):
        bar(None, log=log).evaluate({"w": 2, "h": 1})
