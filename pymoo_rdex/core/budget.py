"""How much of its budget a run has used. Limits are read afresh, so a run can be given more."""

import math
from typing import Any

from pymoo.termination.max_eval import MaximumFunctionCallTermination
from pymoo.util.misc import termination_from_tuple

from pymoo_rdex.arguments import whole_number
from pymoo_rdex.operators import termination
from pymoo_rdex.operators.termination import COMPETITION_BUDGET, BudgetTermination, Limits


def as_termination(given: Any, max_evals: int | None) -> Any:
    ending = termination_from_tuple(given or ("n_eval", max_evals or COMPETITION_BUDGET))
    if ending is not given and type(ending) is MaximumFunctionCallTermination:
        budget = ending.n_max_evals
        if budget is not None and budget < math.inf:
            return BudgetTermination(whole_number("n_eval", budget, 1))
    return ending


def limits_of(algorithm: Any) -> Limits:
    limits = termination.hard_limits(algorithm.termination)
    if algorithm.max_evals is None:
        return limits
    return limits._replace(evaluations=min(limits.evaluations, algorithm.max_evals))


def _plain_budget(algorithm: Any) -> float | None:
    """The usual case, a single limit on evaluations, needs no search in each generation."""
    ending = algorithm.termination
    is_plain = type(ending) is BudgetTermination and algorithm.max_evals is None
    return ending.n_max_evals if is_plain else None


def evaluations_left(algorithm: Any) -> float:
    left = (
        _plain_budget(algorithm) or limits_of(algorithm).evaluations
    ) - algorithm.evaluator.n_eval
    return left if left == math.inf else math.ceil(left)


def share_used(algorithm: Any, generations: int) -> float:
    if budget := _plain_budget(algorithm):
        return float(algorithm.evaluator.n_eval / budget)
    used = termination.spent_by(algorithm, generations)
    share = termination.share_used(algorithm.termination, used)
    if algorithm.max_evals is not None:
        return max(share or 0.0, used.evaluations / algorithm.max_evals)
    if share is None:
        raise ValueError(
            f"{type(algorithm).__name__} paces itself by its budget, but the termination "
            f"{type(algorithm.termination).__name__} has no limit on evaluations, generations or "
            "time: pass max_evals= to the algorithm, or add such a limit"
        )
    return share


def check_budget(algorithm: Any) -> None:
    share_used(algorithm, 0)
    if (budget := limits_of(algorithm).evaluations) < algorithm.pop_size:
        raise ValueError(
            f"the budget of {budget} evaluations (n_eval or max_evals) is below pop_size = "
            f"{algorithm.pop_size}: raise the budget or lower pop_size"
        )


class Ending:
    """Ends a run on a spent budget, which a wrapped limit would not, and reopens it on more."""

    def __init__(self) -> None:
        self._by_limit_at: int | None = None  # the generation
        self._used_up = False

    def note(self, algorithm: Any, generation: int, used_up: bool = False) -> None:
        self._used_up = used_up
        if used_up or evaluations_left(algorithm) <= 0:
            algorithm.termination.perc = max(algorithm.termination.perc, 1.0)
        by_limit = algorithm.termination.has_terminated() and share_used(algorithm, generation) >= 1
        self._by_limit_at = generation if by_limit else None

    def room(self, algorithm: Any) -> float:
        """How many points the next batch may have."""
        if self._used_up:
            raise RuntimeError("the search space is used up: no new point is left to ask for")
        if (left := evaluations_left(algorithm)) <= 0:
            raise RuntimeError("the budget is spent: give the termination a larger one to go on")
        return left

    def has_come(self, algorithm: Any) -> bool:
        if isinstance(algorithm.termination, tuple):
            algorithm.termination = as_termination(algorithm.termination, algorithm.max_evals)
        if self._used_up:
            return True
        if self._by_limit_at is not None:
            if share_used(algorithm, self._by_limit_at) < 1:
                self._by_limit_at, algorithm.termination.perc = None, 0.0
            elif evaluations_left(algorithm) <= 0:
                return True
        return bool(algorithm.termination.has_terminated())
