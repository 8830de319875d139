"""Find studies and competition files in folders and archives, and read them as they are stored."""

import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from pymoo_rdex.study.errors import StudyError, warn
from pymoo_rdex.study.files import competition
from pymoo_rdex.study.files.numeric_file import File, is_system_file
from pymoo_rdex.study.files.store import MANIFEST, DamagedFile, Store
from pymoo_rdex.study.names import natural_order
from pymoo_rdex.study.results import Entry
from pymoo_rdex.study.run import Run, other_settings

_DEEPEST_ARCHIVE = 3
_MOST_NAMED = 5
_NO_DATA = re.compile(rf"(readme|licen[cs]e).*|thumbs\.db|desktop\.ini|{competition.INDEX}", re.I)
_REPORT = {"index.html", "tables", "figures"}


class Search:
    """Archives stay open, in `archives`, so that more can be read from what was found."""

    def __init__(self, layout: str | None, archives: ExitStack) -> None:
        self.layout, self.archives = layout, archives
        self.seen: set[Path] = set()
        self.skipped: dict[str, list[File]] = defaultdict(list)

    def everything_in(self, path: Path) -> list[Entry]:
        """What `path` holds, by algorithm, with a warning of the files that are passed over."""
        if not path.exists():
            raise StudyError(f"{path}: no such file or folder")
        index = path.parent / competition.INDEX
        exported = competition.read_index(index) if path.is_file() and index.exists() else {}
        found = list(self._under(path, exported, 0))
        notices = [_notice(files, reason) for reason, files in self.skipped.items()]
        if not found:
            nothing = (
                f"{path} holds no finished run of a study, and no file named "
                f"{competition.NAME_FORMS}"
            )
            raise StudyError(". ".join([nothing, *notices]))
        for notice in notices:
            warn(notice)
        return sorted(found, key=lambda entry: natural_order(entry.algorithm))

    def _under(self, place: File, exported: competition.Index, depth: int) -> Iterator[Entry]:
        if place.name in exported:
            yield competition.read_exported_file(place, exported[place.name])
        elif place.is_dir():
            yield from self._in_folder(place, depth)
        elif entry := competition.read_result_file(place, self.layout):
            yield entry
        elif place.name.lower().endswith(".zip"):
            yield from self._in_folder(self._opened(place, depth), depth + 1)
        elif not _NO_DATA.fullmatch(place.name):
            self.skipped[competition.why_not_read(place.name)].append(place)

    def _in_folder(self, folder: File, depth: int) -> Iterator[Entry]:
        if isinstance(folder, Path):
            if folder.resolve() in self.seen:  # links can form a loop
                return
            self.seen.add(folder.resolve())
        children = {
            child.name: child for child in folder.iterdir() if not is_system_file(child.name)
        }
        accounted_for = set(_REPORT) if _REPORT <= children.keys() else set()
        if MANIFEST in children:
            yield from _read_study(Store(folder))
            accounted_for |= {MANIFEST, "runs", "problems"}
        elif "runs" in children and "problems" in children:
            self.skipped[f"it lacks {MANIFEST}"].append(folder)
        index = children.get(competition.INDEX)
        exported = {} if index is None else competition.read_index(index)
        for name in sorted(children.keys() - accounted_for):
            yield from self._under(children[name], exported, depth)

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


def _notice(files: list[File], reason: str) -> str:
    names = ", ".join(map(str, files[:_MOST_NAMED]))
    more = f" and {len(files) - _MOST_NAMED} more" if len(files) > _MOST_NAMED else ""
    return f"{names}{more} {'is' if len(files) == 1 else 'are'} not read: {reason}"


def _read_study(store: Store) -> Iterator[Entry]:
    store.read_protocol()  # refuses a newer format
    contents = store.contents()
    problems = {problem: store.read_problem(problem) for problem in {key[1] for key in contents}}
    for (algorithm, problem), numbers in contents.items():
        try:
            runs = [store.read_run(algorithm, problem, number) for number in numbers]
        except DamagedFile as error:
            raise StudyError(f"{error}; run the study again to redo it") from error
        source, stored = str(store.runs_folder(algorithm, problem)), problems[problem]
        _check_belonging(runs, source)
        yield Entry(
            algorithm,
            problem,
            source,
            runs,
            stored.front,
            runs[0].info["is_reconstruction"],
            stored.origin,
            problem_settings=stored.settings,
            read_history=partial(store.read_history, algorithm, problem),
        )


def _check_belonging(runs: list[Run], source: str) -> None:
    first_of_revision: dict[int, Run] = {}
    for run in runs:
        for other in {runs[0], first_of_revision.setdefault(run.revision, run)}:
            if change := other_settings(other.info, run.info, ("protocol", "settings", "fitted")):
                raise StudyError(
                    f"{source}: {run.number:03d}.npz does not belong with run {other.number}: "
                    f"{change}"
                )
