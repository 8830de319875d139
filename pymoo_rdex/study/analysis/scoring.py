"""The competition's U-scores, under the rules that docs/scoring.md defines."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from pymoo_rdex.kernels.jit import Floats, Ints
from pymoo_rdex.study.analysis.by_problem import TARGETS, ProblemRuns, runs_by_problem
from pymoo_rdex.study.errors import StudyError, one_of
from pymoo_rdex.study.results import Results

Columns = dict[str, Floats]  # one value an algorithm
PARTS = ("speed", "accuracy", "constraint")


def score(results: Results, rule: str = "paper", target: str = "median") -> pd.DataFrame:
    """One row a problem and algorithm, with its `score` (higher is better) and `rank`.

    Further columns split the score: `speed`, `accuracy` and `constraint` under the rule "paper",
    `speed` and `accuracy` under "cec2026". `is_reconstruction` comes last.

    Args:
        results: What `load` returned.
        rule: "paper", "cec2024", "cec2025" (the same rule as in 2024) or "cec2026".
        target: The "median" or "mean" of the final IGDs. The rule "cec2026" has no target.
    """
    one_of("rule", rule, RULES)
    one_of("target", target, TARGETS)
    problems = runs_by_problem(results)
    for entry in results.entries.values():
        if not entry.has_traces:
            raise StudyError(f"there is no U-score: {entry.why_no_traces}")
    results.warn_of_fronts()
    frames = []
    for problem_runs in problems:
        columns = RULES[rule](problem_runs, target)
        frame = pd.DataFrame(
            {"problem": problem_runs.problem, "algorithm": results.algorithms} | columns
        )
        frame.insert(3, "rank", rankdata(-columns["score"]))
        frame["is_reconstruction"] = list(map(results.is_reconstruction, results.algorithms))
        frames.append(frame)
    return pd.concat(frames, ignore_index=True)


def part_ranks(problem_runs: ProblemRuns, scores: pd.DataFrame) -> Columns:
    """Ranks by one problem's score and by its parts, none of which rewards failure.

    The paper's Accuracy and Constraint points go to runs that missed the target or are
    infeasible, so those two are ranked by the runs themselves.
    """
    ranks = {name: rankdata(-scores[name]) for name in ("score", *PARTS) if name in scores}
    igd, mcv = problem_runs.igd[..., -1], problem_runs.mcv[..., -1]
    infeasible = 1 - problem_runs.feasible
    if "constraint" in ranks:
        for name, value in ("accuracy", igd), ("constraint", 0.0):
            places = _places(infeasible, np.where(infeasible, mcv, value))
            ranks[name] = rankdata(rankdata(places).reshape(places.shape).sum(axis=1))
    elif "speed" in ranks:  # under cec2026, a run that stays where it began is the first there
        never_feasible = np.isinf(problem_runs.igd).all(axis=-1).sum(axis=1)
        ranks["speed"] = rankdata(_places(never_feasible, ranks["speed"]))
    return ranks


def _places(groups: Ints, values: Floats) -> Ints:
    """Numbers that order runs by their group and then their value, equal for equal runs."""
    return groups * (values.size + 1) + rankdata(values, "dense").reshape(values.shape)


def _target_order(
    problem_runs: ProblemRuns, target: float, reached: np.ndarray
) -> tuple[Ints, Ints]:
    igd, mcv = problem_runs.igd[..., -1], problem_runs.mcv[..., -1]
    groups = np.where(reached, 0, np.where(np.isfinite(igd), 1, 2))
    return groups, _places(groups, np.choose(groups, (problem_runs.time_to(target), igd, mcv)))


def _paper(problem_runs: ProblemRuns, target: str) -> Columns:
    level = problem_runs.target(target)
    groups, places = _target_order(problem_runs, level, problem_runs.igd.min(axis=-1) <= level)
    points = places.size + 1 - rankdata(places).reshape(places.shape)
    parts = {name: (points * (groups == k)).sum(axis=1) for k, name in enumerate(PARTS)}
    return {"score": points.sum(axis=1), **parts}


def _cec2024(problem_runs: ProblemRuns, target: str) -> Columns:
    level = problem_runs.target(target)
    _, places = _target_order(problem_runs, level, problem_runs.igd[..., -1] <= level)
    # Ordinal ranks give a tie to the algorithm that is listed first.
    points = places.size + 1 - rankdata(places, "ordinal").reshape(places.shape)
    n = places.shape[1]
    return {"score": points.sum(axis=1) - n * (n + 1) // 2}


def _cec2026(problem_runs: ProblemRuns, target: str) -> Columns:
    n_algorithms, _, n_rows = problem_runs.igd.shape
    igd = np.minimum.accumulate(problem_runs.igd, axis=-1).reshape(-1, n_rows)
    mcv = problem_runs.mcv.reshape(-1, n_rows)
    feasible = np.isfinite(igd[:, -1])
    places = _places(1 - feasible, np.where(feasible, igd[:, -1], mcv[:, -1]))
    accuracy = len(places) - rankdata(places)

    # times[i, j]: when run i first reached the worse of its own and run j's final value.
    times = np.empty((len(places), len(places)), np.int32)
    for i in range(len(places)):
        by_igd = _first_reached(igd[i], np.maximum(igd[i, -1], igd[:, -1]))
        by_mcv = _first_reached(mcv[i], np.maximum(mcv[i, -1], mcv[:, -1]))
        times[i] = np.where(feasible[i] & feasible, by_igd, by_mcv)
    speed = (times < times.T).sum(axis=1) + ((times == times.T).sum(axis=1) - 1) / 2

    speed, accuracy = (part.reshape(n_algorithms, -1).sum(axis=1) for part in (speed, accuracy))
    return {"score": speed + accuracy, "speed": speed, "accuracy": accuracy}


def _first_reached(curve: Floats, levels: Floats) -> Ints:
    return np.searchsorted(-np.minimum.accumulate(curve), -levels)


RULES: dict[str, Callable[[ProblemRuns, str], Columns]] = {
    "paper": _paper,
    "cec2024": _cec2024,
    "cec2025": _cec2024,  # the organisers kept their rule
    "cec2026": _cec2026,
}
