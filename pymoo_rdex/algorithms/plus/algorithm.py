"""The main loop of RDExPlus."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from pymoo_rdex.algorithms.plus import scouts
from pymoo_rdex.algorithms.plus.corrections import Correcting, corrections, remember, start_memory
from pymoo_rdex.algorithms.plus.front import front_select, front_with, places_on_front, promising
from pymoo_rdex.algorithms.plus.kernels.steps import COORDINATE, EXCHANGE, N_DRAWS, take_steps
from pymoo_rdex.core.algorithm import ConstrainedAlgorithm
from pymoo_rdex.core.state import State
from pymoo_rdex.kernels.jit import Floats, Ints
from pymoo_rdex.operators.moves import elite_size
from pymoo_rdex.points import Points


@dataclass
class PlusState(State):
    scouting: scouts.Scouting
    correcting: Correcting


class RDExPlus(ConstrainedAlgorithm[PlusState]):
    """The algorithm to use on your own problem. It needs no tuning, and no scaling of the problem.

    Scouts search along rays in objective space, with constraints relaxed at first. The reported
    population keeps the best feasible front that any child has reached, and gets most of the
    children towards the end. Promising infeasible children are corrected by Newton steps.

    Args:
        pop_size: The number of points reported, and of evaluations a generation; 4 to 5000.
        **kwargs: `sampling`, `repair`, `max_evals`, `checkpoint`, and the arguments of pymoo's
            `Algorithm`, such as `termination`, `evaluator` and `callback`.

    Example:
        >>> from pymoo.optimize import minimize
        >>> from pymoo.problems import get_problem
        >>> res = minimize(get_problem("welded_beam"), RDExPlus(), ("n_eval", 5000), seed=1)
        >>> res.F.shape
        (100, 2)
    """

    # The odds of the moves: elite, neighbour, coordinate, exchange, momentum.
    _scout_odds = np.array([0.36, 0.30, 0.12, 0.15, 0.07])
    _front_odds = np.array([0.33, 0.40, 0.12, 0.15, 0.00])

    _state_type = PlusState
    _takes_discrete = True

    def __init__(
        self, pop_size: int = 100, *, eliminate_duplicates: Any = None, **kwargs: Any
    ) -> None:
        super().__init__(pop_size, **kwargs)
        self.eliminate_duplicates = eliminate_duplicates

    def _setup(self, problem: Problem, **kwargs: Any) -> None:
        super()._setup(problem, **kwargs)
        self._rays = scouts.Rays.for_population(problem.n_obj, self.pop_size)

    def _start(self, *populations: Points) -> PlusState:
        (sample,) = populations
        scouting = scouts.calibrated(sample, sample)
        scouts.select_scouts(scouting, sample, np.arange(0), self._rays, self._slack())
        return PlusState(front_select(sample, self.pop_size), scouting, start_memory(sample))

    def _propose(self) -> Floats:
        state, scouting, rng = self._state, self._state.scouting, self.random_state
        hopeful = promising(state.correcting.latest, state.population)
        corrected = corrections(state.correcting, hopeful, self._most_corrections(), self._box, rng)

        n = self.pop_size - len(corrected)
        n_scouting = int(n * self._scouting_share() + rng.random())
        drifts = scouts.follow_rays(scouting, len(self._rays.directions))
        front, places = state.population, places_on_front(state.population)
        of_front, _ = self._breed(front, places, drifts, self._front_odds, n - n_scouting)
        members, places = scouting.scouts, scouts.bearings(scouting)
        of_scouts, parents = self._breed(members, places, drifts, self._scout_odds, n_scouting)

        scouting.parents = np.concatenate((np.full(self.pop_size - n_scouting, -1), parents))
        return np.concatenate((corrected, of_front, of_scouts))

    def _select(self, children: Points) -> None:
        state, old = self._state, self._state.scouting
        state.population = front_with(state.population, children)
        if not old.calibrated and (self._run.progress < 0.1 or np.isinf(old.scouts.CV).any()):
            # The start mostly failed.
            fresh = scouts.calibrated(old.scouts, old.scouts + children)
            state.scouting = replace(fresh, trails=old.trails)
        parents = np.arange(0) if old.parents is None else old.parents[: len(children)]
        scouts.select_scouts(state.scouting, children, parents, self._rays, self._slack())
        remember(state.correcting, children)

    def _breed(
        self, members: Points, places: Floats, drifts: Floats, odds: Floats, n: int
    ) -> tuple[Floats, Ints]:
        """`n` children, and the parent of each that is a near copy of it; −1 for the others."""
        box, size = self._box, len(members)
        draws = self.random_state.random((n, N_DRAWS + len(box.lower) + 2))
        parents = (draws[:, -1] * size).astype(np.int64)
        moves = odds.cumsum().searchsorted(draws[:, -2] * odds.sum(), side="right")
        n_elite = elite_size(size, self._run.progress)
        X = take_steps(members.X, places, drifts, parents, moves, n_elite, *box, draws)
        return box.clip(X), np.where((moves == COORDINATE) | (moves == EXCHANGE), parents, -1)

    def _slack(self) -> float:
        """The share of the first tolerances that is left: 1, 10⁻⁸ at 60% of the budget, then 0."""
        time = self._run.progress / 0.6
        return float(10 ** (-8 * time**2)) if time < 1 else 0.0

    def _scouting_share(self) -> float:
        return float(np.interp(self._run.progress, (0.65, 0.92), (0.96, 0.1)))

    def _most_corrections(self) -> float:
        """Equalities are hardly met otherwise. For inequalities, the fit pays in few variables."""
        share = 0.4 if self.problem.n_eq_constr else min(0.3, 1.5 / self.problem.n_var)
        return share * self.pop_size

    def _epsilon_now(self) -> float:
        return min(self._run.epsilon, self._slack() * float(self._state.scouting.tolerances.sum()))
