"""Measure a problem's stored runs against the front that applies to them now."""

from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from pymoo_rdex.core.describe import difference
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.study.errors import StudyError, warn
from pymoo_rdex.study.files.fronts import FrontSource, asks_for_pooling, given_front
from pymoo_rdex.study.files.store import DamagedFile
from pymoo_rdex.study.igd import BlockedFront, block_front, igd, non_dominated_columns
from pymoo_rdex.study.indicators import feasible_points
from pymoo_rdex.study.reference import Origin, pooled_front
from pymoo_rdex.study.results import Entry
from pymoo_rdex.study.run import Run, Trace

# Studies of version 1 took these problems' fronts from pymoo, which ignores their constraints.
_WRONG_IN_VERSION_1 = ("C3DTLZ1", "DC1DTLZ1", "DC1DTLZ3", "DC3DTLZ1", "DC3DTLZ3")


def measured(
    wanted: list[Entry], all_entries: list[Entry], given: FrontSource | None
) -> list[Entry]:
    """The entries of `wanted`, which are on one problem.

    The front is the given one, or else a stored one, or else the pooled one of `all_entries`.
    """
    studies = [entry for entry in wanted if entry.has_points]
    files = [entry for entry in wanted if not entry.has_points]
    if given is not None and files:
        if not studies:
            raise StudyError(f"{files[0].source} holds no points to measure against another front")
        warn(f"{files[0].source} holds no points, so it keeps its IGD whatever front is given")
    if not studies:
        return files
    shared, entries = _reference(studies, all_entries, given), []
    for entry in wanted:
        keeps_its_own = given is None and entry.front is not None
        front, origin = (entry.front, entry.origin) if keeps_its_own else shared
        entries.append(_measured_against(entry, front, origin) if entry.has_points else entry)
    return entries


def _reference(
    studies: list[Entry], all_entries: list[Entry], given: FrontSource | None
) -> tuple[Floats | None, Origin]:
    first = studies[0]
    for entry in studies:
        # Where each has its front, those are compared instead.
        if given is not None or entry.front is None or first.front is None:
            _check_same_problem(first, entry, given is None or asks_for_pooling(given))
    if given is not None and not asks_for_pooling(given):
        front = given_front(given, first.n_obj, first.problem)
        _warn_of_column_order(front, studies)
        return front, Origin.GIVEN
    if given is None and (known := next((e for e in studies if e.front is not None), None)):
        kind = (known.problem_settings or {}).get("class")
        if known.origin == Origin.UNKNOWN and kind in _WRONG_IN_VERSION_1:
            warn(
                f"the stored front of {known.problem} may be pymoo's, which has infeasible points: "
                f"measure against another with --front {known.problem}=FILE or =pooled"
            )
        return known.front, known.origin
    alike = (entry for entry in all_entries if entry.problem_settings == first.problem_settings)
    return pooled_front(feasible_points(run) for e in alike for run in e.runs), Origin.POOLED


def _warn_of_column_order(front: Floats, studies: list[Entry]) -> None:
    """A file's columns may be read by position, and only the runs can show a wrong order."""
    alike = (entry for entry in studies if entry.n_obj == front.shape[1])
    F = np.vstack([feasible_points(run) for entry in alike for run in entry.runs])
    if len(F) == 0:
        return
    # is_apart[i, j]: the range of the front's column i does not meet that of objective j.
    low, high = front.min(axis=0)[:, None], front.max(axis=0)[:, None]
    is_apart = (high < F.min(axis=0)) | (low > F.max(axis=0))
    if is_apart.diagonal().any() and not is_apart[linear_sum_assignment(is_apart)].any():
        warn(
            f"the front given for {studies[0].problem} fits the runs only if its columns are put "
            "in another order. Check the order, or head the columns f1, f2, ..."
        )


def _check_same_problem(one: Entry, other: Entry, is_strict: bool) -> None:
    change = difference(one.problem_settings, other.problem_settings)
    if change and (is_strict or one.n_obj != other.n_obj):
        raise StudyError(
            f"{one.source} and {other.source} are runs on different problems, so they cannot "
            f"share a front: {change}"
        )


def _measured_against(entry: Entry, front: Floats | None, origin: Origin) -> Entry:
    """A run that was traced against this very front keeps its trace."""
    is_stored = front is not None and entry.front is not None and np.array_equal(front, entry.front)
    kept = [run for run in entry.runs if is_stored and run.info.get("has_igd", True)]
    blocks = None if front is None else block_front(front)
    traces = {run: run.trace if run in kept else _trace(entry, run, blocks) for run in entry.runs}
    has_traces = all(len(trace.evals) == len(run.trace.evals) for run, trace in traces.items())
    runs = [replace(run, trace=t if has_traces else _last_row(t)) for run, t in traces.items()]
    return replace(
        entry, runs=runs, front=front, origin=origin, has_traces=has_traces, read_history=None
    )


def _trace(entry: Entry, run: Run, front: BlockedFront | None) -> Trace:
    """Only the last row, for a run that kept no history."""
    evals, _, mcv = run.trace
    if front is None:  # no run ends feasible
        return Trace(evals, np.full(len(evals), np.nan), mcv)
    assert entry.read_history is not None
    try:
        history = entry.read_history(run)
    except DamagedFile as error:
        raise StudyError(f"{error}; delete it, and run the study again") from error
    if history is None:
        final = igd(non_dominated_columns(feasible_points(run)), front)
        return Trace(evals[-1:], np.array([final]), mcv[-1:])
    return Trace(evals, history.igd(front, evals), mcv)


def _last_row(trace: Trace) -> Trace:
    return Trace(trace.evals[-1:], trace.igd[-1:], trace.mcv[-1:])
