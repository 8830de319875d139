"""Studies on choices, integers and bits."""

import json

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2, RankAndCrowding
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.operators.crossover.ux import UX
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.sampling.rnd import BinaryRandomSampling

from pymoo_rdex.study import StudyError, StudyWarning, load, run_study, score
from tests.study.samples import Frontless, stored_runs

TINY = {"runs": 2, "evals": 120, "every": 20, "progress": False}


class Material:
    def __init__(self, price):
        self.price = price


class Design(ElementwiseProblem):
    def __init__(self):
        materials = Choice(options=[Material(1.0), Material(2.0), Material(4.0)])
        sizes = {"n": Integer(bounds=(1, 9)), "x": Real(bounds=(0.0, 1.0))}
        super().__init__(vars={"material": materials, "hollow": Binary(), **sizes}, n_obj=2)

    def _evaluate(self, x, out, *args, **kwargs):
        cost = x["material"].price * x["n"] + x["x"]
        out["F"] = [cost, 1 / cost + x["hollow"]]


def mixed_ga():
    return MixedVariableGA(20, survival=RankAndCrowding())


def binary_ga():
    return NSGA2(50, sampling=BinaryRandomSampling(), crossover=UX(), mutation=BitflipMutation())


def bits():
    return Frontless(F=lambda X: np.c_[1.0 * X.sum(1), -(X @ [1.0, 2, 4])], G=None, vtype=bool)


@pytest.mark.parametrize("algorithm", [mixed_ga, "rdex-plus(20)"])
def test_a_study_on_mixed_variables_runs_grows_and_keeps_the_options(tmp_path, algorithm):
    run_study({"A": algorithm}, {"design": Design}, tmp_path, **TINY | {"runs": 1})
    assert run_study({"A": algorithm}, {"design": Design}, tmp_path, jobs=2, **TINY) == (1, 1)
    results = load(tmp_path)
    assert score(results)["score"].sum() == 3
    run = results["A", "design"][1]
    for text, F in zip(run.X, run.F, strict=True):
        x = json.loads(text)
        x["material"] = Design().vars["material"].options[x["material"]["option"]]
        assert Design().evaluate([x]).tolist() == [F.tolist()]


@pytest.mark.parametrize("name", ["rdex", "nsga2"])
def test_an_algorithm_that_takes_no_mixed_variables_is_refused_up_front(tmp_path, name):
    with pytest.raises(StudyError, match=f"{name} cannot run on design.*vars="):
        run_study({"ga": mixed_ga, name: name}, {"design": Design}, tmp_path, **TINY)
    assert not stored_runs(tmp_path)


@pytest.mark.filterwarnings("ignore:.*the search space is used up")
@pytest.mark.parametrize("algorithm", [binary_ga, "rdex-plus(20)", "rdex-surrogate"])
def test_a_run_that_uses_up_its_space_keeps_its_last_state(tmp_path, algorithm):
    run_study({"A": algorithm}, {"bits": bits}, tmp_path, **TINY)
    for run in load(tmp_path)["A", "bits"]:
        assert run.info["n_eval"] <= 8
        assert run.trace.evals.tolist() == list(range(0, 121, 20))
        assert run.trace.igd[1:].tolist() == [0] * 6


def test_fractions_on_a_problem_of_integers_are_pointed_out(tmp_path):
    with pytest.warns(StudyWarning, match="evaluated fractions"):
        run_study("nsga2(20)", {"whole": Frontless(vtype=int)}, tmp_path, **TINY)
