"""A study on disk, as docs/stored-format.md describes it."""

import errno
import io
import json
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple, cast
from urllib.parse import unquote

import numpy as np

from pymoo_rdex import atomic
from pymoo_rdex.core.checkpoint.lock import Busy, Lock
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.study.errors import StudyError
from pymoo_rdex.study.files.numeric_file import File
from pymoo_rdex.study.history import History
from pymoo_rdex.study.names import file_name, natural_order
from pymoo_rdex.study.reference import Origin
from pymoo_rdex.study.run import Run, Trace

FORMAT_VERSION = 2
MANIFEST = "study.json"
_MAX_UNPACKED = 2**30
_in_use: set[Path] = set()  # by this process, whose threads would all share one lock

Contents = dict[tuple[str, str], list[int]]


class StoredProblem(NamedTuple):
    settings: dict[str, Any]
    front: Floats | None  # None where the runs are to make it
    origin: Origin


class DamagedFile(StudyError):
    """A file of a study that cannot be read."""


class Store:
    """The folder of one study. Every file is written whole or not at all."""

    def __init__(self, folder: File) -> None:
        self.folder = cast(Path, folder)  # one inside a zip archive offers all that reading needs

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other commands from writing here. The system lifts the lock of a killed one."""
        is_new, folder = not self.folder.exists(), self.folder.resolve()
        lock = Lock(folder / ".study")
        try:
            folder.mkdir(parents=True, exist_ok=True)
            if folder in _in_use:
                raise Busy
            lock.hold()
        except Busy:
            raise StudyError(
                f"another command is running a study in {self.folder}: wait until it ends, or "
                "use another folder"
            ) from None
        except OSError as error:
            if is_new or error.errno not in (errno.EACCES, errno.EROFS):  # else it is only read
                raise _cannot_write(self.folder, error) from error
        _in_use.add(folder)
        try:
            yield
        finally:
            lock.release()
            _in_use.discard(folder)
            if is_new:  # a study that was refused leaves nothing behind
                with suppress(OSError):
                    folder.rmdir()

    def read_protocol(self) -> dict[str, int] | None:
        """The study's `seed`, `evals` and `every`, or None where there is no study yet."""
        path = self.folder / MANIFEST
        if not path.exists():
            return None
        try:
            manifest = json.loads(path.read_bytes())
            check_version(manifest, path, FORMAT_VERSION)
            return {key: int(manifest[key]) for key in ("seed", "evals", "every")}
        except StudyError:
            raise
        except (ValueError, KeyError, TypeError, OverflowError) as error:
            raise DamagedFile(f"{path}: damaged, or not a study's manifest ({error!r})") from error

    def write_protocol(self, protocol: dict[str, int]) -> None:
        manifest = json.dumps({"format_version": FORMAT_VERSION, **protocol}, indent=2)
        write_atomically(self.folder / MANIFEST, f"{manifest}\n".encode())

    def read_problem(self, problem: str) -> StoredProblem:
        info, (front,) = _read_archive(self.problem_path(problem), "front")
        origin = Origin(info.get("origin", Origin.UNKNOWN))
        return StoredProblem(info["settings"], front if len(front) else None, origin)

    def write_problem(self, problem: str, stored: StoredProblem) -> None:
        info = {"problem": problem, "settings": stored.settings, "origin": stored.origin}
        front = np.empty((0, 0)) if stored.front is None else stored.front
        _write_archive(self.problem_path(problem), info, front=front)

    def read_run(self, algorithm: str, problem: str, number: int) -> Run:
        path = self.run_path(algorithm, problem, number)
        info, (rows, X, F, CV) = _read_archive(path, "trace", "X", "F", "CV")
        trace = Trace(rows[:, 0].astype(np.int64), rows[:, 1], rows[:, 2])
        return Run(number, trace, X, F, CV, info["seconds"], info)

    def read_history(self, algorithm: str, problem: str, run: Run) -> History | None:
        """The history of a run that was read from here; None if it is of version 1."""
        if run.info["format_version"] == 1:
            return None
        path = self.run_path(algorithm, problem, run.number)
        _, (evals, points, spans) = _read_archive(path, *(f"history_{n}" for n in History._fields))
        # Compiled code reads these, and does not check its indices.
        if spans.shape != (len(points), 2) or points.shape[1:] != np.asarray(run.F).shape[1:]:
            raise DamagedFile(f"{path}: damaged (its history does not fit its population)")
        return History(evals, points, np.ascontiguousarray(spans, dtype=np.int64))

    def read_constraints(self, algorithm: str, problem: str, number: int) -> Floats | None:
        """G and H of a run's final population, side by side. They are optional in the format."""
        try:
            _, (constraints,) = _read_archive(self.run_path(algorithm, problem, number), "GH")
        except DamagedFile:
            return None
        return constraints

    def write_run(
        self,
        algorithm: str,
        problem: str,
        run: Run,
        history: History,
        constraints: Floats | None = None,
    ) -> None:
        _write_archive(
            self.run_path(algorithm, problem, run.number),
            {**run.info, "seconds": run.seconds},
            trace=np.column_stack(run.trace),
            X=run.X,
            F=run.F,
            CV=run.CV,
            history_evals=history.evals,
            history_points=history.points,
            history_spans=np.asfortranarray(history.spans, dtype=np.uint16),  # packs tighter
            **({} if constraints is None else {"GH": constraints}),
        )

    def contents(self) -> Contents:
        """The numbers of the stored runs, by algorithm and problem."""
        found = {}
        for algorithm in _children(self.folder / "runs"):
            for problem in _children(algorithm):
                matches = (re.fullmatch(r"([0-9]+)\.npz", run.name) for run in _children(problem))
                if numbers := sorted(int(match[1]) for match in matches if match):
                    found[unquote(algorithm.name), unquote(problem.name)] = numbers
        return dict(sorted(found.items(), key=lambda item: list(map(natural_order, item[0]))))

    def problem_path(self, problem: str) -> Path:
        return self.folder / "problems" / f"{file_name(problem)}.npz"

    def runs_folder(self, algorithm: str, problem: str) -> Path:
        return self.folder / "runs" / file_name(algorithm) / file_name(problem)

    def run_path(self, algorithm: str, problem: str, number: int) -> Path:
        return self.runs_folder(algorithm, problem) / f"{number:03d}.npz"


def output_folder(out: str | os.PathLike[str]) -> Path:
    """The path of a folder to write into. It need not exist yet, but no file may be in its way."""
    folder = Path(out)
    for path in (folder, *folder.parents):
        if os.path.lexists(path) and not path.is_dir():
            kind = "a file" if path.exists() else "a broken link"
            raise StudyError(f"{path} is {kind}, but the output needs a folder: give another path")
    return folder


def write_atomically(path: Path, content: bytes) -> None:
    """Put `content` at `path`; after a kill or on a full disk, leave `path` as it was."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        atomic.write_atomically(path, content)
    except OSError as error:
        raise _cannot_write(path, error) from error


def _cannot_write(path: Path, error: OSError) -> OSError:
    return OSError(error.errno, f"cannot write {path}: {error.strerror}")


def _children(folder: Path) -> list[Path]:
    return list(folder.iterdir()) if folder.exists() and folder.is_dir() else []


def _write_archive(path: Path, info: dict[str, Any], **arrays: Any) -> None:
    text = json.dumps({"format_version": FORMAT_VERSION, **info})
    buffer = io.BytesIO()
    np.savez_compressed(buffer, info=np.array(text.encode()), **arrays)
    write_atomically(path, buffer.getvalue())


def _read_archive(path: Path, *names: str) -> tuple[dict[str, Any], list[np.ndarray]]:
    if not path.exists():
        raise DamagedFile(f"{path}: missing")
    content = path.read_bytes()
    try:
        with np.load(io.BytesIO(content), allow_pickle=False) as archive:
            if sum(member.file_size for member in archive.zip.infolist()) > _MAX_UNPACKED:
                raise StudyError(f"{path}: oversized: it unpacks to more than the limit of 1 GiB")
            info = json.loads(archive["info"].item())
            check_version(info, path, FORMAT_VERSION)
            return info, [archive[name] for name in names]
    except StudyError:
        raise
    except Exception as error:  # zipfile, zlib and NumPy each raise their own kinds
        raise DamagedFile(f"{path}: truncated or damaged ({type(error).__name__})") from error


def check_version(info: dict[str, Any], path: File, newest: int) -> None:
    if info["format_version"] > newest:
        raise StudyError(
            f"{path} has format version {info['format_version']}, and this pymoo-rdex reads "
            f"up to version {newest}: upgrade it"
        )
