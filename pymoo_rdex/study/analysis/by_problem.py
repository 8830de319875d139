"""All runs on one problem as arrays, checked so that they can be compared."""

from collections import Counter
from collections.abc import Callable, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from pymoo_rdex.kernels.jit import Bools, Floats, Ints
from pymoo_rdex.study.errors import StudyError, one_of
from pymoo_rdex.study.indicators import CONVENTIONS, DEFAULT
from pymoo_rdex.study.reference import Origin, is_same_front
from pymoo_rdex.study.results import Entry, Results

TARGETS: dict[str, Callable[[Floats], float]] = {"median": np.median, "mean": np.mean}


class ProblemRuns(NamedTuple):
    problem: str
    evals: Ints  # (sampling points,)
    igd: Floats  # (algorithms, runs, sampling points); infinite where nothing is feasible
    mcv: Floats
    entries: list[Entry]  # one an algorithm
    convention: str  # by which its runs are measured and tested

    @property
    def feasible(self) -> Bools:
        """(algorithms, runs): whether a run ends with a feasible point."""
        return np.isfinite(self.igd[..., -1])

    def target(self, kind: str) -> float:
        """The median or mean of the finite final IGDs; −∞, which nothing reaches, without any."""
        one_of("target", kind, TARGETS)
        finals = self.igd[..., -1][self.feasible]
        # Rounding can put the mean of equal values below them all.
        return max(float(TARGETS[kind](finals)), finals.min()) if len(finals) else -np.inf

    def time_to(self, target: float) -> Ints:
        """The number of each run's first sampling point at or below `target`.

        This is the paper's TTT. The initial population is number 0, and a run that never reaches
        the target gets one more than the last number.
        """
        reached = self.igd <= target
        rows = np.where(reached.any(axis=-1), reached.argmax(axis=-1), len(self.evals))
        return rows + (self.evals[0] > 0)

    def evals_to(self, target: float) -> Floats:
        """The evaluations at that sampling point; infinite for a run that never gets there."""
        reached = self.igd <= target
        return np.where(reached.any(axis=-1), self.evals[reached.argmax(axis=-1)], np.inf)


def runs_by_problem(results: Results, convention: str = DEFAULT) -> list[ProblemRuns]:
    """The runs on each problem, or an error that names what does not fit with the rest."""
    if not isinstance(results, Results):
        raise TypeError(f"expected the Results that load() returns, got {results!r:.80}")
    one_of("convention", convention, CONVENTIONS)
    _check_complete(results)
    entries = list(results.entries.values())
    _check_alike(entries, lambda entry: len(entry.runs), _other_run_count)
    for algorithm in results.algorithms:
        files = [e for e in entries if e.algorithm == algorithm and _is_result_file(e)]
        for suite in {_suite(entry) for entry in files}:
            of_suite = [entry for entry in files if _suite(entry) == suite]
            _check_alike(of_suite, lambda entry: len(_evals(entry)), _other_length)
    return [
        _runs_on_problem([results.entries[a, problem] for a in results.algorithms], convention)
        for problem in results.problems
    ]


def _runs_on_problem(entries: list[Entry], convention: str) -> ProblemRuns:
    if traced := [entry for entry in entries if entry.has_traces]:
        _check_alike(traced, lambda entry: int(np.count_nonzero(_evals(entry))), _other_length)
    first = entries[0]
    for entry in entries:
        # A last generation may overshoot the budget a little.
        if abs(_evals(entry)[-1] - _evals(first)[-1]) > 0.005 * _evals(first)[-1]:
            raise StudyError(
                f"{entry.source} ends at {_evals(entry)[-1]} evaluations and {first.source} at "
                f"{_evals(first)[-1]}: their budgets differ"
            )
    _check_fronts(entries)
    # The initial population counts only if every entrant recorded it.
    evals = min(map(_evals, entries), key=len)
    igd = np.array([[run.trace.igd[-len(evals) :] for run in entry.runs] for entry in entries])
    mcv = np.array([[run.trace.mcv[-len(evals) :] for run in entry.runs] for entry in entries])
    igd = np.where(np.isnan(igd), np.inf, igd)
    return ProblemRuns(first.problem, evals, igd, mcv, entries, convention)


def _check_fronts(entries: list[Entry]) -> None:
    """Nothing is known of the front of an entrant's file, except that it is not a pooled one."""
    for one, other in combinations(entries, 2):
        prints = one.front_fingerprint, other.front_fingerprint
        if prints[0] is not None and prints[1] is not None:
            is_same = is_same_front(prints[0], prints[1])
        else:
            is_same = (one.origin == Origin.POOLED) == (other.origin == Origin.POOLED)
        if not is_same:
            raise StudyError(
                f"{other.source} and {one.source} were measured against different fronts of "
                f"{one.problem}. To measure studies against the same, give --front"
            )


def _is_result_file(entry: Entry) -> bool:
    return entry.front is None and not entry.has_points


def _evals(entry: Entry) -> Ints:
    return entry.runs[0].trace.evals


def _suite(entry: Entry) -> str:
    return entry.problem.rstrip("0123456789")


def _check_complete(results: Results) -> None:
    for algorithm in results.algorithms:
        missing = [p for p in results.problems if (algorithm, p) not in results.entries]
        if missing:
            own = next(e for e in results.entries.values() if e.algorithm == algorithm)
            other = next(e for e in results.entries.values() if e.problem == missing[0])
            raise StudyError(
                f"{algorithm} is missing {', '.join(missing)}: there is {other.source}, but "
                f"nothing like it beside {own.source}. Add it, or narrow the comparison with "
                "--problems or --algorithms"
            )


def _check_alike(
    entries: Sequence[Entry],
    size: Callable[[Entry], int],
    complaint: Callable[[Entry, Entry], str],
) -> None:
    """Blame an entry whose size is not the commonest; of two equally common, the smaller."""
    counts = Counter(map(size, entries))
    usual = max(entries, key=lambda entry: (counts[size(entry)], size(entry)))
    for entry in sorted(entries, key=size):
        if size(entry) != size(usual):
            raise StudyError(complaint(entry, usual))


def _other_run_count(odd: Entry, usual: Entry) -> str:
    return (
        f"unequal run counts: {odd.source} has {len(odd.runs)} runs and {usual.source} has "
        f"{len(usual.runs)}. Add the missing runs, or compare the first ones with "
        f"--runs {min(len(odd.runs), len(usual.runs))}"
    )


def _other_length(odd: Entry, usual: Entry) -> str:
    return (
        f"{odd.source} has {len(_evals(odd))} rows and {usual.source} has {len(_evals(usual))}: "
        "one is truncated, or their budgets differ"
    )
