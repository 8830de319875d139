"""Work out which runs a study still lacks, and refuse what does not match the stored ones."""

import traceback
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from pymoo_rdex.core.describe import difference
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.study.errors import StudyError, StudyWarning
from pymoo_rdex.study.files.fronts import FrontSource, given_front, own_front
from pymoo_rdex.study.files.store import DamagedFile, Store
from pymoo_rdex.study.running.catalog import Factory, build_algorithm
from pymoo_rdex.study.running.settings import describe_algorithm, settings_of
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
) -> Plan:
    """Check everything, and only then write the study's manifest and fronts."""
    stored_protocol, contents = store.read_protocol(), store.contents()
    if contents and stored_protocol and (change := difference(stored_protocol, protocol)):
        raise StudyError(f"{store.folder} holds another study: {change}. Use another folder")
    _check_spelling(algorithms, {algorithm for algorithm, _ in contents})
    stored_problems = {problem for _, problem in contents}
    _check_spelling(problems, stored_problems)
    stored = _read_stored(store, {key: contents[key] for key in contents if key[0] in algorithms})

    plan = Plan()
    new_problems = []
    for name, make_problem in problems.items():
        problem = _build_problem(name, make_problem)
        settings = settings_of(problem)
        front = given_front(fronts[name], problem.n_obj, name) if name in fronts else None
        if name in stored_problems and store.problem_path(name).exists():
            front = _stored_front(store, name, settings, front)
        else:
            if front is None:
                front = own_front(problem, name, f"give a front file with --front {name}=FILE")
            new_problems.append((name, settings, front))

        for algorithm, make in algorithms.items():
            missing = sorted(set(range(1, runs + 1)) - set(stored.get((algorithm, name), ())))
            plan.n_stored += runs - len(missing)
            try:
                description = describe_algorithm(build_algorithm(make, problem), make)
            except StudyError as error:
                raise StudyError(f"cannot use the algorithm {algorithm}: {error}") from None
            except Exception:
                cause = traceback.format_exc()
                plan.failures += [Failure(algorithm, name, number, cause) for number in missing]
                continue
            _check_algorithm(stored, algorithm, name, description)
            plan.tasks += [
                Task(algorithm, name, number, make, make_problem, front, protocol, description)
                for number in missing
            ]

    if stored_protocol != protocol:
        store.write_protocol(protocol)
    for new_problem in new_problems:
        store.write_problem(*new_problem)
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


def _read_stored(store: Store, contents: dict[tuple[str, str], list[int]]) -> _Stored:
    stored: _Stored = {key: {} for key in contents}
    for key, numbers in contents.items():
        for number in numbers:
            try:
                stored[key][number] = store.read_run(*key, number).info
            except DamagedFile as error:
                warnings.warn(f"{error}; it counts as not run", StudyWarning, stacklevel=4)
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
    return problem


def _stored_front(store: Store, name: str, settings: Any, given: Floats | None) -> Floats:
    """The front that earlier runs were measured against, so that later ones compare."""
    stored_settings, front = store.read_problem(name)
    if change := difference(stored_settings, settings):
        raise _other_settings("problem", name, change)
    if given is not None and not np.array_equal(given, front):
        raise _other_settings("problem", name, "the front given is not the stored one")
    return front


def _check_algorithm(stored: _Stored, name: str, problem: str, description: dict[str, Any]) -> None:
    for (stored_name, stored_problem), infos in stored.items():
        if stored_name != name or not infos:
            continue
        info = infos[min(infos)]
        for part in ("settings", "fitted") if stored_problem == problem else ("settings",):
            if change := difference(info[part], description[part], part):
                raise _other_settings("algorithm", name, change)


def _other_settings(kind: str, name: str, change: str) -> StudyError:
    return StudyError(
        f"the {kind} {name} is stored with other settings: {change}. "
        "Give it another name (NAME=...), or use another folder"
    )
