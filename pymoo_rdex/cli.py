"""The `pymoo-rdex` command: arguments in, a call to `pymoo_rdex.study`."""

import argparse
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from pymoo_rdex import __version__, study
from pymoo_rdex.study.files.columns import LAYOUTS
from pymoo_rdex.study.files.fronts import UNNAMED
from pymoo_rdex.study.indicators import CONVENTIONS
from pymoo_rdex.study.names import split_outside_brackets
from pymoo_rdex.study.running.factories import ALGORITHMS

__all__ = ["build_parser", "main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command. The status is 1 if runs or writing failed, 2 for bad input."""
    arguments = build_parser().parse_args(argv)
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            return arguments.command(arguments)
        except (study.StudyError, ModuleNotFoundError) as error:
            return _fail(error, 2)
        except BrokenPipeError:  # the reader, such as `head`, has seen enough
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 1
        except OSError as error:
            return _fail(error, 1)
        except KeyboardInterrupt:
            return _fail("interrupted", 130)


def _run(arguments: argparse.Namespace) -> int:
    sys.path.append(os.getcwd())  # a module:factory may be a file in this folder
    run_study = study.run_study
    try:
        summary = run_study(
            arguments.algorithms,
            arguments.problems,
            arguments.out,
            runs=arguments.runs,
            evals=arguments.evals,
            seed=arguments.seed,
            every=arguments.every,
            fronts=_fronts(arguments.front),
            jobs=arguments.jobs,
            scheduler=arguments.scheduler,
            progress=not arguments.quiet,
            recheck=arguments.recheck,
        )
    except study.RunsFailed as error:
        return _fail(error, 1)
    except (KeyboardInterrupt, OSError):
        if any(Path(arguments.out).glob("runs/*/*/*.npz")):
            print("Finished runs are stored. The same command resumes.", file=sys.stderr)
        raise
    print(f"{arguments.out}: {summary.n_new} new runs, {summary.n_stored} already stored")
    return 0


def _loaded(arguments: argparse.Namespace) -> "study.Results":
    results = study.load(
        *arguments.paths,
        layout=arguments.layout,
        fronts=_fronts(arguments.front),
        algorithms=arguments.algorithms,
        problems=arguments.problems,
    )
    return results.select(runs=arguments.runs)


def _score(arguments: argparse.Namespace) -> int:
    results = _loaded(arguments)
    scores = study.score(results, arguments.rule, arguments.target)
    from pymoo_rdex.study.report import markup, tables  # slow to import
    from pymoo_rdex.study.report.verdict import caveats

    if arguments.format == "csv":
        print(markup.csv_text(scores), end="")
    else:
        totals = tables.total_scores(results, scores, arguments.rule, arguments.target)
        print(markup.plain_text(tables.problem_scores(results, scores)))
        print(markup.plain_text(totals), end="")
    for caveat in caveats(results):
        print(f"pymoo-rdex: note: {caveat}", file=sys.stderr)
    return 0


def _report(arguments: argparse.Namespace) -> int:
    options = arguments.rule, arguments.target, arguments.convention
    print(study.write_report(_loaded(arguments), arguments.out, *options))
    return 0


def _export(arguments: argparse.Namespace) -> int:
    files = study.export(_loaded(arguments), arguments.out, arguments.format)
    print(f"{arguments.out}: {len(files)} files")
    return 0


def _fronts(options: list[str]) -> dict[str, str]:
    """The files of PROBLEM=FILE options by problem. One option may be FILE alone."""
    fronts = {}
    for option in options:
        name, *file = split_outside_brackets(option, "=")
        if name and file and not os.path.isfile(option):
            fronts[name] = "=".join(file)
        elif UNNAMED in fronts:
            raise study.StudyError(f"say which problem it is for: --front PROBLEM={option}")
        else:
            fronts[UNNAMED] = option
    return fronts


def _count(text: str) -> int | float:
    """Such as 10000 or 1e4. The study checks that it is whole and in range."""
    with suppress(ValueError):
        return int(text)
    try:
        return float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number such as 10000 or 1e4") from None


def _fail(message: object, status: int) -> int:
    print(f"pymoo-rdex: error: {message}", file=sys.stderr)
    return status


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"pymoo-rdex: warning: {message}", file=sys.stderr)


def build_parser() -> argparse.ArgumentParser:
    """The command's parser. The manual's reference is made from it."""
    parser = argparse.ArgumentParser(
        prog="pymoo-rdex", description="Run, score and report a comparison of algorithms."
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def add_command(name: str, action: Callable[..., int], text: str) -> argparse.ArgumentParser:
        command = commands.add_parser(name, help=text, description=f"{text[0].upper()}{text[1:]}.")
        command.set_defaults(command=action)
        return command

    _add_run_options(add_command("run", _run, "run a study, or resume or extend one"))

    score = add_command("score", _score, "print the U-scores")
    _add_input_options(score)
    _add_rule_options(score)
    score.add_argument(
        "--format",
        choices=("table", "csv"),
        default="table",
        help="the form of the output (default: table)",
    )

    report = add_command("report", _report, "write tables, figures and an HTML page")
    _add_input_options(report)
    _add_rule_options(report)
    report.add_argument(
        "--convention",
        choices=CONVENTIONS,
        default="default",
        help="platemo gives PlatEMO's HV, IGD+, feasible rate and tables of means",
    )
    report.add_argument("--out", required=True, metavar="DIR", help="the report's folder")

    export = add_command("export", _export, "write the files that a competition asks for")
    _add_input_options(export)
    export.add_argument(
        "--format",
        choices=("cec2025", "cec2026"),
        required=True,
        help="MATLAB files as in 2025, or text files as in 2026",
    )
    export.add_argument("--out", required=True, metavar="DIR", help="the folder for the files")
    return parser


def _add_input_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("paths", nargs="+", metavar="PATH", help="a study, a result file, or a folder that has any")
    add("--algorithms", metavar="LIST", help="use only these algorithms, in this order")
    add("--problems", metavar="LIST", help="use only these problems, such as sdc1-5,sdc9")
    add("--runs", type=_count, metavar="N", help="use only the first N runs of each")
    add("--layout", choices=LAYOUTS, help="the columns of one run, if a result file is ambiguous")
    _add_front_option(parser, "another reference front to measure a study against")


def _add_front_option(parser: argparse.ArgumentParser, purpose: str) -> None:
    parser.add_argument(
        "--front",
        action="append",
        default=[],
        metavar="PROBLEM=FILE",
        help=f"{purpose}: a file with a row for each point, or 'pooled' for the non-dominated "
        "points of all runs; may be repeated",
    )


def _add_rule_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--rule",
        choices=("paper", "cec2024", "cec2025", "cec2026"),
        default="paper",
        help="the rule of the U-score; 2024 and 2025 had the same rule (default: paper)",
    )
    parser.add_argument(
        "--target",
        choices=("median", "mean"),
        default="median",
        help="which average of the final IGDs a run should reach (default: median)",
    )


def _add_run_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--algorithms",
        required=True,
        metavar="LIST",
        help="the algorithms, separated by commas: [NAME=]module:factory, [NAME=]file.py:factory, "
        f"or {', '.join(ALGORITHMS)}",
    )
    add(
        "--problems",
        required=True,
        metavar="LIST",
        help="the problems, separated by commas: sdc3, a range such as sdc1-15 or lircmop1-14, "
        "pymoo's names, or [NAME=]module:factory; any may have arguments, as in "
        "'dtlz2(n_var=12,n_obj=5)'",
    )
    add("--out", required=True, metavar="DIR", help="the study's folder")
    counts = {
        "--runs": (30, "the runs of each algorithm on each problem"),
        "--evals": (200_000, "the evaluations of each run"),
        "--seed": (1, "the seed from which the runs' seeds are derived"),
        "--every": (200, "the evaluations between two rows of a trace"),
        "--jobs": (1, "the number of processes on this machine"),
    }
    for flag, (default, text) in counts.items():
        add(flag, type=_count, default=default, metavar="N", help=f"{text} (default: {default})")
    _add_front_option(parser, "a reference front")
    add("--scheduler", metavar="ADDRESS", help="run on the Dask cluster that has this scheduler")
    add(
        "--no-recheck",
        dest="recheck",
        action="store_false",
        help="resume without evaluating stored points again to notice a changed problem",
    )
    add("--quiet", action="store_true", help="show no progress bar")
