"""How the runs were made: the protocol, the algorithms' settings and the problems."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from pymoo_rdex.core.describe.values import without_code
from pymoo_rdex.study.indicators import DEFAULT, PLATEMO
from pymoo_rdex.study.reference import MAX_POOLED_POINTS, Origin
from pymoo_rdex.study.report.markup import Table
from pymoo_rdex.study.results import Entry, Results
from pymoo_rdex.study.run import Run, installed_versions

_UNKNOWN = "not recorded"
_ORIGINS = {
    Origin.OWN: "the problem's own",
    Origin.GIVEN: "given by the user",
    Origin.POOLED: "the non-dominated union of all runs' final feasible points",
    Origin.UNKNOWN: "stored with the study",
}
_CONVENTIONS = {
    DEFAULT: "default: HV and IGD+ are scaled to the reference front; infeasible runs rank last",
    PLATEMO: "PlatEMO's: its HV, IGD+ and feasible rate; means and signs leave out infeasible runs",
}
# pymoo's bookkeeping, which is no setting.
_NOT_SETTINGS = {
    *("class", "algorithm", "evaluator", "callback", "data", "history", "is_initialized", "name"),
    *("n_max_iterations", "vtype", "flag", "active", "strict", "func", "elementwise_func"),
    *("n_parents", "return_least_infeasible", "elementwise", "requires_kwargs", "all"),
}
_LONGEST_LIST = 40  # characters


def protocol_table(results: Results, convention: str = DEFAULT) -> Table:
    runs = [run for entry in results.entries.values() for run in entry.runs]
    protocols = [run.info.get("protocol", {}) for run in runs]
    budget = _distinct(int(run.trace.evals[-1]) for run in runs)
    n_short = sum(run.info.get("n_eval", np.inf) < run.trace.evals[-1] for run in runs)
    n_over = max(run.info.get("n_eval", 0) - run.trace.evals[-1] for run in runs)
    remarks = f"; {n_short} of {len(runs)} runs ended sooner" if n_short else ""
    remarks += f"; a last generation went over by up to {n_over}" if n_over > 0 else ""
    spacings = (p.get("every") or _spacing(run) for p, run in zip(protocols, runs, strict=True))
    rows = [
        ["Budget", f"{budget} evaluations a run{remarks}"],
        ["Runs", f"{len(runs) // len(results.entries)} of each algorithm on each problem"],
        ["Sampling points", f"every {_distinct(spacings)} evaluations"],
        ["Seed", _distinct(protocol.get("seed", _UNKNOWN) for protocol in protocols)],
        ["Convention", _CONVENTIONS[convention]],
        ["Runs made with", _versions(run.info.get("versions", {}) for run in runs)],
        ["Report made with", _versions([installed_versions("moocore", "scipy")])],
    ]
    note = "A run's own seed follows from the study's, the problem's name and the run's number."
    return _prose("protocol", "Protocol", note, ["Item", "Value"], rows)


def algorithm_table(results: Results) -> Table:
    rows = []
    for algorithm in results.algorithms:
        entries = [entry for entry in results.entries.values() if entry.algorithm == algorithm]
        problems_by_text = defaultdict(list)
        for entry in entries:
            for run in {run.revision: run for run in entry.runs}.values():
                settings = run.info.get("fitted") or run.info.get("settings")
                text = _UNKNOWN if settings is None else _as_call(without_code(settings))
                problems_by_text[run.revision if run.info else "", text].append(entry.problem)
        for (revision, text), problems in problems_by_text.items():
            where = "" if len(problems) == len(entries) else f"On {', '.join(problems)}: "
            rows.append([results.label(algorithm), str(revision), where + text])
    note = (
        "A revision changes when an algorithm's seeded runs do. Settings that are off or empty are "
        "left out; each run's file has them all."
    )
    return _prose("algorithms", "Algorithms", note, ["Algorithm", "Revision", "Settings"], rows)


def problem_table(results: Results) -> Table:
    rows = []
    for problem in results.problems:
        entries = (entry for entry in results.entries.values() if entry.problem == problem)
        entry = max(entries, key=lambda entry: entry.has_points)
        settings = entry.problem_settings or {}
        n_obj = entry.n_obj or ""
        rows.append([problem, str(settings.get("n_var", "")), str(n_obj), _front_text(entry)])
    header = ["Problem", "Variables", "Objectives", "Reference front"]
    return _prose(
        "problems", "Problems", "What each problem's runs are measured against.", header, rows
    )


def _front_text(entry: Entry) -> str:
    if entry.front is None and entry.has_points:
        return "none: it has no known front, and no run ends feasible"
    if entry.front is None:
        return _UNKNOWN if entry.origin == Origin.UNKNOWN else _ORIGINS[entry.origin]
    is_thinned = entry.origin == Origin.POOLED and len(entry.front) == MAX_POOLED_POINTS
    size = "a single point" if len(entry.front) == 1 else f"{len(entry.front)} points"
    return f"{_ORIGINS[entry.origin]}, {'thinned to ' * is_thinned}{size}"


def _as_call(value: Any) -> str:
    """Stored settings in the form of a constructor's call."""
    if isinstance(value, list):
        text = f"[{', '.join(map(_as_call, value))}]"
        return text if len(text) <= _LONGEST_LIST else f"[{len(value)} values]"
    if not isinstance(value, dict):
        return f"{value:.6g}" if isinstance(value, float) else str(value)
    if "value" in value and "flag" in value:  # how pymoo wraps a parameter
        return _as_call(value["value"])
    texts = {
        key: _as_call(item)
        for key, item in value.items()
        if key not in _NOT_SETTINGS and not key.startswith("_")
    }
    shown = (f"{k}={text}" for k, text in texts.items() if text not in ("None", "False", "", "[]"))
    name, arguments = value.get("class") or value.get("algorithm") or "", ", ".join(shown)
    return f"{name}({arguments})" if arguments else str(name)


def _spacing(run: Run) -> int:
    return int(np.median(np.diff(run.trace.evals, prepend=0)[-3:]))


def _distinct(values: Iterable[object]) -> str:
    return " or ".join(dict.fromkeys(map(str, values)))


def _versions(records: Iterable[dict[str, str]]) -> str:
    found = defaultdict(list)
    for record in records:
        for name, number in record.items():
            found[name].append(number)
    return ", ".join(f"{name} {_distinct(numbers)}" for name, numbers in found.items()) or _UNKNOWN


def _prose(name: str, title: str, note: str, header: list[str], rows: list[list[str]]) -> Table:
    data = pd.DataFrame(rows, columns=[column.lower() for column in header])
    return Table(name, title, note, header, rows, data, is_prose=True)
