"""A problem's own reference front, where it has one that can be trusted."""

import re
import socket
from typing import Any

from pymoo.core.problem import Problem
from pymoo.util.reference_direction import das_dennis

from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.lattice import most_partitions
from pymoo_rdex.study.errors import StudyError, warn
from pymoo_rdex.study.files.fronts import checked_front

_DOWNLOAD_SECONDS = 20
_MOST_DIRECTIONS = 5000
# Their constraints only bar the way to the front.
_KEEP_THEIR_PARENTS_FRONT = ("DC2DTLZ1", "DC2DTLZ3")


class UnusableFront(StudyError):
    """A problem has a front, but it cannot be had or is not that of its feasible points."""


def own_front(problem: Problem, name: str) -> Floats | None:
    """The problem's `pareto_front()`, or None if it has none."""
    parent = _front_inherited_from(problem)
    if parent is not None and _has_more_constraints(problem, parent):
        raise UnusableFront(
            f"{name} inherits the front of {parent.__name__}, which ignores its constraints"
        )
    # pymoo downloads some fronts, and would wait for ever behind a silent firewall.
    timeout = socket.getdefaulttimeout()
    socket.setdefaulttimeout(timeout or _DOWNLOAD_SECONDS)
    try:
        front = _pareto_front(problem)
    except Exception as error:
        hint = " (pymoo downloads some fronts)" if isinstance(error, OSError) else ""
        raise UnusableFront(f"cannot get the front of {name}{hint}: {error}") from error
    finally:
        socket.setdefaulttimeout(timeout)
    if front is None:
        return None
    if parent is not None:
        warn(
            f"{name} is measured against the front that it inherits from {parent.__name__}; if "
            "its constraints cut that front, give another"
        )
    return checked_front(front, problem.n_obj, f"the front of {name}")


def _pareto_front(problem: Problem) -> Floats | None:
    """pymoo's DTLZ family has a front for any number of objectives, if it is given directions."""
    try:
        return problem.pareto_front()
    except Exception as error:
        asks_for_directions = re.search("ref_dirs|reference directions", str(error))
        if not asks_for_directions:
            raise
    partitions = most_partitions(problem.n_obj, _MOST_DIRECTIONS) or 1
    return problem.pareto_front(das_dennis(partitions, problem.n_obj))


def _front_inherited_from(problem: Problem) -> type | None:
    """The class that gives a constrained problem its front, if that is another problem."""
    methods = {"pareto_front", "_calc_pareto_front"}
    lineage: list[Any] = [kind for kind in type(problem).__mro__ if issubclass(kind, Problem)]
    parent = next(kind for kind in lineage if methods & vars(kind).keys())
    is_another = parent._evaluate not in (type(problem)._evaluate, Problem._evaluate)
    return parent if is_another and problem.has_constraints() else None


def _has_more_constraints(problem: Problem, parent: type) -> bool:
    """Only pymoo's classes are made to find out: a user's might start a simulator."""
    if not parent.__module__.startswith("pymoo.problems"):
        return False
    if type(problem).__name__ in _KEEP_THEIR_PARENTS_FRONT:
        return False
    try:
        return bool(problem.n_constr > parent().n_constr)
    except TypeError:  # it needs arguments
        return False
