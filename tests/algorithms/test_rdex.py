"""RDExCMOP and its operators as pymoo objects."""

import inspect
import re
from importlib import import_module

import numpy as np
import pandas as pd
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.mating import Mating
from pymoo.core.survival import Survival
from pymoo.core.termination import Termination
from pymoo.indicators.igd import IGD
from pymoo.operators.survival.rank_and_crowding import RankAndCrowding

from pymoo_rdex import (
    SDC,
    BudgetTermination,
    EpsilonSurvival,
    RDExCMOP,
    RDExMating,
)
from pymoo_rdex.algorithms import rdex
from tests.helpers import ROOT, Toy, assert_same_run, assert_sound, solve


@pytest.mark.parametrize("variant", ["released", "paper"])
def test_a_full_run_ends_within_the_reference_runs(variant):
    reference = pd.read_csv(ROOT / "benchmarks/data/rdex_reference.csv", index_col=[0, 1])
    finals = np.array(reference.loc[(variant, 3), "final_igds"].split(), dtype=float)
    result = solve(SDC(3), RDExCMOP(variant=variant), 200_000)
    assert_sound(result)
    assert 0.8 * finals.min() < IGD(SDC(3).pareto_front())(result.F) < 1.2 * finals.max()


def test_it_is_built_from_pymoos_kinds_of_operator():
    algorithm = solve(Toy(), RDExCMOP(20), 40).algorithm
    assert isinstance(algorithm.mating, Mating)
    assert isinstance(algorithm.survival, Survival)
    assert isinstance(algorithm.termination, Termination)
    assert isinstance(algorithm.termination, BudgetTermination)


@pytest.mark.parametrize("variant", ["released", "paper"])
def test_subclassed_operators_are_called_and_give_the_same_run(variant):
    calls = []

    class NotingMating(RDExMating):
        def _do(self, *args, **kwargs):
            calls.append("mating")
            return super()._do(*args, **kwargs)

    class NotingSurvival(EpsilonSurvival):
        def _do(self, *args, **kwargs):
            calls.append("survival")
            return super()._do(*args, **kwargs)

    noting = RDExCMOP(20, variant, mating=NotingMating(variant), survival=NotingSurvival(variant))
    assert_same_run(solve(SDC(2), noting, 400), solve(SDC(2), RDExCMOP(20, variant), 400))
    assert calls.count("mating") == 19
    assert calls.count("survival") >= 19


def test_pymoos_operators_can_replace_ours():
    algorithm = RDExCMOP(20, mating=NSGA2().mating, survival=RankAndCrowding())
    assert_sound(solve(Toy(), algorithm, 600))


@pytest.mark.parametrize(
    "setting",
    [
        {"variant": "paper"},
        {"f_pool": [0.5]},
        {"cr_pool": [0.9]},
        {"perturbation_prob": 0.9},
        {"perturbation_scale": 0.01},
        {"epsilon_schedule": lambda initial, progress: 0.0},
        {"normalize": True},
    ],
    ids=lambda setting: next(iter(setting)),
)
def test_each_setting_changes_the_run(setting):
    runs = [solve(SDC(2), RDExCMOP(20, **given), 1000) for given in ({}, setting)]
    assert not np.array_equal(*(run.pop.get("X") for run in runs))


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ({"variant": "printed"}, "'released', 'paper'"),
        ({"f_pool": []}, "f_pool"),
        ({"cr_pool": [1.5]}, "cr_pool.*from 0 to 1"),
        ({"perturbation_prob": 2}, "perturbation_prob"),
        ({"popsize": 10}, "popsize"),
        ({"mating": RDExMating(), "f_pool": [0.5]}, "to the mating"),
    ],
)
def test_a_bad_setting_is_named(setting, message):
    with pytest.raises((ValueError, TypeError), match=message):
        RDExCMOP(**setting)


def test_normalize_gives_the_same_spread_whatever_the_scales():
    def widest_gap(scale):
        problem = Toy(F=lambda X: scale * np.c_[X[:, 0], (1 - X[:, 0]) ** 4 + X[:, 1]])
        F = solve(problem, RDExCMOP(20, normalize=True), 4000).F / scale
        return np.linalg.norm(np.diff(F[F[:, 0].argsort()], axis=0), axis=1).max()

    assert widest_gap(np.array([1e-6, 1e9])) == pytest.approx(widest_gap(np.ones(2)), rel=0.3)


@pytest.mark.filterwarnings("error")
def test_normalize_copes_with_a_constant_objective():
    problem = Toy(F=lambda X: np.c_[X[:, 0], 1 - X[:, 0], np.full(len(X), 7.0)])
    assert np.ptp(solve(problem, RDExCMOP(20, normalize=True)).F[:, 0]) > 0.9


def test_the_map_of_the_paper_names_functions_that_cite_their_equation():
    rows = re.findall(r"^    (eq\. \d+|EnvSel) .* (\w+\.\w+)\.(\w+)$", rdex.__doc__, re.MULTILINE)
    assert [row[0] for row in rows] == [*(f"eq. {k}" for k in range(6, 15)), "EnvSel"]
    for equation, module, name in rows:
        assert equation in inspect.getsource(getattr(import_module(f"pymoo_rdex.{module}"), name))
