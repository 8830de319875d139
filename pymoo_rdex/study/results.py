"""Runs of several algorithms on several problems, wherever they came from."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.study.errors import StudyError, whole_number
from pymoo_rdex.study.names import natural_order, problem_name, split_names
from pymoo_rdex.study.run import Run


@dataclass(frozen=True, eq=False)
class Entry:
    """One algorithm's runs on one problem, and the file or folder that they were read from."""

    algorithm: str
    problem: str
    source: str
    runs: Sequence[Run]
    front: Floats | None = None
    is_reconstruction: bool = False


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
        """The reference front of a problem, if a study holds it."""
        entries = (entry for entry in self.entries.values() if entry.front is not None)
        return next((e.front for e in entries if e.problem == problem_name(problem)), None)

    def is_reconstruction(self, algorithm: str) -> bool:
        """Whether these runs are of an algorithm that was rebuilt from an incomplete account."""
        return any(e.is_reconstruction for e in self.entries.values() if e.algorithm == algorithm)

    def label(self, algorithm: str) -> str:
        """An algorithm's name as tables and figures show it."""
        return f"{algorithm} (reconstruction)" if self.is_reconstruction(algorithm) else algorithm

    def select(
        self,
        algorithms: str | Iterable[str] | None = None,
        problems: str | Iterable[str] | None = None,
        runs: int | None = None,
    ) -> "Results":
        """Keep these algorithms, in this order, these problems, and the first `runs` runs."""
        if problems is not None:
            problems = [problem_name(name) for name in _listed(problems, self.problems)]
        if algorithms is not None:
            algorithms = _listed(algorithms, self.algorithms)
        chosen_problems = _chosen(problems, self.problems, "problem")
        entries = [
            self.entries[algorithm, problem]
            for algorithm in _chosen(algorithms, self.algorithms, "algorithm")
            for problem in chosen_problems
            if (algorithm, problem) in self.entries
        ]
        selected = Results(entries if runs is None else (_first_runs(e, runs) for e in entries))
        # What was asked for by name may not drop out unnoticed.
        _chosen(algorithms, selected.algorithms, "algorithm")
        _chosen(problems, selected.problems, "problem")
        return selected

    def final_values(self) -> pd.DataFrame:
        """One row a run: problem, algorithm, run, igd (NaN if infeasible), mcv and seconds."""
        rows = [
            (problem, algorithm, run.number, run.trace.igd[-1], run.trace.mcv[-1], run.seconds)
            for problem in self.problems
            for algorithm in self.algorithms
            if (algorithm, problem) in self.entries
            for run in self[algorithm, problem]
        ]
        return pd.DataFrame(rows, columns=["problem", "algorithm", "run", "igd", "mcv", "seconds"])


def _listed(names: str | Iterable[str], known: list[str]) -> list[str]:
    """Write out ranges, but take a known name as it is, even if it looks like one."""
    items = names.split(",") if isinstance(names, str) and names not in known else names
    items = [items] if isinstance(items, str) else items
    return [name for item in items for name in ([item] if item in known else split_names([item]))]


def _chosen(names: Iterable[str] | None, known: list[str], kind: str) -> list[str]:
    chosen = known if names is None else list(dict.fromkeys(names))
    if not chosen:
        raise StudyError(f"no {kind} is selected")
    for name in chosen:
        if name not in known:
            raise StudyError(f"there are no runs for the {kind} {name!r}, only {', '.join(known)}")
    return chosen


def _first_runs(entry: Entry, runs: int) -> Entry:
    runs = whole_number(f"runs, for {entry.source},", runs, 1, len(entry.runs))
    return replace(entry, runs=entry.runs[:runs])
