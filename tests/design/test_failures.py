"""Failures that are not the design's fault."""

import math
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.design.samples import Counted, beam, beam_problem, designs, rows_of

pytestmark = pytest.mark.filterwarnings("ignore:a simulation failed")
POINTS = designs(40)


def following(plan):
    """The simulator does what the letter at a design's position says: ok, NaN or error."""

    def simulate(design):
        letter = plan[POINTS.index(design)]
        if letter == "e":
            raise OSError("no mesh")
        return beam(design) | ({"mass": math.nan} if letter == "n" else {})

    return simulate


@pytest.mark.parametrize("workers", [None, 3])
def test_an_outage_stops_the_run_and_none_of_its_failures_is_kept(tmp_path, log, workers, forks):
    def simulate(design):
        if design["ribs"] == 4:
            return beam(design) | {"mass": math.nan}  # this stage needs no licence
        if (tmp_path / "down").exists():
            raise OSError("no licence")
        return beam(design)

    problem = beam_problem(simulate, log=log, workers=workers)
    problem.evaluate(POINTS[:4])
    (tmp_path / "down").touch()
    with pytest.raises(RuntimeError, match=r"(?s)in simulate.*no licence.*had succeeded before"):
        problem.evaluate(POINTS)
    assert {row["error"] for row in rows_of(log)} == {"", "NaN in mass"}
    (tmp_path / "down").unlink()
    problem.evaluate(POINTS)
    assert problem.table()["status"].value_counts().to_dict() == {"ok": 32, "failed": 8}


def test_an_outage_in_mid_batch_costs_nine_simulations():
    simulate = Counted(lambda design: beam(design) if len(simulate.designs) <= 5 else 1 / 0)
    problem = beam_problem(simulate)
    with pytest.raises(RuntimeError, match="The last 8 simulations all failed"):
        problem.evaluate(POINTS)
    assert simulate.designs == [*POINTS[:13], POINTS[4]]
    assert problem.table()["status"].tolist() == ["ok"] * 5


@pytest.mark.filterwarnings("ignore:none of the first")
@settings(max_examples=25)
@given(st.text("eeeno", max_size=39).map("o".__add__), st.integers(1, 3))
def test_failures_of_designs_never_stop_a_run_and_each_has_one_row(plan, n_threads):
    simulate = Counted(following(plan))
    with ThreadPoolExecutor(n_threads) as executor:
        problem = beam_problem(simulate, workers=executor)
        problem.evaluate(POINTS[: len(plan)])
    assert len(problem.table()) == len(plan)
    assert (problem.table()["status"] == "ok").sum() == plan.count("o")
    assert len(simulate.designs) <= len(plan) + plan.count("e") // 8


def test_a_timeout_that_is_too_short_stops_the_run(log, forks):
    problem = beam_problem(lambda design: time.sleep(60), workers=4, timeout=0.05, log=log)
    with pytest.raises(RuntimeError, match=r"first \d+ simulations.*raise timeout="):
        problem.evaluate(POINTS)
    assert rows_of(log) == []


def test_an_output_that_is_always_nan_gets_a_warning_and_the_run_goes_on():
    problem = beam_problem(following("nnennnnnnn"))
    with pytest.warns(UserWarning, match="none of the first 8 .* for 'mass', only NaN"):
        problem.evaluate(POINTS[:10])
    assert len(problem.table()) == 10
