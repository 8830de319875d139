"""From the paths that a user gives to results that are ready to compare."""

import os
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from pymoo_rdex.study.errors import StudyError, one_of
from pymoo_rdex.study.files.columns import LAYOUTS
from pymoo_rdex.study.files.fronts import FrontSource, fronts_by_problem
from pymoo_rdex.study.files.measuring import measured
from pymoo_rdex.study.files.search import Search
from pymoo_rdex.study.results import Entry, Results, chosen_names


def load(
    *paths: str | os.PathLike[str],
    layout: str | None = None,
    fronts: Mapping[str, FrontSource] | FrontSource | None = None,
    algorithms: str | Iterable[str] | None = None,
    problems: str | Iterable[str] | None = None,
) -> Results:
    """Read every study and competition file under `paths`, at any depth and inside zip archives.

    Algorithms come in the order of the paths, and by name within one path. A problem without a
    front is measured against the non-dominated union of the final feasible points of all its runs
    under `paths`, selected or not.

    Args:
        paths: Studies, folders, archives or single files.
        layout: The columns of one run, for files that leave it open: "igd", "igd-mcv" or
            "igd-cv-mcv-rate".
        fronts: Other fronts to measure a study's runs against, by problem name: arrays, files, or
            "pooled" for that union. With one problem, the front alone will do. No file changes.
        algorithms, problems: As for `Results.select`, but the others may hold duplicates.
    """
    if layout is not None:
        one_of("layout", layout, LAYOUTS)
    if not paths:
        raise StudyError("give at least one path")
    with ExitStack() as archives:
        found = [e for path in paths for e in Search(layout, archives).everything_in(Path(path))]
        keys = [(entry.algorithm, entry.problem) for entry in found]
        chosen_algorithms, chosen_problems = chosen_names(keys, algorithms, problems)
        given = fronts_by_problem(fronts, chosen_problems, {problem for _, problem in keys})
        entries = []
        for problem in chosen_problems:
            on_problem = [entry for entry in found if entry.problem == problem]
            wanted = [entry for entry in on_problem if entry.algorithm in chosen_algorithms]
            entries += measured(wanted, on_problem, given.get(problem))
    entries.sort(key=lambda entry: chosen_algorithms.index(entry.algorithm))
    return Results(_without_copies(entries))


def _without_copies(entries: Iterable[Entry]) -> list[Entry]:
    """An archive beside its unpacked folder, or a study beside its export, counts once."""
    first: dict[tuple[str, str], Entry] = {}
    conflicting = []
    for entry in entries:
        key = entry.algorithm, entry.problem
        known = first.setdefault(key, entry)
        if known is not entry and not np.array_equal(
            _traces(known), _traces(entry), equal_nan=True
        ):
            conflicting.append(entry)  # which `Results` refuses
        elif entry.has_points and not known.has_points:
            first[key] = entry
    return [*first.values(), *conflicting]


def _traces(entry: Entry) -> np.ndarray:
    return np.array([run.trace for run in entry.runs])
