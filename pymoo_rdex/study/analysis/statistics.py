"""Tests of whether algorithms differ: in pairs on each problem, and all together."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.study.analysis.by_problem import ProblemRuns, runs_by_problem
from pymoo_rdex.study.analysis.metrics import METRICS, metric_values, metrics_of, ranking_values
from pymoo_rdex.study.analysis.platemo import matlab_rank_sum
from pymoo_rdex.study.indicators import PLATEMO
from pymoo_rdex.study.results import Results

ALPHA = 0.05
CHI_SQUARE_FROM = 15  # problems; with fewer, that approximation of Friedman's p is poor
_PERMUTATIONS = 49_999
# An outcome is that of the first algorithm. As in PlatEMO, a sign is that of its rival.
SIGNS = {"loss": "+", "win": "-", "tie": "="}


class Friedman(NamedTuple):
    """Average ranks by algorithm. The test is NaN with fewer than three, or if all tie."""

    ranks: pd.Series
    statistic: float
    p: float


def compare(
    results: Results, metric: str | None = None, target: str = "median", convention: str = "default"
) -> pd.DataFrame:
    """The first algorithm against each other one, by two-sided rank-sum tests at 0.05.

    One row a `problem` and rival `algorithm`, with `p`, `p_holm` (corrected across problems),
    `a12` (above 0.5 if the first algorithm is better), and `outcome` and `outcome_holm`, which
    are "win", "tie" or "loss" for the first algorithm.

    Args:
        results: What `load` returned.
        metric: "q", "ttt", "igd", "mcv", "igd_plus" or "seconds", where lower is better, or "hv"
            or "feasible", where higher is. By default "q", or under PlatEMO's convention "igd".
        target: The "median" or "mean" of the final IGDs, for "ttt".
        convention: With "platemo", the values and the test are PlatEMO's, which has no "q", "ttt"
            or "mcv". The first algorithm is its control, and runs with no feasible point are left
            out. Further columns are the rival's `mean`, the `control_mean`, and the rival's
            `sign`: "+", "-" or "=". Where PlatEMO gives no sign, `p` is NaN, and the sign and
            the outcomes are "".
    """
    problems = runs_by_problem(results, convention)
    results.warn_of_fronts()
    if convention == PLATEMO and metric == "feasible_rate":  # its name in `final_values`
        metric = "feasible"
    return pairwise_tests(problems, metric or next(iter(metrics_of(convention))), target)


def friedman(results: Results, metric: str = "q", target: str = "median") -> Friedman:
    """Friedman's average ranks and test, on each problem's medians, or its feasible rates.

    Rank 1 is the best. With fewer than 15 problems, p is exact or by permutation. The arguments
    are as for `compare`.
    """
    problems = runs_by_problem(results)
    results.warn_of_fronts()
    return friedman_test(problems, metric, target)


def pairwise_tests(problems: Sequence[ProblemRuns], metric: str, target: str) -> pd.DataFrame:
    is_platemo, rows = problems[0].convention == PLATEMO, []
    values_of, test = (metric_values, _platemo_test) if is_platemo else (ranking_values, rank_sum)
    for problem_runs in problems:
        first, *others = values_of(problem_runs, metric, target)
        for entry, other in zip(problem_runs.entries[1:], others, strict=True):
            rows.append((problem_runs.problem, entry.algorithm, *test(first, other)))
    means = ["control_mean", "mean"] if is_platemo else []
    table = pd.DataFrame(rows, columns=["problem", "algorithm", "p", "a12", *means])
    table.insert(3, "p_holm", table.groupby("algorithm")["p"].transform(holm))
    # Above 0 where the first algorithm is better. In PlatEMO the means decide, not the ranks.
    lead = table["mean"] - table["control_mean"] if is_platemo else table["a12"] - 0.5
    if is_platemo and METRICS[metric].higher_is_better:
        lead, table["a12"] = -lead, 1 - table["a12"]
    for column, p in ("outcome", table["p"]), ("outcome_holm", table["p_holm"]):
        cases = [p.isna(), (p >= ALPHA) | (lead == 0), lead > 0]
        table[column] = np.select(cases, ["", "tie", "win"], "loss")
    return table.assign(sign=[SIGNS.get(o, "") for o in table["outcome"]]) if is_platemo else table


def _platemo_test(first: Floats, second: Floats) -> tuple[float, float, float, float]:
    """p, A12 and both means, of the runs that have a value. One run of each is not tested."""
    samples = [values[np.isfinite(values)] for values in (first, second)]
    one, other = (float(sample.mean()) if len(sample) else np.nan for sample in samples)
    if len(first) < 2 or np.isnan(one + other):
        return np.nan, np.nan, one, other
    return matlab_rank_sum(*samples), rank_sum(*samples)[1], one, other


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
    """Holm's step-down adjustment. A NaN is no test, and stays."""
    p = np.asarray(p, dtype=float)
    order, adjusted = p.argsort(), np.empty(len(p))
    adjusted[order] = np.maximum.accumulate(p[order] * (np.isfinite(p).sum() - np.arange(len(p))))
    return adjusted.clip(max=1.0)
