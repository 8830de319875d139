"""The five baselines against the definitions of their released code, written out in NumPy."""

import copy
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymoo.termination import get_termination
from scipy.spatial.distance import cdist

from pymoo_rdex import LIRCMOP
from pymoo_rdex.operators.box import Box
from pymoo_rdex.rivals import CCMO, CMOEAMS, EMCMO, PPS, BiCo, geometry
from pymoo_rdex.rivals.pps import crowding_distances, weight_vectors
from pymoo_rdex.rivals.variation import ga_children
from tests import twins
from tests.helpers import Toy, assert_same_run, assert_sound, crash_at, line_objectives, solve

N = 12
seeds = st.integers(0, 2**32 - 1)


def pulled_outside():
    """The objectives improve on the infeasible side of two constraints of unlike scales."""
    return Toy(
        F=lambda X: line_objectives(X) + 3 - X[:, 2:3] - X[:, 3:],
        G=lambda X: (X[:, 2:] - 0.6) * [1, 100],
        n_var=4,
    )


def steps(algorithm, budget=40 * N, problem=None):
    """For each batch after the first: the state before it, its children, and the state after it."""
    found = []

    def select(children):
        before, draws = algorithm.state.snapshot(), copy.deepcopy(algorithm.random_state)
        type(algorithm).select(algorithm, children)
        found.append((before, children, algorithm.state.snapshot(), draws))

    algorithm.select = select
    solve(problem or pulled_outside(), algorithm, budget, copy_algorithm=False)
    return found


def reduced(points, is_constrained):
    rows, _ = twins.reduce_to(points.F, points.CV * is_constrained, N, points.F)
    return rows


def rows_of(points):
    return sorted(points.X.tolist())


def cosine_distances(F):
    table = cdist(F, F, "cosine").round(13)
    np.fill_diagonal(table, np.inf)
    return table


@given(seeds, st.integers(1, 40), st.integers(1, 4))
def test_the_shifted_density(seed, n, n_obj):
    F = np.random.default_rng(seed).integers(6, size=(n, n_obj)) / 5
    table = np.linalg.norm(np.maximum(F - F[:, None], 0), axis=2)
    np.fill_diagonal(table, np.inf)
    expected = 1 / (np.sort(table)[:, math.isqrt(n) - 1] + 2)
    np.testing.assert_allclose(geometry.shifted_density(F.T.copy()), expected)


@given(seeds, st.integers(2, 30), st.integers(2, 4))
def test_the_crowding_order_is_that_of_the_cosines(seed, n, n_obj):
    rng = np.random.default_rng(seed)
    F = rng.random((n, n_obj))[rng.integers(n, size=n)]  # with copies
    lists = np.sort(cosine_distances(F)).tolist()
    order = geometry.crowding_order(geometry.unit_vectors(F.T.copy()))
    assert order.tolist() == sorted(range(n), key=lists.__getitem__)


@given(seeds, st.integers(1, 30), st.integers(0, 3))
def test_thinning_deletes_the_more_violating_of_the_closest_two(seed, n_keep, n_undefined):
    rng = np.random.default_rng(seed)
    points, violation, kept = rng.random((30, 2)), rng.random(30), list(range(30))
    points[:n_undefined], n_keep = np.nan, max(n_keep, n_undefined + 1)
    while len(kept) > n_keep:
        pair = divmod(np.nanargmin(twins.distances(points[kept])), len(kept))
        del kept[max(pair, key=lambda i: violation[kept[i]])]
    assert geometry.thin_closest_pairs(points.T.copy(), violation, n_keep).tolist() == kept


def test_thinning_ends_even_if_no_point_has_an_angle():
    assert len(geometry.thin_closest_pairs(np.full((2, 9), np.nan), np.ones(9), 4)) == 4


def test_two_children_lie_opposite_about_the_middle_of_their_parents():
    parents, box = np.repeat([[0.4], [0.6]], 4000, axis=1), Box(np.zeros(4000), np.ones(4000))
    first, second = ga_children(parents, box, np.random.default_rng(1))
    assert np.isclose(first + second, 1).mean() > 0.99  # the others were mutated
    assert [(first == 0.4).mean(), (first > 0.5).mean()] == pytest.approx([0.5, 0.25], abs=0.03)


@pytest.mark.parametrize(("operator", "n_children"), [("ga", N), ("de", 2 * N)])
def test_ccmos_populations_both_see_all_children(operator, n_children):
    for before, children, after, _ in steps(CCMO(N, operator=operator)):
        assert len(children) == n_children
        main, free = before.population + children, before.unconstrained + children
        np.testing.assert_array_equal(after.population.X, main.X[reduced(main, True)])
        np.testing.assert_array_equal(after.unconstrained.X, free.X[reduced(free, False)])


def test_emcmo_transfers_members_only_in_its_second_stage_and_if_they_do_better():
    choices = set()
    for number, (before, children, after, rng) in enumerate(steps(EMCMO(N))):
        old, new = ((state.population, state.unconstrained) for state in (before, after))
        own = children.split(N // 2)
        for k, j in (0, 1), (1, 0):
            n_members = (reduced(old[j] + own[j], k == 0) < N).sum()
            takes_members = (number + 2) / 40 >= 0.2 and n_members > 2 * (N - n_members)
            source = new[0] if k else old[1]
            transferred = source.take(rng.permutation(N)[: N // 2]) if takes_members else own[j]
            candidates = old[k] + own[k] + transferred
            np.testing.assert_array_equal(new[k].X, candidates.X[reduced(candidates, k == 0)])
            choices.add((k, bool(takes_members)))
    assert len(choices) == 4


def test_bicos_population_keeps_whole_fronts_and_thins_the_next():
    for before, children, after, _ in steps(BiCo(N)):
        candidates, kept = before.population + children, []
        F, CV, rest = candidates.F, candidates.CV, np.arange(2 * N)
        scaled = (F - F.min(axis=0)) / (np.ptp(F, axis=0) + 1e-10)
        while len(kept) < N:
            is_best = twins.raw_fitness(F[rest] * (CV[rest, None] == 0), CV[rest]) == 0
            front, rest = rest[is_best], rest[~is_best]
            kept += front[twins.truncate(scaled[front], N - len(kept))].tolist()
        np.testing.assert_array_equal(after.population.X, candidates.X[sorted(kept)])


def test_bicos_archive_keeps_spread_infeasible_points():
    n_thinned = 0
    for before, children, after, _ in steps(BiCo(N)):
        seen = before.population + before.archive + children
        is_best = twins.raw_fitness(np.c_[seen.F, seen.CV], np.zeros(len(seen))) == 0
        seen = seen.take(np.flatnonzero(is_best & (seen.CV > 0)))
        kept, table = list(range(len(seen))), np.ones(1)
        while len(kept) > N:
            table = cosine_distances(((seen.F.max(0) - seen.F) / np.ptp(seen.F, axis=0))[kept])
            pair = divmod(np.nanargmin(table), len(kept))
            del kept[max(pair, key=lambda i: seen.CV[kept[i]])]
        if np.nanmin(table) > 0:  # otherwise chance chose among pairs of copies
            assert sorted(after.archive.CV) == sorted(seen.CV[kept])
            n_thinned += len(seen) > N
    assert n_thinned > 10


def test_bico_prefers_violating_parents_until_its_archive_is_full():
    algorithm = BiCo(200).setup(Toy(G=lambda X: X[:, 2:]), termination=("n_eval", 1000), seed=1)
    algorithm.next()
    assert algorithm._parents()[:, 2].mean() == pytest.approx(2 / 3, abs=0.06)


@pytest.mark.parametrize("operator", ["ga", "de"])
def test_cmoea_ms_selects_by_angles_in_both_stages(operator):
    stages = set()
    for number, (before, children, after, _) in enumerate(steps(CMOEAMS(N, operator=operator))):
        seen = before.population + children
        excess = np.maximum(seen.G, 0)
        v = (excess / np.maximum(excess.max(axis=0), 1e-300)).mean(axis=1)
        is_stage_b = (seen.CV == 0).mean() > 0.5 and (number + 2) / 40 >= 0.1
        scaled = (seen.F - seen.F.min(axis=0)) / np.ptp(seen.F, axis=0)
        space = seen.F if is_stage_b else np.c_[geometry.shifted_density(scaled.T.copy()), v]
        crowding = 1 / (np.sort(cosine_distances(space))[:, math.isqrt(2 * N) - 1] + 2)
        fitness = twins.raw_fitness(space, v * is_stage_b) + crowding
        kept = np.flatnonzero(fitness < 1).tolist()
        while len(kept) > N:
            lists = np.sort(cosine_distances(seen.F[kept])).tolist()
            del kept[lists.index(min(lists))]
        kept = kept if len(kept) == N else np.sort(fitness.argsort(kind="stable")[:N])
        assert rows_of(after.population) == rows_of(seen.take(np.array(kept)))
        stages.add(bool(is_stage_b))
    assert stages == {False, True}


@pytest.mark.parametrize(("n_obj", "most", "n"), [(2, 100, 100), (3, 100, 91), (10, 100, 65)])
def test_pps_has_a_member_for_each_weight(n_obj, most, n):
    weights = weight_vectors(n_obj, most)
    assert (weights.shape, weights.min()) == ((n, n_obj), 1e-6)
    np.testing.assert_allclose(weights.sum(axis=1), 1, atol=1e-5)


def test_pps_starts_with_as_many_points_as_it_has_weights():
    assert len(PPS().setup(LIRCMOP(13), seed=1).ask()) == 91
    with pytest.raises(ValueError, match="at least n_obj = 6, got 5"):
        PPS(5).setup(Toy(F=lambda X: np.c_[X, X]))


def test_the_crowding_distance_counts_copies():
    F = np.array([[0.0, 4], [1, 2], [1, 2], [4, 0]])
    assert crowding_distances(F).tolist() == [np.inf, 0.25 + 0.5, 0.75 + 0.5, np.inf]


@pytest.fixture(scope="module")
def pps_steps():
    return steps(PPS(N, prob_neighbor_mating=0.5), 60 * N)


def test_a_child_of_pps_replaces_the_first_two_that_it_beats(pps_steps):
    weights = weight_vectors(2, N)
    for before, child, after, _ in pps_steps[:-1]:
        members, ideal, replaced = before.population, np.minimum(before.ideal, child.F[0]), []
        for j in before.pool:
            new, old = (np.max(weights[j] * abs(f - ideal)) for f in (child.F[0], members.F[j]))
            phi, other = child.CV[0], members.CV[j]
            tied = phi == other or max(phi, other) <= before.epsilon
            if (new <= old and tied) or (before.epsilon < np.inf and phi < other):
                replaced.append(j)
        expected = members.X.copy()
        expected[replaced[:2]] = child.X[0]
        np.testing.assert_array_equal(after.population.X, expected)
    assert {len(before.pool) for before, *_ in pps_steps} == {2, N}


def test_pps_pulls_once_its_extremes_have_settled(pps_steps):
    records, epsilon = [], np.inf
    for k, (state, *_) in enumerate(pps_steps[::N], 1):
        CV = state.population.CV
        records.append(np.r_[state.ideal, state.population.F.max(axis=0)])
        old = records[max(k - 20, 0)]
        change = np.max(abs(records[-1] - old) / np.maximum(old, 1e-6))
        if epsilon == np.inf and 20 <= k < 54 and change <= 0.1:
            epsilon = first = CV.max()
        if epsilon < np.inf:
            is_feasible = (CV <= 1e-6).mean() >= 0.95
            epsilon = 0 if k >= 54 else first * (1 - k / 54) ** 2 if is_feasible else 0.95 * epsilon
        assert state.epsilon == pytest.approx(epsilon)
    assert epsilon == 0


def test_pps_reports_its_archive_at_the_end_and_goes_on_from_its_population():
    result = solve(pulled_outside(), PPS(N), 10 * N)  # too short for a pull
    algorithm, members = result.algorithm, result.algorithm.state.set_aside
    assert (result.pop.get("CV") == 0).all()
    assert members.CV.any()
    algorithm.termination = get_termination("n_eval", 20 * N)
    algorithm.ask()
    assert algorithm.state.population is members


@pytest.mark.parametrize(
    ("make", "options"),
    [
        (CCMO, {"operator": "de"}),
        (CMOEAMS, {"operator": "de"}),
        (CMOEAMS, {"feasible_share": 0.9}),
        (PPS, {"prob_neighbor_mating": 0.1}),
        (PPS, {"n_replacements": 1}),
    ],
)
def test_an_option_is_obeyed_checked_and_noted(make, options):
    changed, usual = (solve(pulled_outside(), make(N, **each), 20 * N) for each in (options, {}))
    assert_sound(changed)
    assert not np.array_equal(changed.X, usual.X)
    assert make(**options).settings() != make().settings()
    (name,) = options
    with pytest.raises(ValueError, match=f"{name} must be"):
        make(**{name: -1})


@pytest.mark.parametrize("generation", [10, 45])
def test_pps_resumes_in_either_stage(generation, path):
    crash_at(generation, pulled_outside(), PPS(N, checkpoint=path), 50 * N)
    resumed = solve(pulled_outside(), PPS(N, checkpoint=path), 50 * N)
    assert_same_run(resumed, solve(pulled_outside(), PPS(N), 50 * N))
