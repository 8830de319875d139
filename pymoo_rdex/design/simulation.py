"""One call of the user's simulator, and what it gave."""

import time
import traceback
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, SupportsFloat

import numpy as np

from pymoo_rdex.design.log import RUN_COLUMNS, Record
from pymoo_rdex.design.specification import Specification

Simulator = Callable[[dict[str, Any]], Mapping[str, Any]]

RESERVED_NAMES = (*RUN_COLUMNS, "feasible", "front")
NAN_ERROR = "NaN in "  # how the reason starts if an output is to blame
_LONGEST_TEXT = 32000  # what a spreadsheet's cell holds


class Outcome(NamedTuple):
    """Plain data, which any process can send."""

    outputs: dict[str, Any] | str  # or the text of what came in place of a dict
    seconds: float
    error: str = ""
    traceback: str = ""  # of an exception, or what is known of a crash
    timed_out: bool = False


def run_simulation(simulate: Simulator, design: dict[str, Any]) -> Outcome:
    start = time.perf_counter()
    try:
        outputs = simulate(design)
    except (Exception, SystemExit) as error:
        reason = _as_text(f"{type(error).__name__}: {error}")
        return Outcome({}, time.perf_counter() - start, reason, traceback.format_exc())
    seconds = time.perf_counter() - start
    if not hasattr(outputs, "items"):
        return Outcome(f"{outputs!r:.200}", seconds)
    return Outcome({_as_text(k).strip(): _as_cell(v) for k, v in outputs.items()}, seconds)


def record_of(design_cells: Record, outcome: Outcome, specification: Specification) -> Record:
    """The log's row. Raises `ValueError` if a needed output is missing or no number."""
    outputs, error = outcome.outputs, outcome.error
    if isinstance(outputs, str):
        raise ValueError(f"the simulator must return a dict of named outputs, but gave {outputs}")
    if not error and (undefined := specification.undefined_in(outputs, design_cells)):
        error = NAN_ERROR + ", ".join(undefined)
    record = dict(design_cells)
    for name, value in outputs.items():
        is_taken = name in ("", *RESERVED_NAMES) or (name in record and record[name] != value)
        record[f"{name}_output" if is_taken else name] = value
    status = "timeout" if outcome.timed_out else "failed" if error else "ok"
    return record | {"status": status, "seconds": round(outcome.seconds, 6), "error": error or None}


def _as_cell(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        value = value.item() if value.size == 1 else value.tolist()
    if value is None or type(value) in (bool, int, float):
        return value
    try:
        return float(value) if isinstance(value, SupportsFloat) else _as_text(value)
    except (TypeError, ValueError, RuntimeError):  # a series or a tensor of several numbers
        return _as_text(value)


def _as_text(value: Any) -> str:
    return str(value)[:_LONGEST_TEXT].replace("\0", " ").encode(errors="replace").decode()
