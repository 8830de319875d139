"""What sets each rival apart. The contract tests cover what they share."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pymoo.core.population import Population

from pymoo_rdex import SDC, rivals
from pymoo_rdex.rivals.mtcmmo import local_dominators
from pymoo_rdex.study.running.factories import algorithm_factories
from tests import twins
from tests.helpers import Toy, assert_sound, solve


def epsilons_of(algorithm, budget):
    found = []
    solve(Toy(), algorithm, budget, callback=lambda a: found.append(a.epsilon))
    return found


@pytest.mark.parametrize(
    ("name", "batches"),
    [
        ("DESDE", [20] * 15),
        ("IMTCMO", [40] * 7 + [20]),
        ("CCEMT", [60] + [20] * 12),
        ("MTCMMO", [40] + [20] * 13),
        ("CCPTEA", [60] * 3 + [20] * 6),
        ("CCMO", [40] + [20] * 13),
        ("EMCMO", [40] + [20] * 13),
        ("BiCo", [20] * 15),
        ("PPS", [20] + [1] * 280),
        ("CMOEAMS", [20] * 15),
        ("RDE26", [20] + [20, 2] * 10 + [20] * 3),
    ],
)
def test_the_cost_of_each_generation(name, batches):
    problem = Toy(G=None)
    solve(problem, getattr(rivals, name)(20), 300)
    assert list(map(len, problem._batches)) == batches


def test_imtcmos_clock_runs_at_half_speed():
    assert epsilons_of(rivals.IMTCMO(20), 4000)[-1] == pytest.approx(np.exp(-6), rel=0.2)


def test_ccemts_clock_stands_still():
    assert len(set(epsilons_of(rivals.CCEMT(20), 400))) == 1


def test_ccemts_roulette_favours_the_less_rewarded():
    algorithm = solve(Toy(), rivals.CCEMT(20), 400).algorithm
    algorithm.state.rewards = np.array([[1.0], [1.0], [0.0]])
    choices = [algorithm._choose_population() for _ in range(1000)]
    assert choices.count(2) == pytest.approx(1000 * 30 / (30 + 2 / (0.1 / 3 + 0.45)), abs=40)


@given(st.integers(0, 2**32 - 1), st.sampled_from([2, 8, 15]))
def test_ccemts_selections_and_reward_against_their_definitions(seed, k):
    n, algorithm = 12, rivals.CCEMT(12)
    algorithm.setup(SDC(k), termination=("n_eval", 1000), seed=seed)
    for _ in range(5):
        algorithm.next()
    before = algorithm.state.snapshot()
    algorithm.next()
    after, children = algorithm.state, algorithm._children

    main, free, relaxed = (
        points + children for points in (before.population, before.unconstrained, before.relaxed)
    )
    rows, fitness = twins.epsilon_select(relaxed.F, relaxed.CV, n, algorithm.epsilon)
    if (relaxed.CV <= algorithm.epsilon).sum() > n:
        fitness = fitness[np.searchsorted(np.sort(rows), rows)]
    expected = [
        (after.population, main, *twins.reduce_to(main.F, main.CV, n, main.F)),
        (after.unconstrained, free, *twins.reduce_to(free.F, 0 * free.CV, n, free.F)),
        (after.relaxed, relaxed, rows, fitness),
    ]
    for survivors, candidates, rows, fitness in expected:
        np.testing.assert_array_equal(survivors.X, candidates.X[rows])
        np.testing.assert_allclose(survivors.fitness, fitness)

    record_fell = (children.F[children.CV == 0] < before.feasible_ideal).any()
    rewards, mated = before.rewards.tolist(), after.mating_population
    entered = (expected[mated][2] >= n).mean()
    rewards[mated] = [*rewards[mated][1:], record_fell / 2 + entered / 2]
    np.testing.assert_allclose(after.rewards, rewards)


@pytest.mark.parametrize("name", rivals.__all__)
def test_each_has_a_name_for_studies_and_reconstructions_say_so(name):
    key = {"CMOEAMS": "cmoea-ms"}.get(name, name.lower())
    algorithm = algorithm_factories(key)[key]()
    assert type(algorithm) is getattr(rivals, name)
    assert algorithm.is_reconstruction == (name in ("CCPTEA", "MTCMMO"))
    assert algorithm.is_reconstruction == ("reconstruction" in algorithm.__doc__)


def test_only_points_within_the_radius_dominate():
    F, X = np.array([[0.0, 0], [1, 1], [2, 2]]), np.array([[0.0], [1], [3]])
    assert local_dominators(F, np.zeros(3), X, 1.5).tolist() == [0, 1, 0]
    assert local_dominators(F, np.zeros(3), X, 3.0).tolist() == [0, 1, 2]


def evaluated(problem, X):
    return Population.new(X=X, **problem.evaluate(X, return_as_dictionary=True))


@pytest.mark.parametrize("name", rivals.__all__)
@given(st.lists(st.tuples(st.booleans(), st.sampled_from([1, 2, 9, 12, 13, 40])), max_size=6))
@settings(max_examples=12, deadline=None)
def test_a_selection_takes_any_batch_with_or_without_a_proposal(name, steps):
    problem, algorithm, rng = Toy(G=None), getattr(rivals, name)(12), np.random.default_rng(1)
    algorithm.setup(problem, termination=("n_eval", 300), seed=1)
    algorithm.next()
    for proposes, size in steps:
        X = rng.random((size, 3))
        if proposes:
            X = np.concatenate((algorithm.propose(), X))[:size]
        algorithm.select(algorithm._space.points_of(problem, evaluated(problem, X)))
        assert len(algorithm.state.population) == 12
    assert_sound(algorithm.run())


def test_rde26_keeps_a_users_point_that_comes_with_the_second_trials():
    problem, algorithm = Toy(G=None), rivals.RDE26(12)
    algorithm.setup(problem, termination=("n_eval", 300), seed=1)
    algorithm.next()
    optimal = [0.123, 0.0, 0.5]
    for extra in [], [optimal]:
        X = np.array([*algorithm.propose(), *extra])
        algorithm.select(algorithm._space.points_of(problem, evaluated(problem, X)))
    assert len(X) == 2
    assert optimal in algorithm.state.population.X.tolist()
