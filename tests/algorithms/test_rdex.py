"""RDExCMOP and its operators as pymoo objects."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
from pymoo.algorithms.hyperparameters import HyperparameterProblem
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.variable import Real
from pymoo.indicators.igd import IGD
from pymoo.operators.survival.rank_and_crowding import RankAndCrowding
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting

from pymoo_rdex import (
    SDC,
    EpsilonSurvival,
    RDExCMOP,
    RDExMating,
)
from tests.helpers import ROOT, Toy, assert_same_run, assert_sound, solve

MATING_STEPS = ["make_offspring", "assign_fitness", "choose_parameters", "choose_pbest", "mutate"]
MATING_STEPS += ["cross", "perturb", "handle_bounds"]
SURVIVAL_STEPS = ["select_survivors", "raw_fitness", "density", "truncate"]


@pytest.mark.parametrize("variant", ["released", "paper"])
def test_a_full_run_ends_within_the_reference_runs(variant):
    reference = pd.read_csv(ROOT / "benchmarks/data/rdex_reference.csv", index_col=[0, 1])
    finals = np.array(reference.loc[(variant, 3), "final_igds"].split(), dtype=float)
    result = solve(SDC(3), RDExCMOP(variant=variant), 200_000)
    assert_sound(result)
    assert 0.8 * finals.min() < IGD(SDC(3).pareto_front())(result.F) < 1.2 * finals.max()


def with_method(cls, name, method, *arguments):
    return type("Changed", (cls,), {name: method})(*arguments)


@pytest.mark.parametrize("variant", ["released", "paper"])
def test_each_step_is_called_in_every_generation_without_individuals(variant, monkeypatch):
    expected, calls = solve(Toy(), RDExCMOP(20, variant), 1000), Counter()

    def noting(cls, names):
        def method(name):
            return lambda *arguments: calls.update([name]) or getattr(cls, name)(*arguments)

        return type("Noting", (cls,), {name: method(name) for name in names})(variant)

    mating, survival = noting(RDExMating, MATING_STEPS), noting(EpsilonSurvival, SURVIVAL_STEPS)
    monkeypatch.setattr(RDExCMOP, "_custom_survivors", None)  # the way through individuals
    algorithm = RDExCMOP(20, variant, mating=mating, survival=survival)
    assert_same_run(solve(Toy(), algorithm, 1000), expected)
    assert {calls[name] for name in [*MATING_STEPS, "select_survivors"]} == {49}
    assert calls["raw_fitness"] == calls["density"] >= 50
    assert calls["truncate"] > 0


@pytest.mark.parametrize("variant", ["released", "paper"])
@pytest.mark.parametrize(
    ("name", "method"),
    {
        "assign_fitness": lambda self, F, CV, epsilon, last: F.sum(axis=1),
        "choose_parameters": lambda self, n, progress, rng: (0.5, rng.random(n)),
        "choose_pbest": lambda self, fitness, n, progress, rng: fitness.argmin(),
        "mutate": lambda self, X, fitness, pbest, f, rng: X + f[:, None] * (X[pbest] - X[::-1]),
        "cross": lambda self, X, mutants, cr, box, rng: mutants,
        "perturb": lambda self, X, box, rng: X + rng.normal(0, 0.01, X.shape),
        "handle_bounds": lambda self, trials, X, box, rng: (X + box.clip(trials)) / 2,
        "raw_fitness": lambda self, F, CV: NonDominatedSorting().do(F, return_rank=True)[1] + CV,
        "density": lambda self, F, rows: 0.0,
        "truncate": lambda self, F, n: np.linspace(0, len(F) - 1, n).astype(int).tolist(),
    }.items(),
)
def test_a_changed_step_changes_the_run(variant, name, method):
    role, cls = ("mating", RDExMating) if name in MATING_STEPS else ("survival", EpsilonSurvival)
    algorithm = RDExCMOP(20, variant, **{role: with_method(cls, name, method, variant)})
    result = solve(Toy(), algorithm, 600)
    assert_sound(result)
    assert not np.array_equal(result.X, solve(Toy(), RDExCMOP(20, variant), 600).X)


@pytest.mark.parametrize(
    ("name", "method", "message"),
    [
        ("mutate", lambda self, X, *_: None, r"the mutants.* shape \(20, 3\), got None"),
        ("perturb", lambda self, X, *_: X[:, :2], r"perturb.*got float64 of shape \(20, 2\)"),
        ("perturb", lambda self, X, *_: X.fill(0), "read-only"),
        ("choose_pbest", lambda self, *_: 20, "pbest must hold positions"),
        ("choose_pbest", lambda self, *_: 0.5, "pbest must be int64"),
    ],
)
def test_a_wrong_step_is_named(name, method, message):
    with pytest.raises((ValueError, IndexError), match=message):
        solve(Toy(), RDExCMOP(20, mating=with_method(RDExMating, name, method)))


def test_no_point_leaves_the_bounds_whatever_a_step_does():
    problem, mating = Toy(), with_method(RDExMating, "handle_bounds", lambda self, U, *_: 3 * U)
    solve(problem, RDExCMOP(20, mating=mating), 200)
    assert problem.seen.max() == 1


def constant(initial, progress):
    return 0.25


def assigned(path, value, algorithm=None):
    algorithm = algorithm or RDExCMOP(20)
    owner, _, name = path.rpartition(".")
    setattr(getattr(algorithm, owner) if owner else algorithm, name, value)
    return algorithm


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("algorithm", "options"),
    [
        (RDExCMOP(20, epsilon_schedule=constant), {}),
        (RDExCMOP(20, epsilon_schedule=constant), {"survival": EpsilonSurvival()}),
        (RDExCMOP(20, epsilon_schedule=constant, survival=EpsilonSurvival()), {}),
        (RDExCMOP(20, epsilon_schedule=constant, survival=RankAndCrowding()), {}),
        (RDExCMOP(20, survival=EpsilonSurvival(epsilon_schedule=constant)), {}),
        (RDExCMOP(20), {"survival": EpsilonSurvival(epsilon_schedule=constant)}),
        (
            RDExCMOP(
                20, survival=with_method(EpsilonSurvival, "epsilon_schedule", lambda *_: 0.25)
            ),
            {},
        ),
        (assigned("epsilon_schedule", constant), {}),
        (assigned("survival.epsilon_schedule", constant), {}),
        (assigned("survival.epsilon_schedule", constant, RDExCMOP(20, epsilon_schedule=max)), {}),
        (assigned("survival", EpsilonSurvival(epsilon_schedule=constant)), {}),
    ],
)
def test_the_schedule_runs_however_it_is_given(algorithm, options):
    assert solve(Toy(), algorithm, 100, **options).algorithm.epsilon == 0.25


def test_two_schedules_get_a_warning_and_the_survival_is_left_as_it_was():
    survival = EpsilonSurvival(epsilon_schedule=max)
    with pytest.warns(UserWarning, match="epsilon_schedule.*only one"):
        algorithm = RDExCMOP(20, epsilon_schedule=constant, survival=survival)
    assert solve(Toy(), algorithm, 100).algorithm.epsilon == 0.25
    assert survival.epsilon_schedule is max


@pytest.mark.parametrize(
    ("path", "value", "bad"),
    [
        ("mating.f_pool", [0.5], []),
        ("mating.cr_pool", 1, [2]),
        ("mating.perturbation_prob", 1, 1.5),
        ("mating.perturbation_scale", 0.01, np.inf),
        ("f_pool", [0.5], "wide"),
        ("perturbation_prob", 1, None),
        ("variant", "paper", "printed"),
    ],
)
def test_an_assigned_setting_is_as_if_given_to_the_constructor(path, value, bad):
    name = path.rpartition(".")[2]
    one, other = assigned(path, value), RDExCMOP(20, **{name: value})
    assert one.settings() == other.settings()
    assert_same_run(solve(Toy(), one, 400), solve(Toy(), other, 400))
    with pytest.raises(ValueError, match=name):
        assigned(path, bad)


def test_a_setting_in_the_body_of_a_subclass_gets_a_warning():
    with pytest.warns(UserWarning, match="Changed.f_pool is not used"):
        mating = with_method(RDExMating, "f_pool", [0.5])
    assert_same_run(solve(Toy(), RDExCMOP(20, mating=mating), 60), solve(Toy(), RDExCMOP(20), 60))


def test_half_of_each_variant_gets_one_warning():
    with pytest.warns(UserWarning, match="'mating': 'released'") as caught:
        solve(Toy(), RDExCMOP(20, "paper", mating=RDExMating()), 40)
    assert len(caught) == 1
    with pytest.warns(UserWarning, match="'survival': 'paper'"):
        solve(Toy(), RDExCMOP(20), 40, survival=EpsilonSurvival("paper"))
    with pytest.warns(UserWarning, match="two variants"):
        solve(Toy(), assigned("mating.variant", "paper"), 40)


def test_an_operator_that_would_not_normalize_gets_a_warning():
    with pytest.warns(UserWarning, match="normalize=True to the survival"):
        solve(Toy(), RDExCMOP(20, normalize=True), 40, survival=EpsilonSurvival())


def test_pymoo_can_tune_the_perturbation():
    tried = []

    def performance(algorithm):
        tried.append({"perturbation_prob": algorithm.mating.perturbation_prob})
        tried[-1]["perturbation_scale"] = algorithm.mating.perturbation_scale
        result = solve(Toy(), algorithm, 200)
        assert_same_run(result, solve(Toy(), RDExCMOP(20, **tried[-1]), 200))
        return {"F": result.F.sum(axis=1).mean()}

    algorithm = assigned("mating.perturbation_prob", Real(0.5, bounds=(0.4, 0.6)))
    problem = HyperparameterProblem(algorithm, performance)
    assert set(problem.vars) == {"mating.perturbation_prob", "mating.perturbation_scale"}
    solve(problem, MixedVariableGA(pop_size=3), 6)
    assert len({each["perturbation_scale"] for each in tried}) >= 3
    assert all(0.4 <= each["perturbation_prob"] <= 0.6 for each in tried)


@pytest.mark.parametrize("variant", ["released", "paper"])
def test_an_overridden_do_is_called_and_gives_the_same_run(variant):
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
