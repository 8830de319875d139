"""The paper's statistical tests. Every metric is one value a run, and lower is better."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import friedmanchisquare, mannwhitneyu, rankdata

from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.study.analysis.by_problem import ProblemRuns, runs_by_problem
from pymoo_rdex.study.errors import one_of
from pymoo_rdex.study.results import Results

METRICS = {
    "q": "final quality Q",
    "ttt": "time to target",
    "igd": "final IGD",
    "mcv": "final violation",
}
ALPHA = 0.05


class Friedman(NamedTuple):
    """Average ranks by algorithm. The test is NaN with fewer than three, or if all tie."""

    ranks: pd.Series
    statistic: float
    p: float


def metric_values(pooled: ProblemRuns, metric: str, target: str) -> Floats:
    """(algorithms, runs). The IGD of an infeasible run is infinite."""
    one_of("metric", metric, METRICS)
    igd, mcv = pooled.igd[..., -1], pooled.mcv[..., -1]
    if metric == "ttt":
        return pooled.time_to(pooled.target(target)).astype(float)
    if metric == "q":
        feasible = np.isfinite(igd)
        return np.where(feasible, igd, igd[feasible].max(initial=0.0) + 1 + mcv)
    return igd if metric == "igd" else mcv


def compare(results: Results, metric: str = "q", target: str = "median") -> pd.DataFrame:
    """The first algorithm against each other one, by two-sided rank-sum tests at 0.05.

    One row a `problem` and rival `algorithm`, with `p`, `p_holm` (corrected across problems),
    `a12` (above 0.5 if the first algorithm is better), and `outcome` and `outcome_holm`, which
    are "win", "tie" or "loss" for the first algorithm.

    Args:
        results: What `load` returned.
        metric: "q", "ttt", "igd" or "mcv".
        target: The "median" or "mean" of the final IGDs, for "ttt".
    """
    rows = []
    for pooled in runs_by_problem(results):
        first, *others = metric_values(pooled, metric, target)
        for algorithm, other in zip(results.algorithms[1:], others, strict=True):
            rows.append((pooled.problem, algorithm, *rank_sum(first, other)))
    table = pd.DataFrame(rows, columns=["problem", "algorithm", "p", "a12"])
    table.insert(3, "p_holm", table.groupby("algorithm")["p"].transform(holm))
    direction = np.where(table["a12"] > 0.5, "win", "loss")
    table["outcome"] = np.where(table["p"] < ALPHA, direction, "tie")
    table["outcome_holm"] = np.where(table["p_holm"] < ALPHA, direction, "tie")
    return table


def friedman(results: Results, metric: str = "q", target: str = "median") -> Friedman:
    """Friedman's average ranks and test, on each problem's medians. Arguments as for `compare`."""
    medians = [
        np.median(metric_values(pooled, metric, target), axis=1)
        for pooled in runs_by_problem(results)
    ]
    ranks = rankdata(medians, axis=1)
    average = pd.Series(ranks.mean(axis=0), index=results.algorithms, name="rank")
    if len(average) < 3 or np.ptp(ranks) == 0:
        return Friedman(average, np.nan, np.nan)
    return Friedman(average, *map(float, friedmanchisquare(*ranks.T)))


def rank_sum(first: Floats, second: Floats) -> tuple[float, float]:
    """The two-sided p, and Vargha and Delaney's A12."""
    ranks = rankdata(np.concatenate((first, second)))  # finite, even where values are not
    if np.ptp(ranks) == 0:
        return 1.0, 0.5
    test = mannwhitneyu(ranks[len(first) :], ranks[: len(first)])
    return float(test.pvalue), float(test.statistic) / (len(first) * len(second))


def holm(p: Floats) -> Floats:
    """Holm's step-down adjustment."""
    p = np.asarray(p, dtype=float)
    order, adjusted = p.argsort(), np.empty(len(p))
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return adjusted.clip(max=1.0)
