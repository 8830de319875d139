"""The paper's protocol as a study: the options and the runs that two scripts share."""

import argparse
from pathlib import Path

from common import PROBLEMS

from pymoo_rdex.study import Results, load, run_study


def protocol_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--out", type=Path, default=Path("runs/paper"), help="it resumes")
    parser.add_argument("--runs", type=int, default=30)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--tiny", action="store_true", help="only check that the script runs")
    return parser


def run_protocol(algorithms: list[str], options: argparse.Namespace, runs: int) -> Results:
    """The first `runs` runs of each algorithm on SDC1 to SDC15. Stored runs are not repeated."""
    out, settings = options.out, {"runs": runs, "jobs": options.jobs}
    if options.tiny:
        out, settings = out.with_name(f"{out.name}-tiny"), {"runs": 1, "evals": 200}
    run_study(algorithms, PROBLEMS, out, **settings)
    return load(out, algorithms=algorithms).select(runs=settings["runs"])
