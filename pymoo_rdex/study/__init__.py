"""Run, score and report a competition study. See docs/study.md."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pymoo_rdex.study.errors import StudyError, StudyWarning, needs_extra
from pymoo_rdex.study.store import Run
from pymoo_rdex.study.trace import Trace, TraceRecorder

if TYPE_CHECKING:
    from pymoo_rdex.study.exporting import export
    from pymoo_rdex.study.loading import load
    from pymoo_rdex.study.report import write_report
    from pymoo_rdex.study.results import Results
    from pymoo_rdex.study.runner import RunsFailed, run_study
    from pymoo_rdex.study.scoring import score
    from pymoo_rdex.study.statistics import compare, friedman

__all__ = [
    "Results",
    "Run",
    "RunsFailed",
    "StudyError",
    "StudyWarning",
    "Trace",
    "TraceRecorder",
    "compare",
    "export",
    "friedman",
    "load",
    "run_study",
    "score",
    "write_report",
]

# Imported on first use, so that the recorder works without the extra `study`.
_MODULES = {
    "Results": "results",
    "RunsFailed": "runner",
    "compare": "statistics",
    "export": "exporting",
    "friedman": "statistics",
    "load": "loading",
    "run_study": "runner",
    "score": "scoring",
    "write_report": "report",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    with needs_extra("study"):
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
