"""What is too large for models that are fitted again for each batch."""

from typing import Any

from pymoo_rdex.core import budget
from pymoo_rdex.models import Variables

MAX_EVALS = 5000
MAX_VARIABLES = 100
MAX_OPTIONS = 300  # of all choices together; an ordinal choice does not count
MAX_BATCH_SIZE = 500
DEFAULT_BUDGET = 200


def planned_evaluations(algorithm: Any) -> float:
    """Infinite if only the time is limited."""
    limits = budget.limits_of(algorithm)
    return float(min(limits.evaluations, limits.generations * algorithm.batch_size))


def check_budget(algorithm: Any) -> None:
    _check("evaluations", planned_evaluations(algorithm), MAX_EVALS, "the budget is")


def check_variables(variables: Variables) -> None:
    _check("variables", int(variables.free.sum()), MAX_VARIABLES, "the problem has")
    _check("options of choices", variables.n_options, MAX_OPTIONS, "the problem has")


def _check(what: str, count: float, most: int, subject: str) -> None:
    if count > most:
        raise ValueError(
            f"{subject} {count:.0f} {what}, and the limit of RDExSurrogate is {most}: "
            "use RDExPlus for more"
        )
