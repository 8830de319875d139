"""The tables of scores and ranks, which sum a study up."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from pymoo_rdex.study.analysis.metrics import METRICS
from pymoo_rdex.study.analysis.scoring import PARTS, part_ranks
from pymoo_rdex.study.analysis.statistics import CHI_SQUARE_FROM
from pymoo_rdex.study.report.findings import Findings
from pymoo_rdex.study.report.markup import Table
from pymoo_rdex.study.results import Results

_RULE_NOTES = {
    "paper": "On each problem, all runs are ordered: those that reach the target (the {target} "
    "final IGD) by when they do, then other feasible runs by IGD, then the rest by violation. The "
    "best of R runs gets R points. Speed, Accuracy and Constraint are the points of these three "
    "groups, so the last two are large for an algorithm that often misses.",
    "cec2024": "On each problem, all runs are ordered: those that end at the target (the {target} "
    "final IGD) by when they reached it, then other feasible runs by IGD, then the rest by "
    "violation. A run gets a point for each rival run behind it.",
    "cec2026": "On each problem, every pair of runs contests two points: Accuracy, for the better "
    "final value, and Speed, for first reaching the worse of the two.",
}
_RULE_NOTES["cec2025"] = _RULE_NOTES["cec2024"]
_PART_RANK_NOTES = {
    "paper": " Speed ranks by those points. Accuracy ranks all runs by their final IGD and "
    "Constraint by whether they are feasible, both with infeasible runs last, by their violation.",
    "cec2026": " In Speed, fewer runs that are never feasible come first.",
}


def summary_tables(findings: Findings) -> list[Table]:
    tables = []
    if (scores := findings.scores) is not None:
        tables.append(total_scores(findings.results, scores, findings.rule, findings.target))
        tables.append(_average_ranks(findings, scores))
    if len(findings.results.algorithms) > 1:
        tables += [_pairwise(findings), _friedman(findings)]
    return tables


def rule_name(rule: str, target: str) -> str:
    return f"rule {rule}" if rule == "cec2026" else f"rule {rule}, {target} target"


def tally(outcomes: Iterable[str], order: Iterable[str] = ("win", "tie", "loss")) -> str:
    """How often each outcome occurs, as in 3/1/0."""
    listed = list(outcomes)
    return "/".join(str(listed.count(outcome)) for outcome in order)


def total_scores(results: Results, scores: pd.DataFrame, rule: str, target: str) -> Table:
    by_algorithm = scores.groupby("algorithm", sort=False)
    data = by_algorithm[["score", *(part for part in PARTS if part in scores)]].sum()
    data.insert(1, "score per problem", data["score"] / len(results.problems))
    data.insert(0, "rank", data["score"].rank(method="min", ascending=False).astype(int))
    data["average rank"] = by_algorithm["rank"].mean()
    formats = {"rank": "d", "score per problem": ".2f", "average rank": ".2f"}
    note = f"Higher is better. {_RULE_NOTES[rule].format(target=target)}"
    title = f"U-score ({rule_name(rule, target)})"
    data = data.sort_values("rank", kind="stable")
    return _by_algorithm(results, "uscore", title, note, data, formats, ".1f")


def problem_scores(results: Results, scores: pd.DataFrame) -> Table:
    values = scores["score"].to_numpy().reshape(len(results.problems), -1)
    values = np.vstack((values, values.sum(axis=0)))
    rows = [
        [problem, *(f"{value:.1f}".removesuffix(".0") for value in row)]
        for problem, row in zip([*results.problems, "Total"], values, strict=True)
    ]
    header = ["Problem", *map(results.label, results.algorithms)]
    note = "Higher is better, and the best is bold."
    return Table(
        "scores", "U-score by problem", note, header, rows, scores, cells_of_least(-values)
    )


def _average_ranks(findings: Findings, scores: pd.DataFrame) -> Table:
    results = findings.results
    ranks = (
        pd.DataFrame(part_ranks(problem_runs, scores[scores["problem"] == problem_runs.problem]))
        for problem_runs in findings.problems
    )
    data = pd.concat(ranks).groupby(level=0).mean().set_axis(results.algorithms)
    data = data.rename(columns={"score": "average rank"})
    data.insert(0, "total rank", data["average rank"] * len(results.problems))
    note = "Each problem ranks the algorithms by their U-score; 1 is best."
    note += _PART_RANK_NOTES.get(findings.rule, "")
    data = data.sort_values("total rank", kind="stable")
    return _by_algorithm(results, "ranks", "Average ranks", note, data, {"total rank": ".1f"})


def _pairwise(findings: Findings) -> Table:
    results, columns = findings.results, {}
    metrics = [metric for metric in findings.metrics if metric not in ("feasible", "seconds")]
    for metric in metrics:
        by_rival = findings.tests[metric].groupby("algorithm", sort=False)
        symbol = METRICS[metric].symbol
        columns[f"{symbol} W/T/L"] = by_rival["outcome"].agg(tally)
        columns[f"{symbol} Holm"] = by_rival["outcome_holm"].agg(tally)
        columns[f"{symbol} A12"] = by_rival["a12"].median()
    first = results.label(results.algorithms[0])
    note = (
        f"W/T/L: the wins, ties and losses of {first} over the problems, by rank-sum tests at "
        "0.05. Holm: the same with Holm's correction. A12: the chance that a run of "
        f"{first} beats one of the rival, as a median over the problems."
    )
    if findings.is_platemo:
        note += " As in PlatEMO, runs with no feasible point are left out."
    title = f"{first} against each rival"
    table = _by_algorithm(results, "pairwise", title, note, pd.DataFrame(columns), {})
    table.terms.update(findings.terms(metrics))
    return table


def _friedman(findings: Findings) -> Table:
    tests = {METRICS[metric].symbol: test for metric, test in findings.friedman.items()}
    data = pd.DataFrame({symbol: test.ranks for symbol, test in tests.items()})
    method = (
        f"from the chi-square distribution with {len(data) - 1} degrees of freedom"
        if len(findings.problems) >= CHI_SQUARE_FROM
        else "by permutation, as the problems are few"
    )
    note = (
        "Average ranks of the problems' medians and feasible rates; 1 is best, and the best is "
        "bold. In final values, a run with no feasible point ranks behind those with one. "
        f"Friedman's test needs three algorithms that do not all tie. Its p is {method}."
    )
    table = _by_algorithm(findings.results, "friedman", "Friedman ranks", note, data, {})
    table.terms.update(findings.terms(findings.friedman))
    table.bold.update((k - 1, j + 1) for j, k in cells_of_least(data.to_numpy().T))
    table.rows.append(["Chi-square", *(_number(t.statistic, ".2f") for t in tests.values())])
    table.rows.append(["p", *(_number(t.p, ".2e") for t in tests.values())])
    for symbol, test in tests.items():
        table.data[f"{symbol} chi-square"], table.data[f"{symbol} p"] = test.statistic, test.p
    return table


def _by_algorithm(
    results: Results,
    name: str,
    title: str,
    note: str,
    data: pd.DataFrame,
    formats: dict[str, str],
    default: str = ".2f",
) -> Table:
    rows = [
        [results.label(algorithm), *(_number(v, formats.get(k, default)) for k, v in row.items())]
        for algorithm, row in data.to_dict("index").items()
    ]
    header = ["Algorithm", *(column[0].upper() + column[1:] for column in data.columns)]
    data = data.rename_axis("algorithm").reset_index()
    data["is_reconstruction"] = data["algorithm"].map(results.is_reconstruction)
    return Table(name, title, note, header, rows, data)


def _number(value: float | str, spec: str) -> str:
    if isinstance(value, str):
        return value
    return "n/a" if np.isnan(value) else format(value, spec)


def cells_of_least(values: np.ndarray) -> set[tuple[int, int]]:
    """Where each row is least, unless it is the same throughout. Column 0 is the row's name."""
    is_least = values == values.min(axis=1, keepdims=True)
    cells = np.argwhere(is_least & ~is_least.all(axis=1, keepdims=True)).tolist()
    return {(row, column + 1) for row, column in cells}
