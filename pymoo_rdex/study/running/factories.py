"""From what a user calls an algorithm or a problem to the pymoo object."""

import copy
import inspect
import re
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import PurePath
from typing import Any, TypeAlias

import numpy as np
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem
from pymoo.problems import get_problem
from pymoo.util.reference_direction import das_dennis

from pymoo_rdex.lattice import most_partitions
from pymoo_rdex.problems.lircmop import LIRCMOP
from pymoo_rdex.problems.sdc import SDC
from pymoo_rdex.study.errors import StudyError
from pymoo_rdex.study.names import file_name, problem_name, split_names, split_outside_brackets
from pymoo_rdex.study.run import MAX_POPULATION
from pymoo_rdex.study.running.user_code import imported, split_call

Factory = Callable[..., Any]
Source: TypeAlias = str | Factory | Algorithm | Problem
Sources = str | Iterable[str] | Mapping[str, Source]

# Imported on use, so that a study pays only for what it runs.
ALGORITHMS: dict[str, tuple[str, dict[str, Any]]] = {
    "rdex": ("pymoo_rdex:RDExCMOP", {}),
    "rdex-paper": ("pymoo_rdex:RDExCMOP", {"variant": "paper"}),
    "rdex-plus": ("pymoo_rdex:RDExPlus", {}),
    "rdex-surrogate": ("pymoo_rdex:RDExSurrogate", {}),
    "desde": ("pymoo_rdex.rivals:DESDE", {}),
    "imtcmo": ("pymoo_rdex.rivals:IMTCMO", {}),
    "ccemt": ("pymoo_rdex.rivals:CCEMT", {}),
    "rde26": ("pymoo_rdex.rivals:RDE26", {}),
    "ccptea": ("pymoo_rdex.rivals:CCPTEA", {}),
    "mtcmmo": ("pymoo_rdex.rivals:MTCMMO", {}),
    "ccmo": ("pymoo_rdex.rivals:CCMO", {}),
    "emcmo": ("pymoo_rdex.rivals:EMCMO", {}),
    "bico": ("pymoo_rdex.rivals:BiCo", {}),
    "pps": ("pymoo_rdex.rivals:PPS", {}),
    "cmoea-ms": ("pymoo_rdex.rivals:CMOEAMS", {}),
    "nsga2": ("pymoo.algorithms.moo.nsga2:NSGA2", {}),
    "nsga3": ("pymoo.algorithms.moo.nsga3:NSGA3", {}),
    "unsga3": ("pymoo.algorithms.moo.unsga3:UNSGA3", {}),
    "ctaea": ("pymoo.algorithms.moo.ctaea:CTAEA", {}),
    "spea2": ("pymoo.algorithms.moo.spea2:SPEA2", {}),
    "smsemoa": ("pymoo.algorithms.moo.sms:SMSEMOA", {}),
    "agemoea": ("pymoo.algorithms.moo.age:AGEMOEA", {}),
    "agemoea2": ("pymoo.algorithms.moo.age2:AGEMOEA2", {}),
    "rvea": ("pymoo.algorithms.moo.rvea:RVEA", {}),
    "moead": ("pymoo.algorithms.moo.moead:MOEAD", {}),
    "gde3": ("pymoo.algorithms.moo.gde3:GDE3", {}),
}


def algorithm_factories(sources: Sources) -> dict[str, Factory]:
    """Each algorithm's factory, by the name that it is stored under."""
    return _factories(_named(sources), _algorithm_called, "algorithm")


def problem_factories(sources: Sources) -> dict[str, Factory]:
    """Each problem's factory, by the name that it is stored under."""
    named = [(problem_name(name), source) for name, source in _named(sources)]
    return _factories(named, _problem_called, "problem")


def fitted_parameters(factory: Factory) -> list[str]:
    """The parameters of an algorithm's factory that the study fills in for each problem."""
    try:
        parameters = inspect.signature(factory).parameters
    except ValueError:  # its arguments do not fit, which calling it will explain
        return []
    maker = factory.func if isinstance(factory, partial) else factory
    # MOEAD's ref_dirs default to None, with which it cannot be made.
    unset = None if inspect.isclass(maker) and issubclass(maker, MOEAD) else inspect.Parameter.empty
    return [
        name
        for name in ("problem", "ref_dirs")
        if name in parameters
        and any(parameters[name].default is value for value in (inspect.Parameter.empty, unset))
    ]


def fitted_arguments(factory: Factory, problem: Problem) -> dict[str, Any]:
    return {
        name: problem if name == "problem" else _reference_directions(problem.n_obj)
        for name in fitted_parameters(factory)
    }


def build_algorithm(factory: Factory, problem: Problem) -> Algorithm:
    """A new algorithm for `problem`, which shares no state with any other."""
    arguments = fitted_arguments(factory, problem)
    try:
        algorithm = factory(**arguments)
    except (TypeError, ValueError) as error:
        # A traceback helps only if the fault lies inside the user's code.
        is_in_call = error.__traceback__ is not None and error.__traceback__.tb_next is None
        if isinstance(factory, partial) or is_in_call:
            raise StudyError(str(error)) from error
        raise
    if not isinstance(algorithm, Algorithm):
        raise StudyError(f"its factory returned a {type(algorithm).__name__}, not an Algorithm")
    if algorithm.problem is not None:
        raise StudyError("it is already set up, so pymoo would ignore the problem and the seed")
    # pymoo's default operators are shared between instances, and some keep state.
    return copy.deepcopy(algorithm)


def _reference_directions(n_obj: int) -> np.ndarray:
    """The finest Das–Dennis lattice that keeps the population within the limit."""
    return das_dennis(most_partitions(n_obj, MAX_POPULATION) or 1, n_obj)


def _named(sources: Sources) -> list[tuple[str, Source]]:
    if isinstance(sources, Mapping):
        return list(sources.items())
    named: list[tuple[str, Source]] = []
    for item in split_names(sources):
        *name, source = split_outside_brackets(item, "=")
        named.append(("=".join(name) or _usual_name(source), source))
    return named


def _usual_name(source: str) -> str:
    """A file's folder is no part of it, so that a study can be resumed from elsewhere."""
    file, ending, rest = source.partition(".py:")
    if ending:
        return PurePath(file).name + ending + rest
    head, bracket, arguments = source.partition("(")
    return source if ":" in head else head.lower() + bracket + arguments


def _factories(
    named: list[tuple[str, Source]], look_up: Callable[..., Factory], kind: str
) -> dict[str, Factory]:
    if not named:
        raise StudyError(f"give at least one {kind}")
    factories: dict[str, Factory] = {}
    for name, source in named:
        file_name(name)  # refuses a name that cannot be stored
        if name.casefold() in map(str.casefold, factories):
            raise StudyError(f"the {kind} {name!r} is given twice")
        if isinstance(source, str):
            source = _called(source, look_up)
        if isinstance(source, Algorithm | Problem):
            source = partial(copy.deepcopy, source)
        if not callable(source):
            raise StudyError(f"the {kind} {name!r} is a {type(source).__name__}, not a factory")
        factories[name] = source
    return factories


def _called(text: str, look_up: Callable[..., Factory]) -> Source:
    name, args, kwargs = split_call(text)
    if ":" not in name:
        return look_up(name.lower(), *args, **kwargs)
    source = imported(name)
    if (args or kwargs) and not callable(source):
        raise StudyError(f"{name} is no function or class, so it takes no arguments")
    return partial(source, *args, **kwargs) if args or kwargs else source


def _algorithm_called(name: str, /, *args: Any, **kwargs: Any) -> Factory:
    if name not in ALGORITHMS:
        raise StudyError(
            f"unknown algorithm {name!r}: give module:factory, or one of {', '.join(ALGORITHMS)}"
        )
    path, options = ALGORITHMS[name]
    return partial(imported(path), *args, **options | kwargs)


def _problem_called(name: str, /, *args: Any, **kwargs: Any) -> Factory:
    if member := re.fullmatch(r"(sdc|lircmop)(\d+)", name):
        return partial(SDC if member[1] == "sdc" else LIRCMOP, int(member[2]), *args, **kwargs)
    factory = partial(get_problem, name, *args, **kwargs)
    try:
        factory()
    except Exception as error:  # pymoo raises a bare Exception for an unknown name
        raise StudyError(
            f"pymoo cannot make a problem {name!r} ({error}): give sdc1 to sdc15, lircmop1 to "
            "lircmop14, module:factory, or a name that pymoo's get_problem takes, with any "
            "arguments as in 'dascmop1(7)' or 'wfg1(n_var=12,n_obj=3)'"
        ) from error
    return factory
