"""Work out which runs a study still lacks, and refuse what does not match the stored ones."""

import traceback
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from pymoo_rdex.core.describe import difference
from pymoo_rdex.study.errors import StudyError, warn
from pymoo_rdex.study.files.fronts import FrontSource, asks_for_pooling, given_front
from pymoo_rdex.study.files.store import Contents, DamagedFile, Store, StoredProblem
from pymoo_rdex.study.reference import Origin
from pymoo_rdex.study.run import other_settings
from pymoo_rdex.study.running.factories import Factory, build_algorithm, fitted_arguments
from pymoo_rdex.study.running.keywords import ignored_keyword
from pymoo_rdex.study.running.own_front import UnusableFront, own_front
from pymoo_rdex.study.running.recheck import check_unchanged
from pymoo_rdex.study.running.settings import describe_algorithm, describe_problem
from pymoo_rdex.study.running.suitability import build_problem, check_keywords, check_suited
from pymoo_rdex.study.running.task import Failure, Task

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
        problem = build_problem(name, make_problem)
        check_keywords("problem", name, ignored_keyword(make_problem), stored_problems)
        is_stored = name in stored_problems and store.problem_path(name).exists()
        earlier = store.read_problem(name) if is_stored else None
        record = _problem_record(name, problem, fronts.get(name), earlier)
        if record is not earlier:
            new_problems[name] = record

        for algorithm, make in algorithms.items():
            missing = sorted(set(range(1, runs + 1)) - set(stored.get((algorithm, name), ())))
            plan.n_stored += runs - len(missing)
            try:
                instance = build_algorithm(make, problem)
                description = describe_algorithm(instance, make)
            except StudyError as error:
                raise StudyError(f"cannot use the algorithm {algorithm}: {error}") from None
            except Exception:
                cause = traceback.format_exc()
                plan.failures += [Failure(algorithm, name, number, cause) for number in missing]
                continue
            _check_algorithm(stored, algorithm, name, description)
            if missing:
                ignored = ignored_keyword(make, **fitted_arguments(make, problem))
                check_keywords("algorithm", algorithm, ignored, stored_algorithms)
                refusal = f"{algorithm} cannot run on {name}"
                check_suited(instance, problem, protocol["evals"], refusal)
            shared = make, make_problem, record.front, protocol, description
            plan.tasks += [Task(algorithm, name, number, *shared) for number in missing]

    if recheck:  # last, since evaluations may be slow
        for name in filter(stored_problems.__contains__, problems):
            check_unchanged(store, contents, name, problems[name], protocol["evals"])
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


def _read_stored(store: Store, contents: Contents) -> _Stored:
    stored: _Stored = {key: {} for key in contents}
    for key, numbers in contents.items():
        for number in numbers:
            try:
                stored[key][number] = store.read_run(*key, number).info
            except DamagedFile as error:
                warn(f"{error}; it counts as not run")
    return stored


def _problem_record(
    name: str, problem: Problem, given: FrontSource | None, earlier: StoredProblem | None
) -> StoredProblem:
    """A stored front stays, so that later runs compare. A problem without one may be given one."""
    settings = describe_problem(problem)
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
