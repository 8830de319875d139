"""Find studies and competition files under the paths that a user gives."""

import os
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from pymoo_rdex.core.describe import difference
from pymoo_rdex.study.errors import StudyError, StudyWarning, one_of
from pymoo_rdex.study.files import competition
from pymoo_rdex.study.files.columns import LAYOUTS
from pymoo_rdex.study.files.numeric_file import File, is_litter
from pymoo_rdex.study.files.store import MANIFEST, DamagedFile, Store
from pymoo_rdex.study.names import natural_order
from pymoo_rdex.study.results import Entry, Results

_DEEPEST_ARCHIVE = 3


def load(*paths: str | os.PathLike[str], layout: str | None = None) -> Results:
    """Read every study and competition file under `paths`, at any depth and inside zip archives.

    Algorithms come in the order of the paths, and by name within one path.

    Args:
        paths: Studies, folders, archives or single files.
        layout: The columns of one run, for files that leave it open: "igd", "igd-mcv" or
            "igd-cv-mcv-rate".
    """
    if layout is not None:
        one_of("layout", layout, LAYOUTS)
    if not paths:
        raise StudyError("give at least one path")
    entries = []
    for path in map(Path, paths):
        if not path.exists():
            raise StudyError(f"{path}: no such file or folder")
        with ExitStack() as archives:
            found = list(_Search(layout, archives).under(path))
        if not found:
            raise StudyError(
                f"{path} holds no finished run of a study, and no file named "
                f"{competition.NAME_FORMS}"
            )
        entries += sorted(found, key=lambda entry: natural_order(entry.algorithm))
    return Results(_without_copies(entries))


class _Search:
    def __init__(self, layout: str | None, archives: ExitStack) -> None:
        self.layout, self.archives = layout, archives
        self.seen: set[Path] = set()

    def under(self, place: File, depth: int = 0) -> Iterator[Entry]:
        if place.is_dir():
            yield from self._in_folder(place, depth)
        elif competition.is_result_file(place.name):
            yield competition.read_result_file(place, self.layout)
        elif place.name.lower().endswith(".zip"):
            yield from self._in_folder(self._opened(place, depth), depth + 1)
        elif competition.is_misnamed(place.name):
            message = f"{place} is not read: the name must be {competition.NAME_FORMS}"
            warnings.warn(message, StudyWarning, stacklevel=2)

    def _in_folder(self, folder: File, depth: int) -> Iterator[Entry]:
        if isinstance(folder, Path):
            if folder.resolve() in self.seen:  # links can form a loop
                return
            self.seen.add(folder.resolve())
        children = {child.name: child for child in folder.iterdir() if not is_litter(child.name)}
        if "runs" in children and "problems" in children and MANIFEST not in children:
            warnings.warn(f"{folder} is not read: it lacks {MANIFEST}", StudyWarning, stacklevel=2)
        if MANIFEST in children:
            yield from _read_study(Store.for_reading(folder))
            children.pop("runs", None)
        index = children.get(competition.INDEX)
        exported = {} if index is None else competition.read_index(index)
        for name, child in sorted(children.items()):
            if name in exported:
                yield competition.read_exported_file(child, exported[name])
            else:
                yield from self.under(child, depth)

    def _opened(self, file: File, depth: int) -> zipfile.Path:
        if depth == _DEEPEST_ARCHIVE:
            raise StudyError(f"{file}: archives may be nested {_DEEPEST_ARCHIVE} deep")
        try:
            stream = self.archives.enter_context(file.open("rb"))
            archive = self.archives.enter_context(zipfile.ZipFile(stream))
        except (zipfile.BadZipFile, RuntimeError, EOFError) as error:
            raise StudyError(f"{file}: truncated or damaged ({error})") from error
        archive.filename = str(file)  # messages show the whole way to a member
        return zipfile.Path(archive)


def _read_study(store: Store) -> list[Entry]:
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


def _without_copies(entries: Iterable[Entry]) -> Iterator[Entry]:
    """An archive beside its unpacked folder, or a path given twice, counts once."""
    first: dict[tuple[str, str], Entry] = {}
    for entry in entries:
        known = first.setdefault((entry.algorithm, entry.problem), entry)
        if known is entry or not np.array_equal(_traces(known), _traces(entry), equal_nan=True):
            yield entry


def _traces(entry: Entry) -> np.ndarray:
    return np.array([run.trace for run in entry.runs])
