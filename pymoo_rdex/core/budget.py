"""How much of its budget a run has used. Limits are read afresh, so a run can be given more."""

import math
from typing import Any

from pymoo.core.termination import Termination
from pymoo.termination.max_eval import MaximumFunctionCallTermination
from pymoo.util.misc import termination_from_tuple

from pymoo_rdex.arguments import whole_number
from pymoo_rdex.core.host import Host
from pymoo_rdex.operators import termination
from pymoo_rdex.operators.termination import BudgetTermination, Limits


def as_termination(given: Any) -> Any:
    """A user may also assign a tuple, at any time."""
    if isinstance(given, Termination):
        return given
    ending = termination_from_tuple(given)
    if ending is not given and type(ending) is MaximumFunctionCallTermination:
        budget = ending.n_max_evals
        if budget is not None and budget < math.inf:
            return BudgetTermination(whole_number("n_eval", budget, 1))
    return ending


def limits_of(algorithm: Host) -> Limits:
    limits = termination.hard_limits(algorithm.termination)
    if algorithm.max_evals is None:
        return limits
    return limits._replace(evaluations=min(limits.evaluations, algorithm.max_evals))


def _plain_budget(algorithm: Host) -> float | None:
    """The usual case, a single limit on evaluations, needs no search in each generation."""
    ending = algorithm.termination
    is_plain = type(ending) is BudgetTermination and algorithm.max_evals is None
    return ending.n_max_evals if is_plain else None


def evaluations_left(algorithm: Host) -> float:
    left = (
        _plain_budget(algorithm) or limits_of(algorithm).evaluations
    ) - algorithm.evaluator.n_eval
    return left if left == math.inf else math.ceil(left)


def share_used(algorithm: Host, generations: int) -> float:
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


def check_room_for_population(algorithm: Host, pop_size: int) -> None:
    if (budget := limits_of(algorithm).evaluations) < pop_size:
        raise ValueError(
            f"the budget of {budget} evaluations (n_eval or max_evals) is below pop_size = "
            f"{pop_size}: raise the budget or lower pop_size"
        )


class Ending:
    """Ends a run whose budget is spent or whose space is exhausted, and reopens it on more budget.

    The termination alone would not do: a wrapped limit may let a run go past its budget.
    """

    def __init__(self) -> None:
        self._by_limit_at: int | None = None  # the generation
        self._last_limits = Limits()  # those of the termination when a limit ended the run
        self._exhausted = False

    def recall(self, algorithm: Host, generation: int) -> None:
        """A checkpoint may have been saved before the termination saw its last generation."""
        if generation >= limits_of(algorithm).generations:
            algorithm.termination.perc = max(algorithm.termination.perc, 1.0)

    def note(self, algorithm: Host, generation: int, exhausted: bool) -> None:
        self._exhausted, self._by_limit_at = exhausted, None
        if exhausted or evaluations_left(algorithm) <= 0:
            algorithm.termination.perc = max(algorithm.termination.perc, 1.0)
        if algorithm.termination.has_terminated() and share_used(algorithm, generation) >= 1:
            self._by_limit_at = generation
            self._last_limits = termination.hard_limits(algorithm.termination)

    def room(self, algorithm: Host) -> float:
        """How many points the next batch may have."""
        if self._exhausted:
            raise RuntimeError("the search space is used up: no new point is left to ask for")
        if (left := evaluations_left(algorithm)) <= 0:
            raise RuntimeError("the budget is spent: give the termination a larger one to go on")
        return left

    def has_come(self, algorithm: Host) -> bool:
        if self._exhausted:
            return True
        if self._by_limit_at is not None:
            self._drop_spent_max_evals(algorithm)
            if share_used(algorithm, self._by_limit_at) < 1:
                self._by_limit_at, algorithm.termination.perc = None, 0.0
            elif evaluations_left(algorithm) <= 0:
                return True
        return bool(algorithm.termination.has_terminated())

    def _drop_spent_max_evals(self, algorithm: Host) -> None:
        """A termination that was given new limits after the end overrules `max_evals`."""
        is_spent = algorithm.evaluator.n_eval >= (algorithm.max_evals or math.inf)
        limits = termination.hard_limits(algorithm.termination)
        if is_spent and limits not in (self._last_limits, Limits()):
            algorithm.max_evals = None
