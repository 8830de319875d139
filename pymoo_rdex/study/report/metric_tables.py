"""The field's usual table for each metric: mean (SD), the best in bold, signs and their counts."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.study.analysis.metrics import METRICS, metric_values
from pymoo_rdex.study.indicators import ALWAYS_EXACT_OBJECTIVES
from pymoo_rdex.study.reference import Origin
from pymoo_rdex.study.report.findings import Findings
from pymoo_rdex.study.report.markup import Table
from pymoo_rdex.study.report.tables import cells_of_least

# As in PlatEMO, a sign speaks of the rival in whose column it stands; `outcome`, of the first.
_SIGNS = {"loss": "+", "win": "−", "tie": "="}
_LEAST_DIGITS = {"ttt": (1, "f"), "seconds": (2, "f"), "feasible": (0, "%")}
_FAILURES_FIRST = ("igd", "igd_plus", "mcv")  # their means can look good for infeasible runs
_MOST_DIGITS = 11  # beyond these, means differ by rounding alone


def metric_table(findings: Findings, metric: str) -> Table:
    results, data = findings.results, _moments(findings, metric)
    rows, standings = [], []
    for pooled in findings.problems:
        problem, on_problem = pooled.problem, data[data["problem"] == pooled.problem]
        means = on_problem["mean"].to_numpy()
        spec = _format_that_tells_apart(means, *_LEAST_DIGITS.get(metric, (2, "e")))
        rows.append([problem, *(_cell(record, spec) for record in on_problem.to_dict("records"))])
        n_failed = (~pooled.feasible).sum(axis=1) * (metric in _FAILURES_FIRST)
        standings.append(_standings(means, n_failed, metric))
    if rivals := results.algorithms[1:]:
        outcomes = [data["outcome"][data["algorithm"] == rival].tolist() for rival in rivals]
        counts = ("/".join(str(own.count(outcome)) for outcome in _SIGNS) for own in outcomes)
        rows.append(["/".join(_SIGNS.values()), "", *counts])
    title, header = f"{METRICS[metric].title} by problem", ["Problem", *findings.labels]
    bold = cells_of_least(np.array(standings))
    return Table(metric, title, _note(findings, metric, data), header, rows, data, bold)


def _moments(findings: Findings, metric: str) -> pd.DataFrame:
    results, records = findings.results, []
    for pooled in findings.problems:
        values = metric_values(pooled, metric, findings.target)
        for algorithm, runs in zip(results.algorithms, values, strict=True):
            finite = runs[np.isfinite(runs)]
            moments = (finite.mean(), finite.std()) if len(finite) else (np.nan, np.nan)
            records.append(
                (pooled.problem, algorithm, *moments, np.median(runs), len(runs) - len(finite))
            )
    columns = ["problem", "algorithm", "mean", "sd", "median", "runs_without_value"]
    data = pd.DataFrame(records, columns=columns)
    data = data.merge(findings.tests[metric], "left", ["problem", "algorithm"])
    data["is_reconstruction"] = data["algorithm"].map(results.is_reconstruction)
    return data


def _without_rounding_noise(means: Floats) -> Floats:
    return np.array([float(f"{mean:.{_MOST_DIGITS}e}") for mean in means])


def _format_that_tells_apart(means: Floats, least: int, kind: str) -> str:
    distinct = set(_without_rounding_noise(means[np.isfinite(means)]))
    for digits in range(least, _MOST_DIGITS):
        if len({f"{mean:.{digits}{kind}}" for mean in distinct}) == len(distinct):
            return f".{digits}{kind}"
    return f".{_MOST_DIGITS}{kind}"


def _standings(means: Floats, n_failed: np.ndarray, metric: str) -> Floats:
    """Lower is better: by the failed runs, and then by the mean."""
    signed = _without_rounding_noise(-means if METRICS[metric].higher_is_better else means)
    return n_failed * (len(means) + 1) + rankdata(np.nan_to_num(signed, nan=np.inf))


def _cell(record: dict[Any, Any], spec: str) -> str:
    parts = ["n/a" if np.isnan(record["mean"]) else format(record["mean"], spec)]
    if not np.isnan(record["sd"]) and not spec.endswith("%"):
        parts.append(f"({record['sd']:{'.2e' if spec.endswith('e') else spec}})")
    if record["runs_without_value"]:
        parts.append(f"[{record['runs_without_value']}]")
    return " ".join([*parts, _SIGNS.get(record["outcome"], "")]).strip()


def _note(findings: Findings, metric: str, data: pd.DataFrame) -> str:
    first, *rivals = findings.labels
    direction = "Higher" if METRICS[metric].higher_is_better else "Lower"
    sentences = [findings.definitions([metric]), f"{direction} is better, and the best is bold."]
    if metric != "feasible":
        sentences.append("Cells are mean (standard deviation).")
    if metric in _FAILURES_FIRST and not all(p.feasible.all() for p in findings.problems):
        sentences.append("Bold goes to an algorithm with the fewest infeasible runs.")
    if data["runs_without_value"].any():
        sentences.append(
            "[n]: n runs have no value, as they failed to end with a feasible point. They are left "
            "out of the mean and rank last in tests. "
            "n/a: no run has a value."
        )
    if rivals:
        sentences.append(
            f"+: the column's algorithm is significantly better than {first}; −: it is worse; "
            "=: no significant difference (rank-sum test at 0.05). The last row counts the signs."
        )
    entries = findings.results.entries.values()
    if metric == "hv" and any(e.n_obj > ALWAYS_EXACT_OBJECTIVES for e in entries):
        sentences.append(f"Above {ALWAYS_EXACT_OBJECTIVES} objectives, HV may be an estimate.")
    if metric not in ("mcv", "feasible", "seconds"):
        pooled = dict.fromkeys(e.problem for e in entries if e.origin == Origin.POOLED)
        if pooled:
            sentences.append(
                f"The reference front of {', '.join(pooled)} is the non-dominated union of "
                "all runs."
            )
    return " ".join(sentences)
