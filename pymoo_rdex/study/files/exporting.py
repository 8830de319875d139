"""Write results as the files that the competition asks for."""

import io
import os
import re
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import savemat

from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.study.errors import StudyError, one_of, warn
from pymoo_rdex.study.files.competition import INDEX, index_text, read_index
from pymoo_rdex.study.files.store import output_folder, write_atomically
from pymoo_rdex.study.names import file_name
from pymoo_rdex.study.results import Entry, Results
from pymoo_rdex.study.run import MAX_POPULATION, regular_sampling_points

FORMATS = ("cec2025", "cec2026")


def export(results: Results, out: str | os.PathLike[str], format: str = "cec2025") -> list[Path]:
    """Write one file an algorithm and problem into `out`, and return their paths.

    "cec2025" is MATLAB, and reads back to the same scores under every rule. "cec2026" is text and
    holds the best IGD so far, so it reads back to the same scores under the rule "cec2026".
    Only files of an earlier export are replaced.
    """
    one_of("format", format, FORMATS)
    folder = output_folder(out)
    index = read_index(folder / INDEX) if (folder / INDEX).exists() else {}
    files: dict[str, Entry] = {}
    for entry in results.entries.values():
        if not entry.has_traces:
            raise StudyError(entry.why_no_traces)
        name = _name(entry, format)
        if name.casefold() in map(str.casefold, files):
            raise StudyError(f"two sets of runs would both be written to {name}: rename one")
        files[name] = entry
    for name in files if index else (*files, INDEX):
        if name not in index and (folder / name).exists():
            raise StudyError(f"{folder / name} is not from an export: choose another folder")
    _warn_of_large_populations(results)

    index |= {name: _facts(entry, format) for name, entry in files.items()}
    write_atomically(folder / INDEX, index_text(index).encode())  # first, so that a retry works
    for name, entry in files.items():
        write_atomically(folder / name, _matlab(entry) if format == "cec2025" else _text(entry))
    return [folder / name for name in files]


def _warn_of_large_populations(results: Results) -> None:
    for algorithm in results.algorithms:
        entries = (entry for entry in results.entries.values() if entry.algorithm == algorithm)
        sizes = [len(run.F) for entry in entries for run in entry.runs if run.F is not None]
        if max(sizes, default=0) > MAX_POPULATION:
            warn(
                f"{algorithm} reports up to {max(sizes)} points, and the competition allows "
                f"{MAX_POPULATION}: its files are not fit to submit"
            )


def _name(entry: Entry, format: str) -> str:
    algorithm, problem = file_name(entry.algorithm), file_name(entry.problem)
    if format == "cec2025":
        return f"{algorithm}_{problem}.mat"
    return f"{algorithm}_CEC26_CMOP_{re.sub(r'^SDC(?=[0-9]+$)', 'F', problem)}.txt"


def _facts(entry: Entry, format: str) -> dict[str, Any]:
    evals = entry.runs[0].trace.evals.tolist()
    first_every_last = evals[0], max(evals[1] - evals[0], 1) if len(evals) > 1 else 1, evals[-1]
    if not np.array_equal(regular_sampling_points(*first_every_last), evals):
        every = max(evals[-1] // np.count_nonzero(evals), 1)  # a file may count irregularly
        first_every_last = every * (evals[0] > 0), every, every * np.count_nonzero(evals)
    return {
        "algorithm": entry.algorithm,
        "problem": entry.problem,
        "runs": len(entry.runs),
        "checkpoints": [int(value) for value in first_every_last],
        "has_evals_column": format == "cec2026",
        "is_reconstruction": entry.is_reconstruction,
        "front": entry.front_fingerprint,
        "origin": entry.origin,
    }


def _pairs(entry: Entry) -> Floats:
    return np.column_stack([part for run in entry.runs for part in run.trace[1:]])


def _matlab(entry: Entry) -> bytes:
    buffer = io.BytesIO()
    savemat(buffer, {"Run": _pairs(entry)}, do_compression=True)
    return buffer.getvalue()


def _text(entry: Entry) -> bytes:
    pairs = _pairs(entry)
    pairs[:, ::2] = np.fmin.accumulate(pairs[:, ::2])
    rows = zip(entry.runs[0].trace.evals.tolist(), pairs.tolist(), strict=True)
    text = "".join("\t".join(map(repr, [evals, *values])) + "\n" for evals, values in rows)
    return text.replace("nan", "NaN").replace("inf", "Inf").encode()
