"""One call of the user's simulator, and what it gave."""

import math
import subprocess
import time
import traceback
from collections.abc import Callable, Mapping, Sized
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, SupportsFloat

import numpy as np

from pymoo_rdex.design.log import RUN_COLUMNS, Record
from pymoo_rdex.design.specification import Specification
from pymoo_rdex.design.variables import Row

Simulator = Callable[..., Mapping[str, Any]]  # takes a design, and with `folder=` a path too

RESERVED_NAMES = (*RUN_COLUMNS, "feasible", "front")
NAN_ERROR = "NaN in "  # how the reason starts if an output is to blame
MAX_ELEMENTS = 1000  # of one output, since each becomes a column
_LONGEST_TEXT = 32000  # what a spreadsheet's cell holds
_LAST_LINES, _LONGEST_LINE = 10, 200  # of a failed program's output


class Outcome(NamedTuple):
    """Plain data, which any process can send."""

    outputs: dict[str, Any] | str  # or the text of what came in place of a dict
    seconds: float
    error: str = ""
    traceback: str = ""
    timed_out: bool = False
    too_long: tuple[str, ...] = ()  # the arrays that became text


def run_simulation(
    simulate: Simulator, design_of: Callable[[Row], dict[str, Any]], call: tuple[Row, Path | None]
) -> Outcome:
    row, folder = call
    design, start = design_of(row), time.perf_counter()
    try:
        outputs = simulate(design) if folder is None else simulate(design, _emptied(folder))
    except (Exception, SystemExit) as error:
        seconds, lines = time.perf_counter() - start, _last_lines(error)
        reason = _as_text(" | ".join([f"{type(error).__name__}: {error!s:.20000}", *lines]))
        return Outcome({}, seconds, reason, traceback.format_exc() + "\n".join(lines))
    seconds = time.perf_counter() - start
    if not hasattr(outputs, "items"):
        return Outcome(f"{outputs!r:.200}", seconds)
    cells, too_long = {}, []
    for key, value in outputs.items():
        name, elements = _as_text(key).strip(), _elements(value)
        if len(elements) > MAX_ELEMENTS:
            cells[name] = _as_text(elements[:_LONGEST_TEXT].tolist())
            too_long.append(name)
        elif len(elements) > 1:
            cells |= {f"{name}[{k}]": cell for k, cell in enumerate(elements.tolist())}
        else:
            cells[name] = _as_cell(elements[0] if len(elements) else value)
    return Outcome(cells, seconds, too_long=tuple(too_long))


def record_of(
    design_cells: Record, outcome: Outcome, specification: Specification, folder: Path | None = None
) -> Record:
    """The log's row. Raises `ValueError` if a needed output is missing or no number.

    A needed array that is too long is set aside under another name, so that the row can be kept.
    """
    outputs, error = outcome.outputs, outcome.error
    if isinstance(outputs, str):
        raise ValueError(f"the simulator must return a dict of named outputs, but gave {outputs}")
    set_aside = [
        name for name in outcome.too_long if {name, f"{name}[0]"} & {*specification.simulated}
    ]
    if not (error or set_aside) and (
        undefined := specification.undefined_in(outputs, design_cells)
    ):
        error = NAN_ERROR + ", ".join(undefined)
    record = dict(design_cells) | ({"folder": str(folder)} if folder else {})
    taken = {"", *RESERVED_NAMES, *set_aside}
    for name, value in outputs.items():
        is_taken = name in taken or (name in record and record[name] != value)
        record[f"{name}_output" if is_taken else name] = value
    status = "timeout" if outcome.timed_out else "failed" if error else "ok"
    return record | {"status": status, "seconds": round(outcome.seconds, 6), "error": error or None}


def _emptied(folder: Path) -> Path:
    """It has files if a cluster repeats the simulation of a lost worker. They are kept too."""
    if folder.exists() and any(folder.iterdir()):
        folder.rename(f"{folder}-lost")
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def _last_lines(error: BaseException) -> list[str]:
    """What a failed program printed last, if the error or its cause has kept that."""
    for cause in error, error.__cause__ or error.__context__:
        if isinstance(cause, subprocess.CalledProcessError | subprocess.TimeoutExpired):
            lines = []
            for output in filter(None, (cause.output, cause.stderr)):
                end = output[-_LONGEST_TEXT:]
                text = end.decode(errors="replace") if isinstance(end, bytes) else end
                lines += [*filter(None, map(str.strip, text.splitlines()))][-_LAST_LINES:]
            return [line[-_LONGEST_LINE:] for line in lines]
    return []


def _elements(value: Any) -> Any:
    """The numbers in an array, a list or a series, row by row. A masked one becomes NaN."""
    if isinstance(value, Sized) and not isinstance(value, str | bytes | Mapping):
        with suppress(TypeError, ValueError, RuntimeError):  # ragged, or a tensor on a GPU
            array: Any = np.ma.array(value)
            if array.dtype.kind in "biuf":
                has_gaps = np.ma.is_masked(array)
                return np.ravel(np.ma.filled(array * 1.0, math.nan) if has_gaps else array.data)
    return ()


def _as_cell(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        value = value.item() if value.size == 1 else value.tolist()
    if value is None or type(value) in (bool, int, float):
        return value
    try:
        return float(value) if isinstance(value, SupportsFloat) else _as_text(value)
    except (
        TypeError,
        ValueError,
        RuntimeError,
    ):  # a series of text, or a tensor of several numbers
        return _as_text(value)


def _as_text(value: Any) -> str:
    return str(value)[:_LONGEST_TEXT].replace("\0", " ").encode(errors="replace").decode()
