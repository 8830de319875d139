"""The termination that spends a budget exactly, and the limits found in any other."""

import math
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from pymoo.core.termination import NoTermination, TerminateIfAll, Termination
from pymoo.termination.max_eval import MaximumFunctionCallTermination

from pymoo_rdex.arguments import whole_number

COMPETITION_BUDGET = 200_000
_WHOLE = (int, np.integer)
# These need a child for each parent, or size their population by `n_offsprings`.
_FIXED_OFFSPRING_COUNT = {"NSDE", "EPPSO", "BRKGA"}  # GDE3 is an NSDE


class BudgetTermination(MaximumFunctionCallTermination):
    """End a run after exactly `n_max_evals` evaluations, by cutting its last generation short.

    The count is exact for this package's algorithms, which make the cut themselves. It is also
    exact for those of pymoo whose `n_offsprings` can be lowered: NSGA-II, NSGA-III and their
    variants, SMS-EMOA, SPEA2, C-TAEA, GA, DE and ES. The others, such as GDE3, NSDE, MOEA/D and
    PSO, finish their last generation. RVEA turns the budget into whole generations.

    Args:
        n_max_evals: The number of evaluations. The default is the budget of the CEC competition.
    """

    def __init__(self, n_max_evals: int = COMPETITION_BUDGET) -> None:
        super().__init__(whole_number("n_max_evals", n_max_evals, 1))
        self._uncut_offsprings: int | None = None

    def _update(self, algorithm: Any) -> float:
        """Lower `n_offsprings` for the last generation, and restore it afterwards."""
        left = self.n_max_evals - algorithm.evaluator.n_eval
        full: Any = self._uncut_offsprings or getattr(algorithm, "n_offsprings", None)
        is_near_end = self._uncut_offsprings or (isinstance(full, _WHOLE) and left < full)
        if is_near_end and _can_make_fewer_offspring(algorithm):
            self._uncut_offsprings = full
            algorithm.n_offsprings = left if 0 < left < full else full
        return float(super()._update(algorithm))


def _can_make_fewer_offspring(algorithm: Any) -> bool:
    # By name, since this package's algorithms lie in a layer above, and pymoo's are slow to import.
    return not any(
        cls.__name__ in _FIXED_OFFSPRING_COUNT or cls.__module__.startswith("pymoo_rdex.")
        for cls in type(algorithm).__mro__
    )


class Limits(NamedTuple):
    """What a run may spend; infinite where nothing says."""

    evaluations: float = math.inf
    generations: float = math.inf
    seconds: float = math.inf


def parts_of(termination: Termination) -> Sequence[Termination]:
    """The terminations that this one wraps or combines."""
    wrapped = getattr(termination, "termination", None)
    if wrapped is not None:
        return (wrapped,)
    return getattr(termination, "terminations", None) or getattr(termination, "criteria", ())


def _own_limits(termination: Termination) -> Limits:
    limits = (getattr(termination, name, None) for name in ("n_max_evals", "n_max_gen", "max_time"))
    return Limits(*(math.inf if limit is None else limit for limit in limits))


def hard_limits(termination: Termination) -> Limits:
    """The limits at which `termination` ends a run whatever else happens."""
    own, parts = _own_limits(termination), parts_of(termination)
    if not parts:
        return own
    combine = max if isinstance(termination, TerminateIfAll) else min
    of_parts = map(combine, zip(*map(hard_limits, parts), strict=True))
    return Limits(*map(min, own, of_parts))


def may_end_early(termination: Termination) -> bool:
    """Whether some part of it is no limit, but a tolerance or the like."""
    if parts := parts_of(termination):
        return any(map(may_end_early, parts))
    return _own_limits(termination) == Limits() and not isinstance(termination, NoTermination)


def share_used(termination: Termination, used: Limits) -> float | None:
    """How far a run is towards the limit that will end it, or None if there is no limit.

    pymoo's own `perc` does not serve: it mixes in tolerances, which leap ahead and fall back.
    """
    shares = [
        spent / limit if limit > 0 else math.inf
        for spent, limit in zip(used, _own_limits(termination), strict=True)
        if limit < math.inf
    ]
    of_parts = (share_used(part, used) for part in parts_of(termination))
    shares += [share for share in of_parts if share is not None]
    combine = min if isinstance(termination, TerminateIfAll) else max
    return combine(shares, default=None)


def spent_by(algorithm: Any, generations: int) -> Limits:
    """The evaluations, generations and seconds that a run has used so far."""
    seconds = time.time() - algorithm.start_time if algorithm.start_time else 0.0
    return Limits(algorithm.evaluator.n_eval, generations, seconds)
