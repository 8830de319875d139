"""What a study notes of an algorithm or a problem, so that a change in it is noticed."""

from functools import partial
from typing import Any

from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem

from pymoo_rdex.core.describe import describe
from pymoo_rdex.core.describe.values import without_code
from pymoo_rdex.core.life_cycle import BaseAlgorithm
from pymoo_rdex.design.problem import DesignProblem
from pymoo_rdex.problems.sdc import SDC
from pymoo_rdex.study.running.factories import Factory, fitted_parameters

# These do not shape the search, or the study sets them itself.
_INCIDENTAL = {
    Algorithm: {"display", "output", "save_history", "seed", "termination", "verbose"},
    Problem: {"cache", "callback", "elementwise_runner"},
}
_BUDGET_SETTINGS = ("max_evals", "batch_size")


def describe_problem(problem: Problem) -> dict[str, Any]:
    """Its functions count by name: `recheck` tells whether a change in their code matters."""
    return dict(without_code(describe(problem, _fields)))


def describe_algorithm(algorithm: Algorithm, factory: Factory) -> dict[str, Any]:
    """`settings` are the same on every problem; `fitted` may differ between problems."""
    revision = getattr(algorithm, "revision", 1)
    revision = revision if isinstance(revision, int) else 1
    own = describe(algorithm, _fields)
    if "callback" in own:  # its code only watches the search
        own["callback"] = without_code(own["callback"])
    if not fitted_parameters(factory):
        return {"settings": own, "fitted": None, "revision": revision}
    arguments = [factory.args, factory.keywords] if isinstance(factory, partial) else [(), {}]
    settings = {"class": type(algorithm).__name__, "arguments": describe(arguments, _fields)}
    return {"settings": settings, "fitted": own, "revision": revision}


def _fields(value: Any) -> dict[str, Any]:
    if isinstance(value, BaseAlgorithm):
        # A checkpoint lets these change, so `settings` leaves them out, but they shape a run.
        budget_settings = {
            key: getattr(value, key) for key in _BUDGET_SETTINGS if hasattr(value, key)
        }
        return dict(value.settings() | budget_settings)
    if type(value) is SDC:
        return {"k": value.k, "n_var": value.n_var}
    if isinstance(value, DesignProblem):  # its private attributes are its workers and its results
        return {key: item for key, item in vars(value).items() if not key.startswith("_")}
    skipped = next((keys for base, keys in _INCIDENTAL.items() if isinstance(value, base)), ())
    return {key: item for key, item in getattr(value, "__dict__", {}).items() if key not in skipped}
