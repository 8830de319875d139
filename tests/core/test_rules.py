"""Cheap rules: no design that breaks one is simulated, and none costs budget."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pymoo.core.repair import Repair
from pymoo.core.variable import Choice, Integer, Real

from pymoo_rdex import DesignProblem, LogReal, RDExCMOP, RDExPlus, RDExSurrogate
from tests.helpers import solve

three = pytest.mark.parametrize("make", [RDExCMOP, RDExPlus, RDExSurrogate])


def parts(n, kind=Real, most=1):
    return {f"x{i}": kind(bounds=(0, most)) for i in range(n)}


def ruled(variables, cheap, **limits):
    """The problem, and the list of the designs that it has simulated."""
    calls = []

    def simulate(design):
        calls.append(design)
        return {"loss": (design["x0"] - 0.3) ** 2 + design["x1"]}

    problem = DesignProblem(
        simulate, variables, cheap=lambda d: {"rule": cheap(d)}, minimize=["loss"], **limits
    )
    return problem, calls


def total(design):
    return sum(design.values())


def distance(design):
    return float(np.hypot.reduce([value - 0.7 for value in design.values()]))


CASES = {
    "mixture": (parts(6), total, {"equal_to": {"rule": 1}}),
    "whole percentages": (parts(5, Integer, 100), total, {"equal_to": {"rule": 100}}),
    "sphere": (parts(3), distance, {"equal_to": {"rule": 0.25}}),
    "small ball": (parts(6), distance, {"at_most": {"rule": 0.05}}),
    "steps": (parts(4), lambda d: int(10 * distance(d)), {"at_most": {"rule": 0}}),
    "kinds": (
        parts(2) | {"t": LogReal(bounds=(1e-3, 1)), "c": Choice(options=["a", "b", "c"])},
        lambda d: d["t"] * d["x0"] + (d["c"] == "a"),
        {"at_least": {"rule": 0.5}, "at_most": {"rule": 0.9}},
    ),
}


@pytest.mark.parametrize(
    ("make", "case"),
    [(RDExPlus, case) for case in CASES]
    + [(RDExCMOP, case) for case in ("mixture", "sphere", "steps")]
    + [(RDExSurrogate, case) for case in ("mixture", "whole percentages")],
)
def test_the_whole_budget_goes_to_designs_that_meet_the_rules(make, case):
    variables, cheap, limits = CASES[case]
    problem, calls = ruled(variables, cheap, **limits)
    solve(problem, make(6), 18)
    assert len(calls) == 18
    assert problem.table().feasible.all()
    if "equal_to" in limits:
        assert list(map(cheap, calls)) == pytest.approx([limits["equal_to"]["rule"]] * 18, abs=1e-6)


@settings(max_examples=3)
@given(n=st.integers(3, 10), seed=st.integers(0, 100))
def test_the_first_population_covers_the_simplex_evenly(n, seed):
    problem, _ = ruled(parts(n), total, equal_to={"rule": 1})
    algorithm = RDExPlus(60).setup(problem, termination=("n_eval", 60), seed=seed)
    X = np.array([list(design.values()) for design in algorithm.ask().get("X")])
    spread_of_uniform = np.sqrt((n - 1) / (n**2 * (n + 1)))
    assert X.std() == pytest.approx(spread_of_uniform, rel=0.25)
    assert X.min() > 0


class Coarse(Repair):
    def _do(self, problem, X, **kwargs):
        return np.array([x | {"x0": round(x["x0"], 1)} for x in X])


@pytest.mark.parametrize("make", [RDExCMOP, RDExPlus])
def test_a_repair_and_the_rules_both_hold(make):
    problem, calls = ruled(parts(3), total, at_most={"rule": 0.5})
    solve(problem, make(6, repair=Coarse()), 18)
    assert len(calls) == 18
    assert all(total(d) <= 0.5 and d["x0"] == round(d["x0"], 1) for d in calls)


@three
def test_rules_that_nothing_can_meet_are_named(make):
    problem, calls = ruled(parts(3), total, equal_to={"rule": 4}, at_least={"x0": 0.1})
    with pytest.raises(ValueError, match="nearest one breaks rule = 4"):
        solve(problem, make(6), 18)
    assert not calls


@three
def test_one_given_design_is_enough_where_allowed_ones_are_rare(make):
    problem, calls = ruled(parts(8), lambda d: float(distance(d) > 0.1), at_most={"rule": 0})
    solve(problem, make(6, sampling=[dict.fromkeys(parts(8), 0.7)]), 6)
    assert len(calls) == 6
    assert len({tuple(design.values()) for design in calls}) > 3
