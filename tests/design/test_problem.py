"""Names, limits, failures and bugs, with the simulations in this process."""

import copy
import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from enum import Enum

import numpy as np
import pytest
from pymoo.core.individual import Individual
from pymoo.core.variable import Choice, Real

from pymoo_rdex import DesignProblem
from tests.design.samples import Counted, beam, beam_problem, designs, rows_of, run_ga

pytestmark = pytest.mark.filterwarnings("ignore:a simulation failed")
UNIT = {"x": Real(bounds=(0, 1))}


def test_objectives_and_limits_become_f_g_and_h():
    problem = DesignProblem(
        lambda design: {"a": np.float32(3), "b": np.array([-4.0]), "passed": np.True_},
        vars=UNIT,
        minimize="x",
        maximize=["a"],
        at_least={"a": 2, "b": -2, "passed": 1},
        at_most={"a": 6, "x": 0.5},
        equal_to={"b": -5},
    )
    F, G, H = problem.evaluate({"x": 0.25})
    assert (F.tolist(), G.tolist(), H.tolist()) == ([0.25, -3], [-0.5, 1, 0, -0.5, -0.5], [0.2])
    assert problem.evaluate(np.array([[0.5], [0]]))[0].tolist() == [[0.5, -3], [0, -3]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"minimize": [], "maximize": []}, "at least one objective"),
        ({"maximize": ["mass"]}, "'mass' is named twice"),
        ({"minimize": [0]}, "minimize must be a list of names"),
        ({"at_least": {"stress": 9}}, "'stress' cannot be at least 9"),
        ({"at_least": {"mass": "1"}}, r"at_least\['mass'\] must be a number"),
        ({"at_most": ["stress"]}, "at_most must be a dict"),
        ({"at_most": {"material": 1}}, "'material' .* not only numbers"),
        ({"minimize": ["error"]}, "its own column 'error'"),
        ({"vars": {"x": (0, 1)}}, "'x' is a tuple"),
        ({"vars": {"x": Real()}}, "finite bounds"),
        ({"vars": {"x": Choice(options=[object(), object()])}}, "of 'x' has no name"),
        ({"vars": {"x": Choice(options=[1, "1"])}}, "of 'x' has no name"),
        ({"workers": 0}, "workers must be a whole number"),
        ({"workers": "4"}, "workers must be a number, an Executor"),
        ({"timeout": 0}, "timeout must be a number"),
    ],
)
def test_bad_arguments_are_refused(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        beam_problem(**options)


def test_options_that_are_objects_reach_the_simulator_and_come_back_from_the_log(log):
    metal = Enum("Metal", "IRON ZINC")
    options = [metal.IRON, (1, 2), None, "007", "none", max]
    points = [{"c": option} for option in options]
    for expected_calls in points, []:
        simulate = Counted(lambda design: {"y": options.index(design["c"])})
        problem = DesignProblem(simulate, {"c": Choice(options=options)}, minimize="y", log=log)
        assert problem.evaluate(points).ravel().tolist() == list(range(6))
        assert simulate.designs == expected_calls
        assert problem.table()["c"].tolist() == options


def unreliable(design):
    if design["ribs"] == 1:
        raise OSError("no licence")
    return beam(design) | ({"stress": math.nan} if design["ribs"] == 2 else {})


@pytest.mark.parametrize("has_log", [True, False])
def test_a_failure_fails_its_design_alone(log, has_log):
    problem = beam_problem(unreliable, log=log if has_log else None)
    with pytest.warns(UserWarning, match="no licence") as caught:
        F, G = problem.evaluate(designs(4))
    assert len(caught) == 1
    assert np.isposinf(np.hstack([F, G])).all(axis=1).tolist() == [False, True, True, False]
    table = problem.table()
    assert table["status"].tolist() == ["ok", "failed", "failed", "ok"]
    assert table["error"].tolist() == ["", "OSError: no licence", "NaN in stress", ""]
    assert table["feasible"].tolist() == [False, False, False, True]


def test_pymoos_ga_returns_no_failed_design_and_replays_from_the_log(log):
    first = run_ga(beam_problem(unreliable, log=log, at_most={}))
    assert np.isfinite(first.F).all()
    simulate = Counted(unreliable)
    assert (run_ga(beam_problem(simulate, log=log, at_most={})).F == first.F).all()
    assert simulate.designs == []
    assert [file.name for file in log.parent.iterdir()] == [log.name]  # the lock is gone
    run_ga(beam_problem(simulate, log=log, at_most={}), 40)
    assert (len(simulate.designs), len(rows_of(log))) == (10, 40)


def misspelt(design):
    return design["widht"]


@pytest.mark.parametrize("n_before", [0, 3])
def test_a_bug_stops_the_run_and_leaves_no_rows(log, n_before):
    beam_problem(log=log).evaluate(designs(n_before))
    with pytest.raises(RuntimeError, match=r'(?s)in misspelt.*design\["widht"\].*first 8'):
        run_ga(beam_problem(misspelt, log=log))
    assert len(rows_of(log)) == n_before
    run_ga(beam_problem(log=log))
    assert [row["status"] for row in rows_of(log)] == ["ok"] * (n_before + 30)


def test_an_error_that_earlier_runs_survived_is_no_bug(log):
    beam_problem(unreliable, log=log).evaluate(designs(2))
    beam_problem(unreliable, log=log).evaluate([d | {"ribs": 1} for d in designs(10, start=2)])
    assert len(rows_of(log)) == 12


@pytest.mark.parametrize(
    ("outputs", "message"),
    [
        ({"mas": 1}, "'mass' is missing: the simulator returned {'mas': 1}"),
        ({"mass": "1.5"}, "'mass' is no number"),
        ({"mass": None}, "'mass' is no number"),
        ({"mass": np.ones(2)}, "'mass' is no number"),
        ((1, 2), r"must return a dict of named outputs, but gave \(1, 2\)"),
    ],
)
def test_a_bad_output_stops_the_run_at_once(log, outputs, message):
    simulate = Counted(lambda design: outputs if design["ribs"] else beam(design))
    with pytest.raises(ValueError, match=message):
        beam_problem(simulate, log=log).evaluate(designs(5))
    assert (len(simulate.designs), len(rows_of(log))) == (2, 1)


def test_outputs_do_not_overwrite_other_columns():
    problem = beam_problem(lambda d: d | beam(d) | {"status": "converged", "ribs": 9})
    problem.evaluate(designs(1))
    row = problem.table().iloc[0]
    assert row[["status", "status_output", "ribs", "ribs_output"]].tolist() == [
        *("ok", "converged", 0, 9)
    ]
    assert "width_output" not in row


def test_without_a_log_a_design_is_simulated_each_time():
    simulate = Counted()
    problem = beam_problem(simulate)
    problem.evaluate(designs(1) * 2)
    assert len(simulate.designs) == len(problem.table()) == 2
    assert problem.n_logged is None
    assert problem.logged_results()[0] == []


def test_submitted_individuals_come_back_evaluated(log):
    problem = beam_problem(log=log)
    F, _ = problem.evaluate(designs(1))
    individuals = [Individual(X=design) for design in designs(2)]
    for individual in individuals:
        problem.submit(individual)
    assert problem.next_finished() + problem.next_finished() == individuals
    assert problem.next_finished() == []
    assert (individuals[0].F == F[0]).all()
    assert individuals[0].CV[0] > 0
    assert problem.n_logged == 2
    problem.stop()


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda p: pickle.loads(pickle.dumps(p))])
def test_a_running_problem_can_be_copied(log, clone):
    with ThreadPoolExecutor(2) as executor:
        problem = beam_problem(lambda design: beam(design), workers=executor, log=log)
        problem.submit(Individual(X=designs(1)[0]))
        twin = clone(problem)
        problem.next_finished()
        problem.stop()
        twin.evaluate(designs(3))
    assert len(problem.table()) == 3
