"""Competition files: their names, and the index that an export leaves beside them."""

import json
import re
from typing import Any
from urllib.parse import unquote

from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.study.errors import StudyError, warn
from pymoo_rdex.study.files.columns import LAYOUTS, PAIRS, check_header, runs_in, split_runs
from pymoo_rdex.study.files.matlab import PLATEMO_ADVICE
from pymoo_rdex.study.files.numeric_file import File, read_sheet
from pymoo_rdex.study.files.store import check_version
from pymoo_rdex.study.names import problem_name
from pymoo_rdex.study.reference import Origin
from pymoo_rdex.study.results import Entry
from pymoo_rdex.study.run import MAX_SAMPLING_POINTS, regular_sampling_points

INDEX = "export.json"
INDEX_VERSION = 2
NAME_FORMS = "<ID>_SDC<j>.mat, <ID>_MaOP<j>.mat or <ID>_CEC26_CMOP_F<j>.txt"
_NAME = re.compile(
    r"(?>(?P<algorithm>.+?)_(?P<suite>SDC|MaOP|CEC26_CMOP_F)_?(?P<number>\d+))"
    r"(\.(mat|txt|csv|tsv|dat|npy|gz|zip))+",
    re.IGNORECASE,
)
_PLATEMO_NAME = re.compile(r".+_M\d+_D\d+_\d+\.mat")

Index = dict[str, dict[str, Any]]


def why_not_read(name: str) -> str:
    """For a file that is no result file."""
    if _PLATEMO_NAME.fullmatch(name):
        return f"named like PlatEMO's own results. {PLATEMO_ADVICE}"
    return f"the name must be {NAME_FORMS}"


def read_result_file(file: File, layout: str | None) -> Entry | None:
    """None if the file is not named like one."""
    if (match := _NAME.fullmatch(file.name)) is None:
        return None
    suite = match["suite"].upper()
    problem = problem_name(f"{'MaOP' if suite == 'MAOP' else 'SDC'}{match['number']}")
    runs = runs_in(_result_matrix(file), suite, layout, str(file))
    return Entry(unquote(match["algorithm"]), problem, str(file), runs)


def read_index(file: File) -> Index:
    """What each exported file holds. Someone else's `export.json` lists nothing."""
    try:
        index = json.loads(file.read_bytes())
        if not isinstance(index, dict) or index.get("format") != "pymoo-rdex export":
            if "has_evals_column" in str(index):  # it is ours all the same
                raise ValueError("its entry 'format' has been changed")
            return {}
        check_version(index, file, INDEX_VERSION)
        return {name: _checked(facts) for name, facts in index["files"].items()}
    except StudyError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError) as error:
        raise StudyError(f"{file}: damaged ({error!r}); delete it, or export again") from error


def index_text(files: Index) -> str:
    index = {"format": "pymoo-rdex export", "format_version": INDEX_VERSION, "files": files}
    return json.dumps(index, indent=1) + "\n"


def read_exported_file(file: File, facts: dict[str, Any]) -> Entry:
    matrix, evals = _result_matrix(file), regular_sampling_points(*facts["checkpoints"])
    expected = len(evals), facts["has_evals_column"] + 2 * facts["runs"]
    if matrix.shape != expected:
        raise StudyError(
            f"{file}: truncated or changed: it has {matrix.shape[0]} rows and {matrix.shape[1]} "
            f"columns, and was exported with {expected[0]} and {expected[1]} (says {INDEX})"
        )
    values = matrix[:, 1:] if facts["has_evals_column"] else matrix
    return Entry(
        facts["algorithm"],
        facts["problem"],
        str(file),
        split_runs(values, LAYOUTS[PAIRS], evals, str(file)),
        is_reconstruction=facts["is_reconstruction"],
        origin=facts["origin"],
        exported_front=facts["front"],
    )


def _result_matrix(file: File) -> Floats:
    sheet = read_sheet(file)
    check_header(sheet.headings, str(file))
    n_columns = sheet.values.shape[1] + len(sheet.text_columns)
    with_numbers = sorted(set(range(n_columns)) - set(sheet.text_columns))
    if inner := [k + 1 for k in sheet.text_columns if with_numbers[0] < k < with_numbers[-1]]:
        warn(
            f"{file}: column {inner[0]} holds only text, and is left out. If it stands for a "
            "run's IGD or MCV, write NaN in its cells"
        )
    # No run starts with such values. A lone number after a blank, though, is an MCV without IGD.
    numbers = list(filter(None, sheet.first_cells))
    is_header = sheet.may_start_with_column_numbers and len(numbers) > 1
    return sheet.values[1:] if is_header and numbers == sorted(numbers, key=int) else sheet.values


def _checked(facts: dict[str, Any]) -> dict[str, Any]:
    kinds = {"algorithm": str, "problem": str, "runs": int}
    kinds |= {"has_evals_column": bool, "is_reconstruction": bool}
    if not all(isinstance(facts[key], kind) for key, kind in kinds.items()):
        raise TypeError("a value has the wrong type")
    first, every, last = map(int, facts["checkpoints"])
    if not 0 <= first <= last <= first + every * MAX_SAMPLING_POINTS or every < 1:
        raise ValueError("its sampling points are out of range")
    # Version 1 says nothing of the front.
    front = None if facts.get("front") is None else list(map(float, facts["front"]))
    origin = Origin(facts.get("origin", Origin.UNKNOWN))
    return facts | {"checkpoints": (first, every, last), "front": front, "origin": origin}
