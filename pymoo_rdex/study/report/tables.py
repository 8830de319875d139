"""The kinds of table that the RDEx-CMOP paper prints."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from pymoo_rdex.study.analysis.by_problem import runs_by_problem
from pymoo_rdex.study.analysis.statistics import METRICS, compare, friedman, metric_values
from pymoo_rdex.study.report.markup import Table
from pymoo_rdex.study.results import Results

_PARTS = ("speed", "accuracy", "constraint")
_SIGNS = {"win": "+", "tie": "=", "loss": "−"}
_SHORT_NAMES = {"q": "Q", "ttt": "TTT", "igd": "IGD", "mcv": "MCV"}
_PARTS_NOTES = {
    "paper": " Speed is won by runs that reached the target, Accuracy by other feasible runs and "
    "Constraint by infeasible ones.",
    "cec2024": "",
    "cec2026": " Every pair of runs contests one point for speed and one for accuracy.",
}


def all_tables(results: Results, scores: pd.DataFrame, rule: str, target: str) -> list[Table]:
    tests = {metric: compare(results, metric, target) for metric in METRICS}
    tables = [total_scores(results, scores, rule, target), _average_ranks(results, scores)]
    if len(results.algorithms) > 1:
        tables += [_pairwise(results, tests), _friedman(results, target)]
    tables.append(problem_scores(results, scores))
    return tables + [_per_problem(results, metric, target, tests[metric]) for metric in METRICS]


def rule_name(rule: str, target: str) -> str:
    return f"rule {rule}" if rule == "cec2026" else f"rule {rule}, {target} target"


def tally(outcomes: Iterable[str]) -> str:
    """Wins/ties/losses."""
    listed = list(outcomes)
    return "/".join(str(listed.count(outcome)) for outcome in _SIGNS)


def total_scores(results: Results, scores: pd.DataFrame, rule: str, target: str) -> Table:
    by_algorithm = scores.groupby("algorithm", sort=False)
    data = by_algorithm[["score", *_parts_in(scores)]].sum()
    data.insert(1, "score per problem", data["score"] / len(results.problems))
    data.insert(0, "rank", data["score"].rank(method="min", ascending=False).astype(int))
    data["average rank"] = by_algorithm["rank"].mean()
    formats = {"rank": "d", "score per problem": ".2f", "average rank": ".2f"}
    note = f"Higher is better.{_PARTS_NOTES[rule]}"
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
    note = "Higher is better."
    return Table("scores", "U-score by problem", note, header, rows, scores, _least(-values))


def _average_ranks(results: Results, scores: pd.DataFrame) -> Table:
    ranks = scores.groupby("problem")[["score", *_parts_in(scores)]].rank(ascending=False)
    data = ranks.groupby(scores["algorithm"], sort=False).mean()
    data = data.rename(columns={"score": "average rank"})
    data.insert(0, "total rank", data["average rank"] * len(results.problems))
    note = "Each problem ranks the algorithms by their score and by each part of it; 1 is highest."
    data = data.sort_values("total rank", kind="stable")
    return _by_algorithm(results, "ranks", "Average ranks", note, data, {"total rank": ".1f"})


def _pairwise(results: Results, tests: dict[str, pd.DataFrame]) -> Table:
    columns = {}
    for metric, table in tests.items():
        by_rival, name = table.groupby("algorithm", sort=False), _SHORT_NAMES[metric]
        columns[f"{name} W/T/L"] = by_rival["outcome"].agg(tally)
        columns[f"{name} Holm"] = by_rival["outcome_holm"].agg(tally)
        columns[f"{name} A12"] = by_rival["a12"].median()
    first = results.label(results.algorithms[0])
    note = (
        f"Wins/ties/losses of {first} over the problems, by rank-sum tests at 0.05, without and "
        f"with Holm's correction. A12 is the median effect size, above 0.5 if {first} is better."
    )
    title = f"{first} against each rival"
    return _by_algorithm(results, "pairwise", title, note, pd.DataFrame(columns), {})


def _friedman(results: Results, target: str) -> Table:
    tests = {_SHORT_NAMES[metric]: friedman(results, metric, target) for metric in METRICS}
    data = pd.DataFrame({name: test.ranks for name, test in tests.items()})
    note = (
        "Average ranks of the problems' medians; lower is better. The test has "
        f"{len(data) - 1} degrees of freedom, and needs three algorithms that do not all tie."
    )
    table = _by_algorithm(results, "friedman", "Friedman ranks", note, data, {})
    table.bold.update((row, column + 1) for column, row in _cells_of_least(data.to_numpy().T))
    table.rows.append(["Chi-square", *(_number(t.statistic, ".2f") for t in tests.values())])
    table.rows.append(["p", *(_number(t.p, ".2e") for t in tests.values())])
    for name, test in tests.items():
        table.data[f"{name} chi-square"], table.data[f"{name} p"] = test.statistic, test.p
    return table


def _per_problem(results: Results, metric: str, target: str, tests: pd.DataFrame) -> Table:
    records = []
    for pooled in runs_by_problem(results):
        values = metric_values(pooled, metric, target)
        for algorithm, runs in zip(results.algorithms, values, strict=True):
            finite = runs[np.isfinite(runs)]
            moments = (finite.mean(), finite.std()) if len(finite) else (np.nan, np.nan)
            records.append(
                (pooled.problem, algorithm, *moments, np.median(runs), len(runs) - len(finite))
            )
    columns = ["problem", "algorithm", "mean", "sd", "median", "runs_without_value"]
    data = pd.DataFrame(records, columns=columns).merge(tests, "left", ["problem", "algorithm"])
    data["is_reconstruction"] = data["algorithm"].map(results.is_reconstruction)

    spec = ".1f" if metric == "ttt" else ".2e"
    cells = np.array([_summary(record, spec) for record in data.to_dict("records")])
    cells = cells.reshape(len(results.problems), -1)
    rows = [[problem, *row] for problem, row in zip(results.problems, cells.tolist(), strict=True)]
    first, *rivals = results.algorithms
    note = "Mean (SD); lower is better. [n]: without n runs that have no value."
    if rivals:
        outcomes = [tests["outcome"][tests["algorithm"] == rival] for rival in rivals]
        rows.append(["W/T/L", "", *map(tally, outcomes)])
        note += f" +, = and −: {results.label(first)} is better, not distinguishable, worse."
    header = ["Problem", *map(results.label, results.algorithms)]
    means = data["mean"].where(data["runs_without_value"] == 0, np.inf)
    title = f"{METRICS[metric][0].upper()}{METRICS[metric][1:]} by problem"
    bold = _least(means.to_numpy().reshape(cells.shape))
    return Table(metric, title, note, header, rows, data, bold)


def _summary(record: dict, spec: str) -> str:
    parts = [_number(record["mean"], spec)]
    if not np.isnan(record["sd"]):
        parts.append(f"({record['sd']:{spec}})")
    if record["runs_without_value"]:
        parts.append(f"[{record['runs_without_value']}]")
    return " ".join([*parts, _SIGNS.get(record["outcome"], "")]).strip()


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


def _parts_in(scores: pd.DataFrame) -> list[str]:
    return [part for part in _PARTS if part in scores]


def _number(value: float | str, spec: str) -> str:
    if isinstance(value, str):
        return value
    return "n/a" if np.isnan(value) else format(value, spec)


def _cells_of_least(values: np.ndarray) -> list[list[int]]:
    """Where each row is least, unless it is the same throughout."""
    is_least = values == values.min(axis=1, keepdims=True)
    return list(np.argwhere(is_least & ~is_least.all(axis=1, keepdims=True)).tolist())


def _least(values: np.ndarray) -> set[tuple[int, int]]:
    return {(row, column + 1) for row, column in _cells_of_least(values)}
