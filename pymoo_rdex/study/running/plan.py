"""Work out which runs a study still lacks, and refuse what does not match the stored ones."""

import traceback
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem

from pymoo_rdex.core.describe import difference
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.study.errors import StudyError, warn
from pymoo_rdex.study.files.fronts import FrontSource, asks_for_pooling, given_front
from pymoo_rdex.study.files.store import DamagedFile, Store, StoredProblem
from pymoo_rdex.study.reference import Origin
from pymoo_rdex.study.run import Run, other_settings
from pymoo_rdex.study.running.factories import Factory, build_algorithm, fitted_arguments
from pymoo_rdex.study.running.keywords import ignored_keyword
from pymoo_rdex.study.running.own_front import UnusableFront, own_front
from pymoo_rdex.study.running.recheck import changed_value
from pymoo_rdex.study.running.settings import describe_algorithm, settings_of
from pymoo_rdex.study.running.task import Failure, Task

_MAX_WRAPPERS = 5
# The numbers of the stored runs, by algorithm and problem.
_Contents = dict[tuple[str, str], list[int]]
# What each stored run says of itself, by algorithm and problem, then by number.
_Stored = dict[tuple[str, str], dict[int, dict[str, Any]]]


@dataclass
class Plan:
    """The runs to do, those whose algorithm cannot even be built, and how many are done."""

    tasks: list[Task] = field(default_factory=list)
    failures: list[Failure] = field(default_factory=list)
    n_stored: int = 0


def plan_study(
    store: Store,
    algorithms: Mapping[str, Factory],
    problems: Mapping[str, Factory],
    fronts: Mapping[str, FrontSource],
    protocol: dict[str, int],
    runs: int,
    *,
    recheck: bool,
) -> Plan:
    """Check everything, and only then write the study's manifest and fronts."""
    stored_protocol, contents = store.read_protocol(), store.contents()
    if contents and stored_protocol and (change := difference(stored_protocol, protocol)):
        raise StudyError(f"{store.folder} holds another study: {change}. Use another folder")
    stored_algorithms = {algorithm for algorithm, _ in contents}
    stored_problems = {problem for _, problem in contents}
    _check_spelling(algorithms, stored_algorithms)
    _check_spelling(problems, stored_problems)
    stored = _read_stored(store, {key: contents[key] for key in contents if key[0] in algorithms})

    plan = Plan()
    new_problems = {}
    for name, make_problem in problems.items():
        problem = _build_problem(name, make_problem)
        _check_keywords("problem", name, ignored_keyword(make_problem), stored_problems)
        is_stored = name in stored_problems and store.problem_path(name).exists()
        earlier = store.read_problem(name) if is_stored else None
        record = _problem_record(name, problem, fronts.get(name), earlier)
        if record is not earlier:
            new_problems[name] = record

        for algorithm, make in algorithms.items():
            missing = sorted(set(range(1, runs + 1)) - set(stored.get((algorithm, name), ())))
            plan.n_stored += runs - len(missing)
            try:
                sample = build_algorithm(make, problem)
                description = describe_algorithm(sample, make)
            except StudyError as error:
                raise StudyError(f"cannot use the algorithm {algorithm}: {error}") from None
            except Exception:
                cause = traceback.format_exc()
                plan.failures += [Failure(algorithm, name, number, cause) for number in missing]
                continue
            _check_algorithm(stored, algorithm, name, description)
            if missing:
                ignored = ignored_keyword(make, **fitted_arguments(make, problem))
                _check_keywords("algorithm", algorithm, ignored, stored_algorithms)
                refusal = f"{algorithm} cannot run on {name}"
                _check_suited(sample, problem, protocol["evals"], refusal)
            shared = make, make_problem, record.front, protocol, description
            plan.tasks += [Task(algorithm, name, number, *shared) for number in missing]

    if recheck:  # last, since evaluations may be slow
        for name in filter(stored_problems.__contains__, problems):
            _check_values(store, contents, name, problems[name], protocol["evals"])
    _warn_of_revisions(stored, plan.tasks)
    if plan.tasks or stored_protocol != protocol:  # new runs raise the format's version too
        store.write_protocol(protocol)
    for name, record in new_problems.items():
        store.write_problem(name, record)
    # Run by run, so that the time left is estimated from a fair sample, and so that a study
    # which is cut short can be scored on its first runs.
    plan.tasks.sort(key=lambda task: task.number)
    return plan


def _check_spelling(names: Iterable[str], stored_names: set[str]) -> None:
    """Names that differ only in case would share a folder on macOS and Windows."""
    spelling = {name.casefold(): name for name in stored_names}
    for name in names:
        if (stored := spelling.get(name.casefold(), name)) != name:
            raise StudyError(f"{name!r} is stored as {stored!r}: use that, or another name")


def _read_stored(store: Store, contents: _Contents) -> _Stored:
    stored: _Stored = {key: {} for key in contents}
    for key, numbers in contents.items():
        for number in numbers:
            try:
                stored[key][number] = store.read_run(*key, number).info
            except DamagedFile as error:
                warn(f"{error}; it counts as not run")
    return stored


def _build_problem(name: str, factory: Factory) -> Problem:
    try:
        problem = factory()
    except Exception as error:
        raise StudyError(f"cannot make the problem {name}: {error}") from error
    if not isinstance(problem, Problem):
        raise StudyError(
            f"the factory of {name} returned a {type(problem).__name__}, not a Problem"
        )
    if _has_log(problem):
        raise StudyError(
            f"the problem {name} has a log, so each run would start from the simulations of the "
            "others. Make it without log=; the study stores every finished run itself"
        )
    return problem


def _has_log(problem: Problem, depth: int = 0) -> bool:
    """Whether this problem, or one that it wraps, keeps a log of its simulations."""
    if any(base.__name__ == "DesignProblem" for base in type(problem).__mro__):
        return problem.log is not None
    wrapped = (value for value in vars(problem).values() if isinstance(value, Problem))
    return depth < _MAX_WRAPPERS and any(_has_log(inner, depth + 1) for inner in wrapped)


def _check_keywords(kind: str, name: str, ignored: str | None, stored_names: set[str]) -> None:
    """Release 0.1.0 accepted an ignored keyword, and its studies may go on under that name."""
    if ignored and name in stored_names:
        warn(f"the {kind} {name} runs as it was stored, but {ignored}")
    elif ignored:
        raise StudyError(f"cannot use the {kind} {name}: {ignored}")


def _check_values(
    store: Store, contents: _Contents, name: str, make_problem: Factory, evals: int
) -> None:
    """Refuse a problem whose code has changed since its runs were stored."""

    def newest_runs() -> Iterator[tuple[Run, Floats | None]]:
        for key in (key for key in contents if key[1] == name):
            for number in reversed(contents[key]):
                with suppress(DamagedFile):
                    yield store.read_run(*key, number), store.read_constraints(*key, number)
                    break

    try:
        with warnings.catch_warnings(action="ignore"):
            change = changed_value(make_problem, newest_runs(), evals)
    except (Exception, SystemExit) as error:  # for example, the simulator is only on the cluster
        warn(f"cannot check that the problem {name} is unchanged: {type(error).__name__}: {error}")
        return
    if change:
        raise StudyError(
            f"the problem {name} has changed since its runs were stored: {change}. Give it another "
            "name (NAME=...), or use another folder. If it has not changed, give --no-recheck"
        )


def _problem_record(
    name: str, problem: Problem, given: FrontSource | None, earlier: StoredProblem | None
) -> StoredProblem:
    """A stored front stays, so that later runs compare. A problem without one may be given one."""
    settings = settings_of(problem)
    if earlier is not None and (change := difference(earlier.settings, settings)):
        raise _other_settings("problem", name, change)
    if given is None:
        return earlier or _with_own_front(name, problem, settings)
    if asks_for_pooling(given):
        record = StoredProblem(settings, None, Origin.POOLED)
    else:
        record = StoredProblem(settings, given_front(given, problem.n_obj, name), Origin.GIVEN)
    if earlier is None or earlier.front is None:
        return record
    if record.front is None or not np.array_equal(record.front, earlier.front):
        raise StudyError(
            f"the problem {name} is stored with other settings: the front given is not the stored "
            "one. To measure the runs against it, give it to score, report or export instead"
        )
    return earlier


def _with_own_front(name: str, problem: Problem, settings: dict[str, Any]) -> StoredProblem:
    try:
        front = own_front(problem, name)
    except UnusableFront as error:
        front = None
        warn(
            f"{error}. Its runs are measured against their own pooled front, unless you give "
            f"--front {name}=FILE, now or later"
        )
    return StoredProblem(settings, front, Origin.POOLED if front is None else Origin.OWN)


def _check_algorithm(stored: _Stored, name: str, problem: str, description: dict[str, Any]) -> None:
    for (stored_name, stored_problem), infos in stored.items():
        if stored_name != name:
            continue
        parts = ("settings", "fitted") if stored_problem == problem else ("settings",)
        for info in {info.get("revision", 1): info for info in infos.values()}.values():
            if change := other_settings(info, description, parts):
                raise _other_settings("algorithm", name, change)


def _check_suited(sample: Algorithm, problem: Problem, evals: int, refusal: str) -> None:
    """Let the algorithm refuse the problem or the budget now, and not in every run."""
    if hasattr(sample, "reported") and getattr(sample, "checkpoint", None) is not None:
        raise StudyError(
            f"{refusal} with checkpoint=: all runs would share the file, and a resumed run would "
            "lack the start of its trace. Leave it out; the study stores every finished run itself"
        )
    try:
        sample.setup(problem, termination=("n_eval", evals), seed=1)
    except Exception as error:
        raise StudyError(f"{refusal}: {str(error) or type(error).__name__}") from error
    if getattr(problem, "vars", None) is not None:
        try:
            sample.ask()  # pymoo's algorithms check nothing, and fail as they sample
        except Exception as error:
            raise StudyError(
                f"{refusal}, which has vars= ({type(error).__name__}: {error}). Use rdex-plus, or "
                "a factory of pymoo's MixedVariableGA"
            ) from error


def _warn_of_revisions(stored: _Stored, tasks: list[Task]) -> None:
    for algorithm, revision in {t.algorithm: t.description["revision"] for t in tasks}.items():
        infos = (info for key in stored if key[0] == algorithm for info in stored[key].values())
        if others := sorted({info.get("revision", 1) for info in infos} - {revision}):
            warn(
                f"{algorithm} is now at revision {revision}, and the study holds runs of revision "
                f"{', '.join(map(str, others))}. The new runs are counted with them; to keep them "
                "apart, give it another name (NAME=...)"
            )


def _other_settings(kind: str, name: str, change: str) -> StudyError:
    return StudyError(
        f"the {kind} {name} is stored with other settings: {change}. "
        "Give it another name (NAME=...), or use another folder"
    )
