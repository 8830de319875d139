import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pymoo_rdex.study import Results, StudyError, score
from pymoo_rdex.study.analysis.by_problem import runs_by_problem
from pymoo_rdex.study.analysis.scoring import part_ranks
from tests.study.samples import entry, random_results

seeds = st.integers(0, 2**32 - 1)
NAN = np.nan


def all_traces(results):
    return [(a, run.trace) for a in results.algorithms for run in results[a, "SDC1"]]


def first_at_or_below(curve, level):
    return next((row for row, value in enumerate(curve) if value <= level), None)


def share_of_point(mine, theirs):
    return 1 if mine < theirs else 0.5 if mine == theirs else 0


def test_the_organisers_example():
    points = {"A": (12, 10, 8, 4), "B": (11, 9, 6, 3), "C": (7, 5, 2, 1)}
    results = Results(
        entry(name, "SDC1", [[13 - p if row >= 13 - p else 99 for row in range(13)] for p in own])
        for name, own in points.items()
    )
    assert score(results, "cec2024")["score"].tolist() == [24, 19, 5]


@given(seeds, st.sampled_from(["paper", "cec2024"]), st.sampled_from(["median", "mean"]))
def test_the_target_rules_against_pairwise_counting(seed, rule, target):
    results = random_results(seed, n_problems=1, levels=4)
    runs = all_traces(results)
    finals = [trace.igd[-1] for _, trace in runs if np.isfinite(trace.igd[-1])]
    level = getattr(np, target)(finals) if finals else -1

    def key(trace):
        time = first_at_or_below(trace.igd, level)
        if time is not None and (rule == "paper" or trace.igd[-1] <= level):
            return 0, time
        return (1, trace.igd[-1]) if np.isfinite(trace.igd[-1]) else (2, trace.mcv[-1])

    expected = dict.fromkeys(results.algorithms, 4 if rule == "paper" else 0)
    for (i, (a, mine)), (j, (b, theirs)) in itertools.permutations(enumerate(runs), 2):
        if rule == "paper":
            expected[a] += share_of_point(key(mine), key(theirs))
        elif a != b:
            expected[a] += (key(mine), i) < (key(theirs), j)
    scores = score(results, rule, target)
    assert scores["score"].tolist() == list(expected.values())
    if rule == "paper":
        assert scores[["speed", "accuracy", "constraint"]].to_numpy().sum() == 12 * 13 / 2


@given(seeds)
def test_the_2026_rule_against_brute_force(seed):
    results = random_results(seed, n_problems=1)
    expected = {name: [0, 0] for name in results.algorithms}
    for (a, mine), (_, theirs) in itertools.permutations(all_traces(results), 2):
        pair = mine, theirs
        best = [np.fmin.accumulate(trace.igd) for trace in pair]
        finals = [
            (0, igd[-1]) if np.isfinite(igd[-1]) else (1, trace.mcv[-1])
            for igd, trace in zip(best, pair, strict=True)
        ]
        curves = best if max(finals)[0] == 0 else [trace.mcv for trace in pair]
        worse = max(curve[-1] for curve in curves)
        expected[a][0] += share_of_point(*(first_at_or_below(curve, worse) for curve in curves))
        expected[a][1] += share_of_point(*finals)
    scores = score(results, "cec2026")
    assert scores[["speed", "accuracy"]].to_numpy().tolist() == list(expected.values())
    assert scores["score"].sum() == 12 * 11


@pytest.mark.parametrize(
    ("odd", "message"),
    [
        ([], "B is missing SDC2"),
        ([entry("B", "SDC2", np.ones((2, 4)))], "unequal run counts: B/SDC2 has 2 runs"),
        ([entry("B", "SDC2", np.ones((3, 3)))], "B/SDC2 has 3 rows.*truncated"),
        ([entry("B", "SDC2", np.ones((3, 4)), front=np.ones((2, 2)))], "different fronts"),
    ],
)
def test_what_does_not_fit_is_named(odd, message):
    keys = ("A", "SDC1"), ("B", "SDC1")
    usual = [entry(*key, np.ones((3, 4))) for key in keys]
    usual.append(entry("A", "SDC2", np.ones((3, 4)), front=np.eye(2)))
    with pytest.raises(StudyError, match=message):
        score(Results(usual + odd))


def test_an_unknown_rule_lists_the_known_ones():
    with pytest.raises(StudyError, match="'paper', 'cec2024', 'cec2025', 'cec2026'"):
        score(random_results(1), "cec2023")


def test_the_rule_of_2025_is_that_of_2024():
    assert score(random_results(1), "cec2025").equals(score(random_results(1), "cec2024"))


@pytest.mark.parametrize("rule", ["paper", "cec2024", "cec2026"])
def test_no_rank_rewards_failure(rule):
    steps = np.linspace(0, 0.1, 4)[:, None]
    starts_badly = np.tile([9.0, 0, 0], (4, 1))
    results = Results(
        [
            entry("good", "P", steps + np.array([NAN, 1, 1]), starts_badly),
            entry("poor", "P", steps + np.array([NAN, 3, 3]), starts_badly),
            entry("failed", "P", np.full((4, 3), NAN), np.ones((4, 3))),
        ]
    )
    ranks = part_ranks(*runs_by_problem(results), score(results, rule))
    if rule == "cec2026":
        del ranks["score"]  # the organisers' own, which gives the failed runs points for speed
    for good, poor, failed in ranks.values():
        assert good <= poor <= failed
        assert good < failed
