"""Competition files: their names, and the index that an export leaves beside them."""

import json
import re
from typing import Any
from urllib.parse import unquote

from pymoo_rdex.study.errors import StudyError
from pymoo_rdex.study.files.columns import LAYOUTS, PAIRS, split_runs, traces_in
from pymoo_rdex.study.files.numeric_file import File, read_matrix
from pymoo_rdex.study.files.store import check_version
from pymoo_rdex.study.names import problem_name
from pymoo_rdex.study.results import Entry
from pymoo_rdex.study.run import MAX_CHECKPOINTS, Run, Trace, regular_checkpoints

INDEX = "export.json"
NAME_FORMS = "<ID>_SDC<j>.mat, <ID>_MaOP<j>.mat or <ID>_CEC26_CMOP_F<j>.txt"
_NAME = re.compile(
    r"(?P<algorithm>.+?)_(?P<suite>SDC|MaOP|CEC26_CMOP_F)_?(?P<number>\d+)(?P<rest>.*)",
    re.IGNORECASE,
)
_ENDINGS = re.compile(r"(\.(mat|txt|csv|tsv|dat|npy|gz|zip))+", re.IGNORECASE)
_KINDS = {"sdc": "SDC", "maop": "MaOP", "cec26_cmop_f": "CEC26"}

Index = dict[str, dict[str, Any]]


def is_result_file(name: str) -> bool:
    match = _NAME.fullmatch(name)
    return match is not None and _ENDINGS.fullmatch(match["rest"]) is not None


def is_misnamed(name: str) -> bool:
    """Whether this is something like `A_SDC1 (copy).mat` or `A_SDC1.xlsx`."""
    return bool(_NAME.fullmatch(name)) and name.lower().endswith((".mat", ".txt", ".csv", ".xlsx"))


def read_result_file(file: File, layout: str | None) -> Entry:
    match = _NAME.fullmatch(file.name)
    assert match is not None
    kind = _KINDS[match["suite"].lower()]
    problem = problem_name(f"{'MaOP' if kind == 'MaOP' else 'SDC'}{match['number']}")
    traces = traces_in(read_matrix(file), kind, layout, str(file))
    return Entry(unquote(match["algorithm"]), problem, str(file), _numbered(traces))


def read_index(file: File) -> Index:
    """What each exported file holds. Someone else's `export.json` lists nothing."""
    try:
        index = json.loads(file.read_bytes())
        if not isinstance(index, dict) or index.get("format") != "pymoo-rdex export":
            return {}
        check_version(index, file)
        return {name: _checked(facts) for name, facts in index["files"].items()}
    except StudyError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise StudyError(f"{file}: damaged ({error!r}); delete it, or export again") from error


def index_text(files: Index) -> str:
    index = {"format": "pymoo-rdex export", "format_version": 1, "files": files}
    return json.dumps(index, indent=1) + "\n"


def read_exported_file(file: File, facts: dict[str, Any]) -> Entry:
    matrix, evals = read_matrix(file), regular_checkpoints(*facts["checkpoints"])
    expected = len(evals), facts["has_evals_column"] + 2 * facts["runs"]
    if matrix.shape != expected:
        raise StudyError(
            f"{file}: truncated or changed: it has {matrix.shape[0]} rows and {matrix.shape[1]} "
            f"columns, and was exported with {expected[0]} and {expected[1]} (says {INDEX})"
        )
    values = matrix[:, 1:] if facts["has_evals_column"] else matrix
    runs = _numbered(split_runs(values, LAYOUTS[PAIRS], evals, str(file)))
    rebuilt = facts["is_reconstruction"]
    return Entry(facts["algorithm"], facts["problem"], str(file), runs, None, rebuilt)


def _checked(facts: dict[str, Any]) -> dict[str, Any]:
    kinds = {"algorithm": str, "problem": str, "runs": int}
    kinds |= {"has_evals_column": bool, "is_reconstruction": bool}
    if not all(isinstance(facts[key], kind) for key, kind in kinds.items()):
        raise TypeError("a value has the wrong type")
    first, every, last = map(int, facts["checkpoints"])
    if not 0 <= first <= last <= first + every * MAX_CHECKPOINTS or every < 1:
        raise ValueError("its checkpoints are out of range")
    return facts | {"checkpoints": (first, every, last)}


def _numbered(traces: list[Trace]) -> list[Run]:
    return [Run(number, trace) for number, trace in enumerate(traces, start=1)]
