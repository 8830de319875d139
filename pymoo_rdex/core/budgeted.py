"""How much of its budget a run has used, and when it is over."""

import math
from typing import Any

from pymoo.core.problem import Problem
from pymoo.termination.max_eval import MaximumFunctionCallTermination
from pymoo.util.misc import termination_from_tuple

from pymoo_rdex.arguments import whole_number
from pymoo_rdex.core.lazy import LazyAlgorithm
from pymoo_rdex.operators.termination import (
    COMPETITION_BUDGET,
    BudgetTermination,
    Limits,
    hard_limits,
    share_used,
    spent_by,
)


class BudgetedAlgorithm(LazyAlgorithm):
    """Finds the limits in any termination. They are read afresh, so a run can be given more."""

    termination: Any

    def __init__(self, max_evals: int | None, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.max_evals = None if max_evals is None else whole_number("max_evals", max_evals, 1)
        self._ended_by_limit = False

    def setup(
        self, problem: Problem, verbose: bool = False, progress: bool = False, **kwargs: Any
    ) -> Any:
        termination = kwargs.pop("termination", None) or self.termination
        self.termination = _as_termination(termination or ("n_eval", self._default_budget()))
        return super().setup(problem, verbose=verbose or self.verbose, progress=progress, **kwargs)

    def _default_budget(self) -> int:
        return COMPETITION_BUDGET if self.max_evals is None else self.max_evals

    def _limits(self) -> Limits:
        limits = hard_limits(self.termination)
        if self.max_evals is None:
            return limits
        return limits._replace(evaluations=min(limits.evaluations, self.max_evals))

    def _check_budget(self) -> None:
        self._share_used(0)
        budget = self._limits().evaluations
        if budget < self.pop_size:
            raise ValueError(
                f"the budget of {budget} evaluations (n_eval or max_evals) is below pop_size = "
                f"{self.pop_size}: raise the budget or lower pop_size"
            )

    def _evaluations_left(self) -> float:
        left = self._limits().evaluations - self.evaluator.n_eval
        return left if left == math.inf else math.ceil(left)

    def _share_used(self, generations: int) -> float:
        used = spent_by(self, generations)
        share = share_used(self.termination, used)
        if self.max_evals is not None:
            return max(share or 0.0, used.evaluations / self.max_evals)
        if share is None:
            raise ValueError(
                f"{type(self).__name__} paces itself by its budget, but the termination "
                f"{type(self.termination).__name__} has no limit on evaluations, generations or "
                "time: pass max_evals= to the algorithm, or add such a limit"
            )
        return share

    def _note_ending(self) -> None:
        """End the run on a spent budget, which a wrapped or missing limit would not."""
        if self._evaluations_left() <= 0:
            self.termination.perc = max(self.termination.perc, 1.0)
        self._ended_by_limit = (
            self.termination.has_terminated() and self._share_used(self._state.generation) >= 1
        )

    def has_next(self) -> bool:
        if isinstance(self.termination, tuple):
            self.termination = _as_termination(self.termination)
        if self._ended_by_limit:  # the limit may have been raised since
            if self._share_used(self._state.generation) < 1:
                self._ended_by_limit = False
                self.termination.perc = 0.0
            elif self._evaluations_left() <= 0:
                return False
        return bool(super().has_next())


def _as_termination(given: Any) -> Any:
    termination = termination_from_tuple(given)
    if termination is not given and type(termination) is MaximumFunctionCallTermination:
        budget = termination.n_max_evals
        if budget is not None and budget < math.inf:
            return BudgetTermination(whole_number("n_eval", budget, 1))
    return termination
