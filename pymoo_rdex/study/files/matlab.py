"""Take the one matrix of numbers from a MATLAB file."""

import io
import struct

import numpy as np

from pymoo_rdex.study.errors import StudyError

PLATEMO_ADVICE = (
    "These hold SOLUTION objects, which only MATLAB can open. There, save plain numbers: for a "
    "front, F = result{end}.best.objs; save('front.mat', 'F', '-v7'); for a score, a matrix Run "
    "with a row for each sampling point, and IGD and MCV for each run"
)
_USUAL_VARIABLES = ("Run", "output")
_OBJECTS = "__function_workspace__"  # SciPy's name for where MATLAB keeps a file's objects
_NUMERIC = ("double", "single", "int", "uint")


def is_matlab(content: bytes) -> bool:
    return _is_hdf5(content) or _is_version_5(content) or _is_version_4(content)


def parse_matlab(content: bytes, max_cells: int) -> np.ndarray:
    from scipy.io import loadmat  # slow to import, and a run seldom needs it

    if _is_hdf5(content):
        raise StudyError(
            "is an HDF5 file (MATLAB v7.3, whatever its header says). Resave it in MATLAB or "
            "Octave with: s = load(file); save(file, '-struct', 's', '-v7')"
        )
    name, shape = _the_matrix(content)
    if np.prod(shape, dtype=float) > max_cells:
        raise StudyError(f"oversized: {name} is {shape}, the limit is {max_cells} numbers")
    return loadmat(io.BytesIO(content), variable_names=[name])[name]


def _the_matrix(content: bytes) -> tuple[str, tuple[int, ...]]:
    from scipy.io import whosmat

    try:
        variables = whosmat(io.BytesIO(content))
    except TypeError:  # an object has no shape to list
        variables = [(_OBJECTS, (), "object")]
    kinds = {name: kind for name, _, kind in variables}
    shapes = {
        n: shape for n, shape, kind in variables if kind.startswith(_NUMERIC) and n != _OBJECTS
    }
    names = [name for name in _USUAL_VARIABLES if name in shapes] or [
        name for name, shape in shapes.items() if len(shapes) == 1 or min(shape) > 1
    ]
    if len(names) == 1:
        return names[0], shapes[names[0]]
    if not names and (kinds.get("result") == "cell" or _OBJECTS in kinds):
        raise StudyError(f"is no matrix, and looks like PlatEMO's own results. {PLATEMO_ADVICE}")
    found = ", ".join(names or (f"the {kind} {name}" for name, kind in kinds.items())) or "nothing"
    raise StudyError(f"must hold one numeric matrix, or one called Run (found: {found})")


def _is_hdf5(content: bytes) -> bool:
    # The signature follows a header of any of these lengths.
    is_signed = any(content.startswith(b"\x89HDF", start) for start in (0, 512, 1024, 2048))
    return is_signed or content.startswith(b"MATLAB 7.3")


def _is_version_5(content: bytes) -> bool:
    return content[124:128] in (b"\0\1IM", b"\1\0MI")


def _is_version_4(content: bytes) -> bool:
    """It has no signature: a type code, two sizes, a flag and the length of a name."""
    if len(content) < 20:
        return False
    for order, machine in ("<", 0), (">", 1000):
        code, rows, columns, is_complex, length = struct.unpack_from(f"{order}5i", content)
        if 0 <= code - machine <= 52 and min(rows, columns) >= 0 and is_complex in (0, 1):
            return 1 < length < 256
    return False
