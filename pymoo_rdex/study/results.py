"""Runs of several algorithms on several problems, wherever they came from."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.pareto import non_dominated
from pymoo_rdex.study.errors import StudyError, one_of, warn, whole_number
from pymoo_rdex.study.history import History
from pymoo_rdex.study.indicators import (
    CONVENTIONS,
    DEFAULT,
    PLATEMO,
    Indicators,
    feasible_points,
    indicators_of,
)
from pymoo_rdex.study.names import natural_order, problem_name, split_names
from pymoo_rdex.study.reference import Origin, dominated_share, fingerprint
from pymoo_rdex.study.run import Run

RECONSTRUCTION_MARK = " (reconstruction)"
_NOTABLE_SHARE = 0.05  # of a reference front, if runs dominate it


@dataclass(frozen=True, eq=False)
class Entry:
    """One algorithm's runs on one problem, and the file or folder that they were read from.

    Attributes:
        front: What the runs are measured against, if it is known.
        origin: Where that front came from.
        exported_front: The fingerprint of the front, where an export has left only that.
        problem_settings: What the study noted of the problem.
        has_traces: False where only the final values could be measured against `front`.
        read_history: Gives the history of a study's run, until the runs are measured.
    """

    algorithm: str
    problem: str
    source: str
    runs: Sequence[Run]
    front: Floats | None = None
    is_reconstruction: bool = False
    origin: Origin = Origin.UNKNOWN
    exported_front: list[float] | None = None
    problem_settings: dict[str, Any] | None = None
    has_traces: bool = True
    read_history: Callable[[Run], History | None] | None = None
    _indicators: dict[str, list[Indicators]] = field(default_factory=dict, init=False, repr=False)

    @property
    def has_points(self) -> bool:
        """Whether the runs have their final populations, which competition files lack."""
        return self.runs[0].F is not None

    @property
    def n_obj(self) -> int:
        """The number of objectives; 0 where no points tell it."""
        F = self.runs[0].F
        return 0 if F is None else F.shape[1]

    @cached_property
    def front_fingerprint(self) -> list[float] | None:
        return self.exported_front if self.front is None else fingerprint(self.front)

    def indicators(self, convention: str) -> list[Indicators]:
        if convention not in self._indicators:
            self._indicators[convention] = [
                indicators_of(run, self.front, convention) for run in self.runs
            ]
        return self._indicators[convention]

    @property
    def why_no_points(self) -> str:
        return f"{self.source} is a competition file, which holds no points and no times"

    @property
    def why_no_traces(self) -> str:
        return (
            f"{self.source} holds runs of format version 1, which kept only their final points. "
            "Against another front they have final values and a report, but no trace"
        )


class Results:
    """What `load` returns. `results[algorithm, problem]` is a list of `Run`s.

    Attributes:
        algorithms: Their names. The first is the one that the statistics compare with the rest.
        problems: Their names, in natural order.
    """

    def __init__(self, entries: Iterable[Entry]) -> None:
        self.entries: dict[tuple[str, str], Entry] = {}
        for entry in entries:
            first = self.entries.setdefault((entry.algorithm, entry.problem), entry)
            if first is not entry:
                raise StudyError(
                    f"{entry.algorithm} on {entry.problem} is in both {first.source} and "
                    f"{entry.source}: leave one out, or rename it"
                )
        self.algorithms = list(dict.fromkeys(algorithm for algorithm, _ in self.entries))
        self.problems = sorted({problem for _, problem in self.entries}, key=natural_order)

    def __getitem__(self, key: tuple[str, str]) -> list[Run]:
        algorithm, problem = key
        return list(self.entries[algorithm, problem_name(problem)].runs)

    def __repr__(self) -> str:
        return f"Results(algorithms={self.algorithms}, problems={self.problems})"

    def front(self, problem: str) -> Floats | None:
        """The front that a study's runs on a problem are measured against, if there is one."""
        entries = (entry for entry in self.entries.values() if entry.front is not None)
        return next((e.front for e in entries if e.problem == problem_name(problem)), None)

    def is_reconstruction(self, algorithm: str) -> bool:
        """Whether these runs are of an algorithm that was rebuilt from an incomplete account."""
        return any(e.is_reconstruction for e in self.entries.values() if e.algorithm == algorithm)

    def label(self, algorithm: str) -> str:
        """An algorithm's name as tables and figures show it."""
        return algorithm + RECONSTRUCTION_MARK if self.is_reconstruction(algorithm) else algorithm

    def select(
        self,
        algorithms: str | Iterable[str] | None = None,
        problems: str | Iterable[str] | None = None,
        runs: int | None = None,
    ) -> "Results":
        """Keep these algorithms, in this order, these problems, and the first `runs` runs."""
        algorithms, problems = chosen_names(list(self.entries), algorithms, problems)
        keys = ((algorithm, problem) for algorithm in algorithms for problem in problems)
        entries = [self.entries[key] for key in keys if key in self.entries]
        return Results(entries if runs is None else (_first_runs(e, runs) for e in entries))

    def final_values(self, convention: str = "default") -> pd.DataFrame:
        """One row a run: problem, algorithm, run, igd, mcv, seconds, hv, igd_plus and feasible.

        A run with no feasible point has NaN for igd and igd_plus, and 0 for hv. Competition files
        have NaN for seconds, hv and igd_plus.

        Args:
            convention: With "platemo", hv and igd_plus are PlatEMO's, and hv is NaN for a run
                with no feasible point. A further column, feasible_rate, is the feasible share of
                the final population. Competition files are then refused.
        """
        one_of("convention", convention, CONVENTIONS)
        keys = ((a, problem) for problem in self.problems for a in self.algorithms)
        entries = [self.entries[key] for key in keys if key in self.entries]
        for entry in entries:
            if convention == PLATEMO and not entry.has_points:
                raise StudyError(f"there are no values as in PlatEMO: {entry.why_no_points}")
        self.warn_of_fronts()
        rows = [
            (entry.problem, entry.algorithm, run.number, *_finals(run), run.seconds, *indicators)
            for entry in entries
            for run, indicators in zip(entry.runs, entry.indicators(convention), strict=True)
        ]
        columns = ["problem", "algorithm", "run", "igd", "mcv", "seconds", *Indicators._fields]
        table = pd.DataFrame(rows, columns=columns)
        table.insert(columns.index("feasible_rate"), "feasible", table["igd"].notna())
        return table.drop(columns="feasible_rate") if convention == DEFAULT else table

    @cached_property
    def front_faults(self) -> list[str]:
        """A sentence for each reference front against which the measures would mislead."""
        by_problem = ([e for e in self.entries.values() if e.problem == p] for p in self.problems)
        return list(filter(None, map(_front_fault, by_problem)))

    def warn_of_fronts(self) -> None:
        for fault in self.front_faults:
            warn(fault)


def _front_fault(entries: list[Entry]) -> str | None:
    entries = [entry for entry in entries if entry.has_points]
    if not entries or (front := entries[0].front) is None:
        return None
    name = entries[0].problem
    if front.shape[1] > 1 and len(non_dominated(front)) == 1:
        return (
            f"The reference front of {name} is a single point, so it gives the objectives no scale "
            "and shows no trade-off. IGD, IGD+ and the hypervolume against it say little, except "
            "PlatEMO's hypervolume, for which such a point is meant."
        )
    if entries[0].origin != Origin.POOLED:
        alike = (entry for entry in entries if entry.n_obj == front.shape[1])
        points = np.vstack([feasible_points(run) for entry in alike for run in entry.runs])
        if (share := dominated_share(front, points)) >= _NOTABLE_SHARE:
            return (
                f"The runs clearly dominate {share:.0%} of the reference front of {name}, so it is "
                "not the true front, and better runs may rank lower. Give another with --front "
                f"{name}=FILE or --front {name}=pooled."
            )
    return None


def _finals(run: Run) -> tuple[float, float]:
    return run.trace.igd[-1], run.trace.mcv[-1]


def chosen_names(
    keys: list[tuple[str, str]],
    algorithms: str | Iterable[str] | None,
    problems: str | Iterable[str] | None,
) -> tuple[list[str], list[str]]:
    """Which algorithms and problems a selection keeps, of those that have runs."""
    all_algorithms = list(dict.fromkeys(algorithm for algorithm, _ in keys))
    all_problems = sorted({problem for _, problem in keys}, key=natural_order)
    if algorithms is not None:
        algorithms = _checked(split_names(algorithms, all_algorithms), all_algorithms, "algorithm")
    if problems is not None:
        names = map(problem_name, split_names(problems, all_problems))
        problems = _checked(names, all_problems, "problem")
    kept = [(a, p) for a, p in keys if a in (algorithms or [a]) and p in (problems or [p])]
    kept_algorithms = [name for name in all_algorithms if any(name == a for a, _ in kept)]
    kept_problems = [name for name in all_problems if any(name == p for _, p in kept)]
    # What was asked for by name may not drop out unnoticed.
    return (
        _checked(algorithms or kept_algorithms, kept_algorithms, "algorithm"),
        _checked(problems or kept_problems, kept_problems, "problem"),
    )


def _checked(names: Iterable[str], known: list[str], kind: str) -> list[str]:
    chosen = list(dict.fromkeys(names))
    if not chosen:
        raise StudyError(f"no {kind} is selected")
    for name in chosen:
        if name not in known:
            others = f", only {', '.join(known)}" if known else " on the problems selected"
            raise StudyError(f"there are no runs for the {kind} {name!r}{others}")
    return chosen


def _first_runs(entry: Entry, runs: int) -> Entry:
    runs = whole_number(f"runs, for {entry.source},", runs, 1, len(entry.runs))
    return replace(entry, runs=entry.runs[:runs])
