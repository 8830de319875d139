"""Tests of whether algorithms differ: in pairs on each problem, and all together."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.study.analysis.by_problem import ProblemRuns, runs_by_problem
from pymoo_rdex.study.analysis.metrics import ranking_values
from pymoo_rdex.study.results import Results

ALPHA = 0.05
CHI_SQUARE_FROM = 15  # problems; with fewer, that approximation of Friedman's p is poor
_PERMUTATIONS = 49_999


class Friedman(NamedTuple):
    """Average ranks by algorithm. The test is NaN with fewer than three, or if all tie."""

    ranks: pd.Series
    statistic: float
    p: float


def compare(results: Results, metric: str = "q", target: str = "median") -> pd.DataFrame:
    """The first algorithm against each other one, by two-sided rank-sum tests at 0.05.

    One row a `problem` and rival `algorithm`, with `p`, `p_holm` (corrected across problems),
    `a12` (above 0.5 if the first algorithm is better), and `outcome` and `outcome_holm`, which
    are "win", "tie" or "loss" for the first algorithm.

    Args:
        results: What `load` returned.
        metric: "q", "ttt", "igd", "mcv", "igd_plus" or "seconds", where lower is better, or "hv"
            or "feasible", where higher is.
        target: The "median" or "mean" of the final IGDs, for "ttt".
    """
    return pairwise_tests(runs_by_problem(results), metric, target)


def friedman(results: Results, metric: str = "q", target: str = "median") -> Friedman:
    """Friedman's average ranks and test, on each problem's medians, or its feasible rates.

    Rank 1 is the best. With fewer than 15 problems, p is exact or by permutation. The arguments
    are as for `compare`.
    """
    return friedman_test(runs_by_problem(results), metric, target)


def pairwise_tests(problems: Sequence[ProblemRuns], metric: str, target: str) -> pd.DataFrame:
    rows = []
    for problem_runs in problems:
        first, *others = ranking_values(problem_runs, metric, target)
        for entry, other in zip(problem_runs.entries[1:], others, strict=True):
            rows.append((problem_runs.problem, entry.algorithm, *rank_sum(first, other)))
    table = pd.DataFrame(rows, columns=["problem", "algorithm", "p", "a12"])
    table.insert(3, "p_holm", table.groupby("algorithm")["p"].transform(holm))
    direction = np.where(table["a12"] > 0.5, "win", "loss")
    table["outcome"] = np.where(table["p"] < ALPHA, direction, "tie")
    table["outcome_holm"] = np.where(table["p_holm"] < ALPHA, direction, "tie")
    return table


def friedman_test(problems: Sequence[ProblemRuns], metric: str, target: str) -> Friedman:
    ranks = stats.rankdata([_typical_values(p, metric, target) for p in problems], axis=1)
    algorithms = [entry.algorithm for entry in problems[0].entries]
    average = pd.Series(ranks.mean(axis=0), index=algorithms, name="rank")
    if len(average) < 3 or np.ptp(ranks) == 0:
        return Friedman(average, np.nan, np.nan)
    statistic, p = map(float, stats.friedmanchisquare(*ranks.T))
    return Friedman(average, statistic, p if len(ranks) >= CHI_SQUARE_FROM else _permuted_p(ranks))


def _typical_values(problem_runs: ProblemRuns, metric: str, target: str) -> Floats:
    values = ranking_values(problem_runs, metric, target)
    if metric == "mcv":  # a population with feasible points may have the larger mean violation
        values = np.where(
            problem_runs.feasible, values, values + values[problem_runs.feasible].max(initial=0)
        )
    return values.mean(axis=1) if metric == "feasible" else np.median(values, axis=1)


def _permuted_p(ranks: Floats) -> float:
    """How often ranks that are shuffled within each problem sum as unevenly as these.

    SciPy counts all shuffles where they are few, and otherwise a seeded sample.
    """
    ranks = ranks[:, np.lexsort(ranks)]  # so that a sample does not depend on the algorithms' order
    fixed, *shuffled = ranks  # by symmetry, one problem may keep its order
    if not shuffled:
        return 1.0

    def spread_of_rank_sums(*by_algorithm: Floats, axis: int) -> Floats:
        totals = [rank + own.sum(axis) for rank, own in zip(fixed, by_algorithm, strict=True)]
        return np.square(totals).sum(axis=0)

    # A problem where all tie changes nothing, and SciPy wants two observations.
    if len(shuffled) == 1:
        shuffled.append(np.ones(len(fixed)))
    test = stats.permutation_test(
        np.transpose(shuffled),
        spread_of_rank_sums,
        permutation_type="samples",
        vectorized=True,
        n_resamples=_PERMUTATIONS,
        batch=5000,
        alternative="greater",
        random_state=1,
    )
    return float(test.pvalue)


def critical_difference(n_algorithms: int, n_problems: int) -> float:
    """Nemenyi's least significant gap between average ranks (Demšar, JMLR 7, 2006, 3.2.2)."""
    q = stats.studentized_range.ppf(1 - ALPHA, n_algorithms, np.inf) / np.sqrt(2)
    return float(q * np.sqrt(n_algorithms * (n_algorithms + 1) / (6 * n_problems)))


def rank_sum(first: Floats, second: Floats) -> tuple[float, float]:
    """The two-sided p, and Vargha and Delaney's A12."""
    ranks = stats.rankdata(np.concatenate((first, second)))  # finite, even where values are not
    if np.ptp(ranks) == 0:
        return 1.0, 0.5
    test = stats.mannwhitneyu(ranks[len(first) :], ranks[: len(first)])
    return float(test.pvalue), float(test.statistic) / (len(first) * len(second))


def holm(p: Floats) -> Floats:
    """Holm's step-down adjustment."""
    p = np.asarray(p, dtype=float)
    order, adjusted = p.argsort(), np.empty(len(p))
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return adjusted.clip(max=1.0)
