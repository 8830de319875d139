"""A run's state on disk. docs/own-problem.md gives the format."""

import contextlib
import json
import os
import tempfile
import warnings
import zipfile
import zlib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pymoo.core.problem import Problem

from pymoo_rdex.arguments import instance_or_none, whole_number
from pymoo_rdex.core.arrays import from_arrays, to_arrays
from pymoo_rdex.core.describe import describe, describe_problem, difference
from pymoo_rdex.core.state import RunState, State, check_all_taken
from pymoo_rdex.operators.termination import Limits

FORMAT = "pymoo-rdex checkpoint"
FORMAT_VERSION = 1
_MAX_BYTES = 8 << 30
_SHAPE = ("n_var", "n_obj", "n_ieq_constr", "n_eq_constr", "xl", "xu")


class CheckpointError(ValueError):
    """A checkpoint is damaged, or belongs to another run. The file is left as it is."""


class Saved(NamedTuple):
    run: RunState
    state: State
    random_state: dict[str, Any]
    seconds: float


class Checkpoint:
    """Save a run as it goes, and go on from the file if it already exists.

    Args:
        path: The file. It is replaced atomically.
        every: The number of generations between two saves. The first and last are always saved.
        problem_id: Your own name for the problem. By default a problem is recognised by its class
            and its public numbers, texts and arrays. Its sizes and bounds are always compared.
    """

    def __init__(
        self, path: str | os.PathLike[str], every: int = 10, *, problem_id: str | None = None
    ) -> None:
        self.path = Path(path).expanduser().absolute()  # simulators change the working folder
        self.every = whole_number("every", every, 1)
        self.problem_id = instance_or_none("problem_id", problem_id, str)


class CheckpointFile:
    """The file of one run, which knows whose it is."""

    def __init__(self, checkpoint: Checkpoint, problem: Problem, settings: dict[str, Any]) -> None:
        self.path, self._checkpoint = checkpoint.path, checkpoint
        self._identity = {"settings": settings, "problem": self._describe(problem)}

    def is_due(self, generation: int) -> bool:
        return generation == 1 or generation % self._checkpoint.every == 0

    def read(self, limits: Limits, state_type: type[State]) -> Saved | None:
        """What is saved, if anything."""
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=self.path.parent).close()
        except OSError as error:
            raise CheckpointError(f"checkpoint {self.path} cannot be written: {error}") from error
        if not self.path.exists():
            return None
        try:
            return self._read(limits, state_type)
        except CheckpointError:
            raise
        except (
            *(OSError, EOFError, ValueError, LookupError, TypeError, AttributeError),
            *(RuntimeError, zipfile.BadZipFile, zlib.error),
        ) as error:
            raise self._refusal(f"is damaged or is not a checkpoint ({error})") from error

    def _describe(self, problem: Problem) -> dict[str, Any]:
        shape = {name: describe(getattr(problem, name)) for name in _SHAPE}
        problem_id = self._checkpoint.problem_id
        named = describe_problem(problem) if problem_id is None else {}
        return {"problem_id": problem_id} | shape | named

    def _refusal(self, reason: str) -> CheckpointError:
        return CheckpointError(
            f"checkpoint {self.path} {reason}. It is left as it is; to start afresh, move it away "
            "or choose another path"
        )

    def _read(self, limits: Limits, state_type: type[State]) -> Saved:
        with zipfile.ZipFile(self.path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > _MAX_BYTES:
                raise self._refusal(f"unpacks to more than the limit of {_MAX_BYTES >> 30} GiB")
            if archive.testzip() is not None:
                raise ValueError("a checksum is wrong")
        with np.load(self.path, allow_pickle=False) as file:
            header = json.loads(file["header"].item())
            if header["format"] != FORMAT:
                raise ValueError(f"its format is {header['format']!r}")
            if header["version"] != FORMAT_VERSION:
                raise self._refusal(
                    f"has format version {header['version']}, and this release reads version "
                    f"{FORMAT_VERSION}: upgrade pymoo-rdex"
                )
            self._compare(header, limits)
            arrays = {name: file[name] for name in header["arrays"]}
        if _checksum(arrays) != header["checksum"]:
            raise ValueError("its arrays have been changed")
        values = from_arrays(arrays)
        run, state = RunState.taken_from(values), state_type.taken_from(values)
        check_all_taken(values)
        return Saved(run, state, header["random_state"], header["seconds"])

    def _compare(self, header: dict[str, Any], limits: Limits) -> None:
        for part, whose in (("problem", "another problem"), ("settings", "other settings")):
            for name, stored in header[part].items():
                now = self._identity[part].get(name)
                if change := difference(stored, now, name, new_names=False):
                    decisive = part == "settings" or name in (*_SHAPE, "problem_id", "class")
                    hint = "" if decisive else " (Checkpoint(problem_id=...) ignores attributes)"
                    raise self._refusal(f"is from a run with {whose}: {change}{hint}")
        self._identity["problem"] = header["problem"]
        for name in ("evaluations", "generations"):
            stored, now = float(header["limits"][name]), getattr(limits, name)
            if now < stored:
                raise self._refusal(
                    f"is from a run with other settings: the limit on {name} was {stored:g} and "
                    f"is now {now:g}; a budget may grow but not shrink"
                )

    def write(self, problem: Problem, limits: Limits, saved: Saved) -> None:
        # An attribute that changes during the run, such as a counter, does not identify it.
        now = self._describe(problem)
        known = self._identity["problem"]
        self._identity["problem"] = {k: v for k, v in known.items() if now.get(k) == v}
        arrays = to_arrays(saved.run.flattened() | saved.state.flattened())
        header = {
            "format": FORMAT,
            "version": FORMAT_VERSION,
            **self._identity,
            "limits": describe(limits._asdict()),
            "random_state": saved.random_state,
            "seconds": saved.seconds,
            "arrays": list(arrays),
            "checksum": _checksum(arrays),
        }
        content: dict[str, Any] = {
            "header": json.dumps(header, default=np.ndarray.tolist),
            **arrays,
        }
        partial = self.path.with_name(f"{self.path.name}.partial")
        try:
            with partial.open("wb") as file:
                np.savez(file, **content)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(self.path)
        except OSError as error:  # ending the run would lose more than this checkpoint
            warnings.warn(f"checkpoint {self.path} was not updated: {error}", stacklevel=2)
            with contextlib.suppress(OSError):
                partial.unlink()


def _checksum(arrays: dict[str, Any]) -> int:
    checksum = 0
    for array in arrays.values():
        checksum = zlib.crc32(repr(array.shape).encode() + array.tobytes(), checksum)
    return checksum
