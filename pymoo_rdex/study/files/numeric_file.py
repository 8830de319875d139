"""Read one matrix of numbers from a text, MATLAB or NumPy file, which may be zipped."""

import gzip
import io
import zipfile
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import IO

import numpy as np

from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.study.errors import StudyError, warn
from pymoo_rdex.study.files.matlab import is_matlab, parse_matlab
from pymoo_rdex.tabular.cells import TableError
from pymoo_rdex.tabular.matrix import Sheet, parse_text

File = Path | zipfile.Path

MAX_BYTES = 64 * 2**20
MAX_CELLS = MAX_BYTES // 8


def read_sheet(file: File, is_needed: Callable[[str], bool] | None = None) -> Sheet:
    """The numbers in `file`, as a 2-D array. The content decides the format, not the name.

    `is_needed` picks columns by their headers, as for `parse_text`.
    """
    try:
        with file.open("rb") as stream:
            sheet = _parse(_unpacked(_read_limited(stream)), is_needed)
    except (StudyError, TableError) as error:
        raise StudyError(f"{file}: {error}") from None
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise StudyError(f"{file}: {error.strerror}") from error
    except Exception as error:  # the decoders raise many kinds on damaged input
        raise StudyError(f"{file}: truncated or damaged ({error})") from error
    if sheet.ambiguity:
        warn(f"{file}: {sheet.ambiguity}")
    return sheet


def is_system_file(name: str) -> bool:
    """Whether a file or folder is one that systems and editors leave beside real ones."""
    return name.startswith((".", "~$")) or name == "__MACOSX"


def _read_limited(stream: IO[bytes] | gzip.GzipFile) -> bytes:
    content = stream.read(MAX_BYTES + 1)
    if len(content) > MAX_BYTES:
        raise StudyError(f"oversized: the limit is {MAX_BYTES // 2**20} MiB a file")
    return content


def _unpacked(content: bytes) -> bytes:
    if content.startswith(b"\x1f\x8b"):
        return _read_limited(gzip.GzipFile(fileobj=io.BytesIO(content)))
    if not content.startswith(b"PK\x03\x04"):
        return content
    archive = zipfile.ZipFile(io.BytesIO(content))
    if "[Content_Types].xml" in archive.namelist():
        raise StudyError("is an Excel workbook: save the sheet as CSV")
    names = [
        member.filename
        for member in archive.infolist()
        if not member.is_dir()
        and not any(map(is_system_file, PurePosixPath(member.filename).parts))
    ]
    if len(names) != 1:
        raise StudyError(f"the archive holds {len(names)} files, where one is expected")
    return _read_limited(archive.open(names[0]))


def _parse(content: bytes, is_needed: Callable[[str], bool] | None) -> Sheet:
    if is_matlab(content):
        return Sheet(_real_matrix(parse_matlab(content, MAX_CELLS)), [], [], [])
    if content.startswith(b"\x93NUMPY"):
        return Sheet(_real_matrix(np.load(io.BytesIO(content), allow_pickle=False)), [], [], [])
    return parse_text(content, is_needed)


def _real_matrix(array: np.ndarray) -> Floats:
    if array.ndim != 2 or array.size == 0 or array.dtype.kind not in "fiu":
        raise StudyError(f"holds {array.dtype} of shape {array.shape}, not a real matrix")
    return array.astype(float)
