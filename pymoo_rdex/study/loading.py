"""Find studies and competition files under the paths that a user gives."""

import os
from pathlib import Path

from pymoo_rdex.core.describe import difference
from pymoo_rdex.study.errors import StudyError
from pymoo_rdex.study.results import Entry, Results
from pymoo_rdex.study.store import DamagedFile, Store


def load(*paths: str | os.PathLike[str]) -> Results:
    """Read studies."""
    return Results(entry for path in paths for entry in _read_study(Path(path)))


def _read_study(folder: Path) -> list[Entry]:
    store = Store(folder)
    store.read_protocol()  # refuses a newer format
    contents = store.contents()
    fronts = {problem: store.read_problem(problem)[1] for problem in {key[1] for key in contents}}
    entries = []
    for (algorithm, problem), numbers in contents.items():
        try:
            runs = [store.read_run(algorithm, problem, number) for number in numbers]
        except DamagedFile as error:
            raise StudyError(f"{error}; run the study again to redo it") from error
        for run in runs:
            for part in ("protocol", "settings", "fitted"):
                if change := difference(runs[0].info[part], run.info[part], part):
                    path = store.run_path(algorithm, problem, run.number)
                    raise StudyError(f"{path} does not belong with run {numbers[0]}: {change}")
        source = str(store.runs_folder(algorithm, problem))
        rebuilt = runs[0].info["is_reconstruction"]
        entries.append(Entry(algorithm, problem, source, runs, fronts[problem], rebuilt))
    return entries
