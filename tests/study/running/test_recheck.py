"""A study notices a change in a problem's code, and does not take noise for one."""

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2, RankAndCrowding
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.problem import Problem

from pymoo_rdex import RDExCMOP
from pymoo_rdex.study import StudyError, StudyWarning, run_study
from pymoo_rdex.study.running import task
from tests.helpers import Material, Mixed
from tests.study.samples import stored_runs

CONSTANTS = {}
NOISES = {
    "normal": lambda rng, shape: 0.05 * rng.normal(size=shape),
    "heavy-tailed": lambda rng, shape: 0.01 * rng.standard_t(2, size=shape),
    "rare": lambda rng, shape: -1.0 * (rng.random(shape) < 0.03),
}


class Edited(Problem):
    """Its constants stand in its code, where the study's record of its settings misses them."""

    def __init__(self):
        super().__init__(n_var=2, n_obj=2, n_ieq_constr=1, xl=0.0, xu=1.0)

    def _evaluate(self, X, out):
        CONSTANTS["n_evaluated"] += len(X)
        F = np.column_stack((X[:, 0], 1 - X[:, 0] + X[:, 1])) * CONSTANTS["factor"]
        out["F"] = F + CONSTANTS["noise"](np.random, F.shape)
        out["G"] = CONSTANTS["limit"] - X[:, 0]


class EditedMixed(Mixed):
    def _evaluate(self, x, out):
        out["F"] = [x["n"] + x["x"], CONSTANTS["factor"] * x["part"].weight - x["n"]]
        out["G"] = [x["n"] - 7]


@pytest.fixture(autouse=True)
def constants():
    CONSTANTS.update(factor=1, limit=0.2, noise=lambda *_: 0, n_evaluated=0)


@pytest.fixture
def study(tmp_path):
    def study(runs, problem=Edited, algorithm=lambda: RDExCMOP(20), **options):
        options |= {"runs": runs, "evals": 600, "progress": False}
        return run_study({"A": algorithm}, {"mine": problem}, tmp_path, **options)

    return study


@pytest.mark.parametrize(
    ("change", "value"), [({"factor": 1.001}, "f1"), ({"limit": 0.6}, "g1"), ({"limit": 0.1}, "g1")]
)
def test_a_changed_constant_is_refused(study, tmp_path, change, value):
    study(1)
    CONSTANTS.update(change)
    for runs in 1, 2:
        with pytest.raises(StudyError, match=f"mine has changed .* {value} of a stored point was"):
            study(runs)
    with pytest.raises(StudyError, match="mine has changed"):
        run_study("nsga2", {"mine": Edited}, tmp_path, runs=1, evals=600)
    assert len(stored_runs(tmp_path)) == 1
    assert study(2, recheck=False) == (1, 1)


def test_an_unchanged_problem_costs_ten_evaluations(study):
    study(2)
    CONSTANTS["n_evaluated"] = 0
    assert study(2) == (0, 2)
    assert CONSTANTS["n_evaluated"] == 10


def test_runs_without_constraint_values_are_checked_by_their_violation(study, monkeypatch):
    monkeypatch.setattr(task, "constraint_values", lambda *_: None)  # as in release 0.1.0
    study(1)
    assert study(2) == (1, 1)
    CONSTANTS["limit"] = 0.25
    with pytest.raises(StudyError, match="CV of a stored point was 0 and is now"):
        study(3)


def test_mixed_variables_are_restored_for_the_check(study):
    def problem():
        return EditedMixed([Material(1), Material(2)])

    def algorithm():
        return MixedVariableGA(20, survival=RankAndCrowding())

    study(1, problem, algorithm)
    assert study(1, problem, algorithm) == (0, 1)
    CONSTANTS["factor"] = 2
    with pytest.raises(StudyError, match="f2 of a stored point"):
        study(1, problem, algorithm)


@pytest.mark.parametrize("noise", NOISES)
def test_noise_is_allowed_but_does_not_hide_a_change(study, noise):
    CONSTANTS["noise"] = NOISES[noise]
    for runs in range(1, 6):
        assert study(runs) == (1, runs - 1)
    for change in {"limit": 0.21}, {"limit": 0.2, "factor": 100}:
        CONSTANTS.update(change)
        with pytest.raises(StudyError, match="mine has changed"):
            study(6)


def test_a_problem_with_its_own_generator_is_seen_to_be_noisy(study):
    def make():
        rng = np.random.default_rng(1)
        CONSTANTS["noise"] = lambda _, shape: 0.05 * rng.normal(size=shape)
        return Edited()

    study(1, make)
    assert study(2, make) == (1, 1)


def test_one_algorithm_that_alters_its_values_does_not_block_the_study(study, tmp_path):
    def penalising():
        return NSGA2(20, callback=lambda a: a.pop.set("F", a.pop.get("F") + 1))

    study(1, algorithm=penalising)
    run_study("rdex", {"mine": Edited}, tmp_path, runs=1, evals=600, recheck=False)
    assert study(2, algorithm=penalising) == (1, 1)


def test_a_problem_that_cannot_be_evaluated_here_gives_a_warning(study):
    study(1)
    del CONSTANTS["factor"]
    with pytest.warns(StudyWarning, match="cannot check that the problem mine is unchanged"):
        assert study(1) == (0, 1)
