"""The checkpoint file: a header and plain arrays. docs/checkpoints.md gives the format."""

import contextlib
import io
import json
import os
import tempfile
import threading
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from pymoo_rdex.arguments import instance_or_none, whole_number
from pymoo_rdex.atomic import write_atomically
from pymoo_rdex.core.checkpoint.arrays import Arrays
from pymoo_rdex.core.checkpoint.lock import Busy, Lock

FORMAT = "pymoo-rdex checkpoint"
FORMAT_VERSION = 4
_MAX_BYTES = 8 << 30
_DECODING_ERRORS = (
    *(OSError, EOFError, ValueError, LookupError, TypeError, AttributeError),
    *(RuntimeError, zipfile.BadZipFile, zlib.error),
)
_HEADER: dict[str, Any] = {
    "revision": int,
    "problem": dict,
    "settings": dict,
    "limits": dict,
    "termination": object,
    "seconds": int | float,
}
_writing = threading.Lock()  # threads share their process's lock, and so the partial file


class CheckpointError(ValueError):
    """A checkpoint is damaged, in use, or belongs to another run. The file is left as it is."""


class Checkpoint:
    """Save a run as it goes, and go on from the file if it already exists.

    Args:
        path: The file. It is replaced atomically.
        every: The number of generations between two saves. The first and the last are always
            saved, and a run also saves whenever a minute has passed.
        problem_id: Your own name for the problem. By default a problem is recognised by its class
            and its public attributes. With a name, a changed limit goes unnoticed. Sizes, bounds
            and options are always compared.
    """

    def __init__(
        self, path: str | os.PathLike[str], every: int = 10, *, problem_id: str | None = None
    ) -> None:
        self.path = Path(path).expanduser().absolute()  # simulators change the working folder
        self.every = whole_number("every", every, 1)
        self.problem_id = instance_or_none("problem_id", problem_id, str)


class CheckpointFile:
    def __init__(self, path: Path) -> None:
        path = Path(os.path.realpath(path))  # a symbolic link must not be replaced
        self.path, self._lock = path, Lock(path)

    def check_writable(self) -> None:
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=self.path.parent).close()
        except OSError as error:
            raise CheckpointError(f"checkpoint {self.path} cannot be written: {error}") from error

    def hold(self) -> bool:
        """Whether this process is the only writer."""
        try:
            return self._lock.hold()
        except Busy as holder:
            raise CheckpointError(
                f"checkpoint {self.path} is in use by another process ({holder}): wait for that "
                "run to end, or choose another path"
            ) from None
        except OSError:  # the folder has gone, say, which `write` reports
            return False

    def release(self) -> None:
        self._lock.release()

    def refusal(self, reason: str) -> CheckpointError:
        return CheckpointError(
            f"checkpoint {self.path} {reason}. It is left as it is; to start afresh, move it away "
            "or choose another path"
        )

    @contextlib.contextmanager
    def blamed(self, *kinds: type[Exception]) -> Iterator[None]:
        """Report these errors as damage. The default is all that decoding the content may raise."""
        kinds = kinds or _DECODING_ERRORS
        try:
            yield
        except CheckpointError:
            raise
        except kinds as error:
            raise self.refusal(f"is damaged or is not a checkpoint ({error})") from error

    def read(self) -> tuple[dict[str, Any], Arrays]:
        """The header, in the form of the present version, and the arrays."""
        with zipfile.ZipFile(self.path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > _MAX_BYTES:
                raise self.refusal(f"unpacks to more than the limit of {_MAX_BYTES >> 30} GiB")
            if archive.testzip() is not None:
                raise ValueError("a checksum is wrong")
        with np.load(self.path, allow_pickle=False) as file:
            header = json.loads(file["header"].item())
            if header["format"] != FORMAT:
                raise ValueError(f"its format is {header['format']!r}")
            if header["version"] not in range(1, FORMAT_VERSION + 1):
                raise self.refusal(
                    f"has format version {header['version']}, and this release reads up to "
                    f"version {FORMAT_VERSION}: upgrade pymoo-rdex"
                )
            arrays = {name: file[name] for name in header["arrays"]}
        if _checksum(arrays) != header["checksum"]:
            raise ValueError("its arrays have been changed")
        if header["version"] == 1:
            points = {name.partition(".")[0] for name in arrays if "." in name}
            header |= {"revision": 1, "points": sorted(points), "termination": None}
        for name, kind in _HEADER.items():
            if not isinstance(header[name], kind):
                raise ValueError(f"its {name} is {header[name]!r:.80}")
        if header["version"] < 4 and "n_eval" in arrays:  # it lacked the results that waited
            arrays["n_eval"] = arrays["n_eval"] + len(arrays.get("pending.answers", ()))
        return header, arrays

    def write(self, header: dict[str, Any], arrays: Arrays) -> None:
        frame = {"arrays": list(arrays), "checksum": _checksum(arrays)}
        header = {"format": FORMAT, "version": FORMAT_VERSION, **header, **frame}
        text = json.dumps(header, default=np.ndarray.tolist)
        content: dict[str, Any] = {"header": text, **arrays}
        np.savez(buffer := io.BytesIO(), **content)
        try:
            with _writing:
                write_atomically(self.path, buffer.getvalue(), holds_lock=self.hold())
        except OSError as error:  # ending the run would lose more than this checkpoint
            warnings.warn(f"checkpoint {self.path} was not updated: {error}", stacklevel=2)


def _checksum(arrays: Arrays) -> int:
    checksum = 0
    for array in arrays.values():
        checksum = zlib.crc32(repr(array.shape).encode() + array.tobytes(), checksum)
    return checksum
