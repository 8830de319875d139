"""The field's usual table for each metric: mean (SD), the best in bold, signs and their counts."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.pareto import ALWAYS_EXACT_OBJECTIVES
from pymoo_rdex.study.analysis.metrics import METRICS, metric_values
from pymoo_rdex.study.analysis.statistics import SIGNS
from pymoo_rdex.study.reference import Origin
from pymoo_rdex.study.report.findings import Findings
from pymoo_rdex.study.report.markup import Table
from pymoo_rdex.study.report.tables import cells_of_least, tally

_SIGNS = {outcome: sign.replace("-", "−") for outcome, sign in SIGNS.items()}
_LEAST_DIGITS = {"ttt": (0, "f"), "seconds": (2, "f"), "feasible": (0, "%")}
_PLATEMO_DIGITS = 4, "e"
_MOST_DIGITS = 11  # beyond these, means differ by rounding alone
# The column of the failed runs that a metric's cells count in brackets.
_FAILURES = dict.fromkeys(("q", "igd", "mcv", "hv", "igd_plus"), "infeasible_runs")
_FAILURES["ttt"] = "runs_not_reached"


def metric_table(findings: Findings, metric: str) -> Table:
    """One row a problem and one column an algorithm, and a last row that counts the signs."""
    results, data = findings.results, _statistics(findings, metric)
    shown, is_platemo = _shown(data, metric, findings.is_platemo), findings.is_platemo
    digits = _PLATEMO_DIGITS if is_platemo else _LEAST_DIGITS.get(metric, (2, "e"))
    # The first algorithm is the control, which PlatEMO puts in the last column.
    order = np.roll(np.arange(len(results.algorithms)), -1 if is_platemo else 0)
    rows, standings = [], []
    for problem in results.problems:
        on_problem = shown[shown["problem"] == problem].iloc[order]
        means = on_problem["mean"].to_numpy()
        spec = _format_that_tells_apart(means, *digits)
        records = on_problem.to_dict("records")
        rows.append([problem, *(_cell(record, spec, metric, is_platemo) for record in records)])
        n_failed = on_problem["n_failed"].to_numpy() * _puts_failures_first(findings, metric)
        standings.append(_merit_order(means, n_failed, metric))
    if len(order) > 1:
        outcomes = data["outcome"].to_numpy().reshape(-1, len(order)).T
        counts = (tally(outcomes[k], SIGNS) if k else "" for k in order)
        rows.append(["/".join(_SIGNS.values()), *counts])
    return Table(
        name=metric,
        title=f"{METRICS[metric].title} by problem" + " (PlatEMO's convention)" * is_platemo,
        note=_note(findings, metric, has_failures=bool(shown["n_failed"].any())),
        terms=findings.terms([metric]) | _sign_terms(findings),
        header=["Problem", *(findings.labels[k] for k in order)],
        rows=rows,
        data=data,
        bold=cells_of_least(np.array(standings)),
    )


def _puts_failures_first(findings: Findings, metric: str) -> bool:
    """Whether the fewest failed runs come before the best mean, which may hide them."""
    return metric in ("igd", "igd_plus", "mcv", "ttt") and not findings.is_platemo


def _statistics(findings: Findings, metric: str) -> pd.DataFrame:
    """The numbers of the CSV file: one row a problem and algorithm."""
    results, records = findings.results, []
    for problem_runs in findings.problems:
        values = metric_values(problem_runs, metric, findings.target)
        for algorithm, runs in zip(results.algorithms, values, strict=True):
            has_value = np.isfinite(runs)
            ranked = runs[has_value] if findings.is_platemo and has_value.any() else runs
            figures = *_mean_sd(runs, findings.is_platemo), np.median(ranked), (~has_value).sum()
            records.append((problem_runs.problem, algorithm, *figures))
    columns = ["problem", "algorithm", "mean", "sd", "median", "runs_without_value"]
    data = pd.DataFrame(records, columns=columns)
    tests = findings.tests[metric].drop(columns=["control_mean", "mean", "sign"], errors="ignore")
    data = data.merge(tests, "left", ["problem", "algorithm"])
    data["is_reconstruction"] = data["algorithm"].map(results.is_reconstruction)
    data["infeasible_runs"] = np.concatenate([(~p.feasible).sum(axis=1) for p in findings.problems])
    if metric == "ttt":
        evals = np.vstack([p.evals_to(p.target(findings.target)) for p in findings.problems])
        data[["mean_evaluations", "sd_evaluations"]] = list(map(_mean_sd, evals))
        data["runs_not_reached"] = np.isinf(evals).sum(axis=1)
    return data


def _mean_sd(values: Floats, is_platemo: bool = False) -> tuple[float, float]:
    """Of the finite values. The paper's SD divides by n, and PlatEMO's by n − 1."""
    finite = values[np.isfinite(values)]
    if len(finite) == 0:
        return np.nan, np.nan
    return finite.mean(), finite.std(ddof=int(is_platemo and len(finite) > 1))


def _shown(data: pd.DataFrame, metric: str, is_platemo: bool) -> pd.DataFrame:
    """What the cells show. For TTT that is evaluations, where the paper counts sampling points."""
    failures = "infeasible_runs" if is_platemo and metric == "feasible" else _FAILURES.get(metric)
    shown = data.assign(n_failed=data[failures] if failures else 0)
    if metric == "ttt":
        return shown.assign(mean=data["mean_evaluations"], sd=data["sd_evaluations"])
    return shown


def _without_rounding_noise(means: Floats) -> Floats:
    return np.array([float(f"{mean:.{_MOST_DIGITS}e}") for mean in means])


def _format_that_tells_apart(means: Floats, least: int, kind: str) -> str:
    distinct = set(_without_rounding_noise(means[np.isfinite(means)]))
    for digits in range(least, _MOST_DIGITS):
        if len({f"{mean:.{digits}{kind}}" for mean in distinct}) == len(distinct):
            return f".{digits}{kind}"
    return f".{_MOST_DIGITS}{kind}"


def _merit_order(means: Floats, n_failed: np.ndarray, metric: str) -> Floats:
    """Lower is better: by the failed runs, and then by the mean."""
    signed = _without_rounding_noise(-means if METRICS[metric].higher_is_better else means)
    return n_failed * (len(means) + 1) + rankdata(np.nan_to_num(signed, nan=np.inf))


def _cell(record: dict[Any, Any], spec: str, metric: str, is_platemo: bool) -> str:
    mean, sd, sign = record["mean"], record["sd"], _SIGNS.get(record["outcome"], "")
    count = f"[{record['n_failed']}]" if record["n_failed"] else ""
    if np.isnan(mean):
        parts = ["not reached"] if metric == "ttt" else ["NaN" if is_platemo else "n/a", count]
    elif spec.endswith("%"):
        parts = [format(mean, spec)]
    else:
        parts = [format(mean, spec), f"({sd:{'.2e' if spec.endswith('e') else spec}})", count]
    return " ".join(filter(None, [*parts, sign]))


def _sign_terms(findings: Findings) -> dict[str, str]:
    first, *rivals = findings.labels
    definition = (
        f"The sign + means that the column's algorithm is significantly better than {first}, − "
        "that it is worse, and = that there is no significant difference (rank-sum test at 0.05). "
        "The last row counts the signs."
    )
    if findings.is_platemo:
        definition += f" The last column is {first}. There is no sign if either mean is NaN."
    return {"Signs": definition} if rivals else {}


def _note(findings: Findings, metric: str, has_failures: bool) -> str:
    direction = "Higher" if METRICS[metric].higher_is_better else "Lower"
    is_share = metric == "feasible" and not findings.is_platemo
    sentences = [] if is_share else ["Cells are mean (standard deviation)."]
    sentences.append(f"{direction} is better, and the best is bold.")
    if has_failures:
        failure = "do not reach the target" if metric == "ttt" else "end with no feasible point"
        sentences.append(f"[n]: n runs {failure}.")
        if findings.is_platemo and metric != "feasible":
            sentences.append("As in PlatEMO, they are left out of the mean and of the test.")
        elif metric in ("igd", "igd_plus", "ttt"):
            sentences.append("They are left out of the mean.")
        elif metric == "hv":
            sentences.append("They count as 0 in the mean, and rank behind a feasible run with 0.")
        if _puts_failures_first(findings, metric):
            sentences.append("Bold goes to an algorithm with the fewest such runs.")
    entries = findings.results.entries.values()
    if metric == "hv" and any(e.n_obj > ALWAYS_EXACT_OBJECTIVES for e in entries):
        sentences.append(f"Above {ALWAYS_EXACT_OBJECTIVES} objectives, HV may be an estimate.")
    pooled = ", ".join(dict.fromkeys(e.problem for e in entries if e.origin == Origin.POOLED))
    if pooled and metric not in ("mcv", "feasible", "seconds"):
        sentences.append(f"The reference front of {pooled} is the non-dominated union of all runs.")
    return " ".join(sentences)
