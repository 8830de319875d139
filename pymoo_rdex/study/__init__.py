"""Run, score and report a competition study. See docs/study.md."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pymoo_rdex.study.errors import StudyError, StudyWarning, needs_extra
from pymoo_rdex.study.run import Run, Trace
from pymoo_rdex.study.running.recorder import TraceRecorder

if TYPE_CHECKING:
    from pymoo_rdex.study.analysis.scoring import score
    from pymoo_rdex.study.analysis.statistics import compare, friedman
    from pymoo_rdex.study.files.exporting import export
    from pymoo_rdex.study.files.loading import load
    from pymoo_rdex.study.report import write_report
    from pymoo_rdex.study.results import Results
    from pymoo_rdex.study.running.runner import RunsFailed, run_study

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

# Imported on first use, since pandas and Matplotlib are slow to import.
_MODULES = {
    "Results": "results",
    "RunsFailed": "running.runner",
    "compare": "analysis.statistics",
    "export": "files.exporting",
    "friedman": "analysis.statistics",
    "load": "files.loading",
    "run_study": "running.runner",
    "score": "analysis.scoring",
    "write_report": "report",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    with needs_extra("study"):
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
