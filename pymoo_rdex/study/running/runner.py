"""Run a study: many seeded runs, each stored as soon as it ends."""

import os
import sys
import warnings
from collections import defaultdict
from collections.abc import Mapping
from contextlib import closing
from typing import NamedTuple

from tqdm import tqdm

from pymoo_rdex.study.errors import StudyError, StudyWarning, needs_extra, whole_number
from pymoo_rdex.study.files.fronts import FrontSource, fronts_by_problem
from pymoo_rdex.study.files.store import Store, output_folder
from pymoo_rdex.study.run import MAX_EVALS, MAX_POPULATION, MAX_SAMPLING_POINTS, Run
from pymoo_rdex.study.running.factories import Sources, algorithm_factories, problem_factories
from pymoo_rdex.study.running.local import run_locally
from pymoo_rdex.study.running.plan import Plan, plan_study
from pymoo_rdex.study.running.task import Failure, Outcomes

MAX_RUNS = 10_000
MAX_JOBS = 1024


class Summary(NamedTuple):
    """How many of the runs asked for were done now, and how many were there already."""

    n_new: int
    n_stored: int


class RunsFailed(RuntimeError):
    """Some runs failed; all the others are stored.

    Attributes:
        failures: Each with its `algorithm`, `problem`, `number` and `cause`.
    """

    def __init__(self, failures: list[Failure]) -> None:
        super().__init__(failures)
        self.failures = failures

    def __str__(self) -> str:
        groups = defaultdict(list)
        for failure in sorted(self.failures, key=lambda failure: failure.number):
            last_line = failure.cause.strip().splitlines()[-1]
            groups[failure.algorithm, failure.problem, last_line].append(str(failure.number))
        lines = [
            f"  {algorithm} on {problem}, run {', '.join(numbers)}: {cause}"
            for (algorithm, problem, cause), numbers in groups.items()
        ]
        heading = f"{len(self.failures)} of the runs failed, and the others are stored:"
        return "\n".join([heading, *lines, "The first in full:", self.failures[0].cause.strip()])


def run_study(
    algorithms: Sources,
    problems: Sources,
    out: str | os.PathLike[str],
    *,
    runs: int = 30,
    evals: int = 200_000,
    seed: int = 1,
    every: int = 200,
    fronts: Mapping[str, FrontSource] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = True,
    recheck: bool = True,
) -> Summary:
    """Run every algorithm on every problem, except for the runs that `out` already holds.

    Args:
        algorithms: Names and `module:factory` strings, as a list or with commas, or a mapping
            from a name to such a string, a factory or an instance. A factory's required
            parameter `problem` or `ref_dirs` is filled in for each problem. A string may end in
            arguments, as in `nsga2(pop_size=50)`, and a module may be a path such as `my.py`.
        problems: Likewise. A range such as `sdc1-15` stands for each of its members.
        out: The study's folder.
        runs: Runs of each algorithm on each problem.
        evals: The budget of a run.
        seed: With the problem's name and the run's number, this gives a run's seed.
        every: Evaluations between two rows of a trace.
        fronts: Reference fronts by problem name, as arrays or files. A problem without one
            uses the front that is stored, or else its own, or else that of all its runs
            together, which "pooled" asks for.
        jobs: Processes on this machine.
        scheduler: The address of a Dask scheduler, to run there instead.
        progress: Whether to show a progress bar on standard error.
        recheck: Whether to evaluate a few points of the stored runs again, so that a change in a
            problem's code is noticed.

    Raises:
        StudyError: Before any run, for bad input, other settings or values under a stored name,
            an algorithm that refuses a problem, an algorithm with `checkpoint=`, a problem with
            `log=`, or a folder that another command is using.
        RunsFailed: At the end, if any run raised.
    """
    runs, jobs = whole_number("runs", runs, 1, MAX_RUNS), whole_number("jobs", jobs, 1, MAX_JOBS)
    protocol = _protocol(seed, evals, every)
    if scheduler is not None and jobs != 1:
        raise StudyError("give jobs or a scheduler, not both: a cluster uses all its workers")
    algorithms, problems = algorithm_factories(algorithms), problem_factories(problems)
    fronts = fronts_by_problem(fronts, problems, problems)

    store = Store(output_folder(out))
    with store.locked():
        plan = plan_study(store, algorithms, problems, fronts, protocol, runs, recheck=recheck)
        if scheduler is None:
            outcomes = run_locally(plan.tasks, jobs)
        else:
            with needs_extra("dask"):
                from pymoo_rdex.study.running.cluster import run_on_cluster
            outcomes = run_on_cluster(plan.tasks, scheduler)
        failures = plan.failures + _store_outcomes(outcomes, store, plan, progress)
    if failures:
        raise RunsFailed(failures)
    return Summary(len(plan.tasks), plan.n_stored)


def _protocol(seed: int, evals: int, every: int) -> dict[str, int]:
    protocol = {
        "seed": whole_number("seed", seed, 0, 2**63 - 1),
        "evals": whole_number("evals", evals, 1, MAX_EVALS),
        "every": whole_number("every", every, 1, MAX_EVALS),
    }
    if evals > every * MAX_SAMPLING_POINTS:
        raise StudyError(
            f"evals={evals} at every={every} exceeds the limit of {MAX_SAMPLING_POINTS} rows "
            "in a trace: raise every"
        )
    return protocol


def _store_outcomes(outcomes: Outcomes, store: Store, plan: Plan, progress: bool) -> list[Failure]:
    failures = []
    warnings_found: dict[str, list[str]] = defaultdict(list)
    bar = tqdm(
        total=plan.n_stored + len(plan.tasks),
        initial=plan.n_stored,
        unit="run",
        smoothing=0,  # runs differ too much for a recent rate to predict the rest
        mininterval=0.1 if sys.stderr.isatty() else 10,  # keeps a log file short
        disable=not progress or not plan.tasks,
    )
    with closing(outcomes), bar:
        for task, outcome in outcomes:
            if isinstance(outcome, Failure):
                failures.append(outcome)
                bar.set_postfix(failed=len(failures), refresh=False)
            else:
                store.write_run(task.algorithm, task.problem, *outcome)
                if warning := _warning_of(outcome.run):
                    warnings_found[task.algorithm].append(
                        f"{task.problem}, run {task.number}: {warning}"
                    )
            bar.update()
    for algorithm, found in warnings_found.items():
        message = f"{len(found)} of the runs of {algorithm} gave a warning, such as on {found[0]}"
        warnings.warn(message, StudyWarning, stacklevel=3)
    return failures


def _warning_of(run: Run) -> str | None:
    if run.F is not None and len(run.F) > MAX_POPULATION:
        return (
            f"it reports {len(run.F)} points, where the competition allows {MAX_POPULATION}; "
            "IGD favours the larger population"
        )
    return next(iter(run.info["warnings"]), None)
