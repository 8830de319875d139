"""EMCMO, as released in PlatEMO.

Qiao, Yu, Qu, Liang, Song and Yue, "An evolutionary multitasking optimization framework for
constrained multi-objective optimization problems", IEEE TEVC 26(2), 2022.
"""

from dataclasses import dataclass

import numpy as np

from pymoo_rdex.core.algorithm import ConstrainedAlgorithm
from pymoo_rdex.core.state import State
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.operators.moves import sbx_offspring
from pymoo_rdex.operators.selection import Kind, rated, reduce_to, spea2_survivors
from pymoo_rdex.points import Points


@dataclass
class EmcmoState(State):
    unconstrained: Points


class EMCMO(ConstrainedAlgorithm[EmcmoState]):
    """EMCMO by Qiao, Yu, Qu, Liang, Song and Yue (2022), as released in PlatEMO.

    It has the two populations of CCMO. For the first fifth of the budget they share their children.
    After that, each takes either the children or half of the members of the other, whichever would
    survive its own selection better.
    """

    n_populations = 2
    state_type = EmcmoState
    epsilon = 0.0  # no violation counts as feasible

    def start(self, *populations: Points) -> EmcmoState:
        main, unconstrained = populations
        return EmcmoState(rated(main, "constrained"), rated(unconstrained, "plain"))

    def _is_first_stage(self) -> bool:
        return self.progress < 0.2 or self.n_gen <= 2  # it has at least one generation of children

    def propose(self) -> Floats:
        n, box, rng = self.pop_size, self.box, self.random_state
        main, unconstrained = self.state.population, self.state.unconstrained
        if self._is_first_stage():  # among equals, a tournament is a random draw
            main, unconstrained = main.rated(np.zeros(n)), unconstrained.rated(np.zeros(n))
        of_main = sbx_offspring(main, n - n // 2, box, rng)
        return np.concatenate((of_main, sbx_offspring(unconstrained, n // 2, box, rng)))

    def select(self, children: Points) -> None:
        n, main, unconstrained = self.pop_size, self.state.population, self.state.unconstrained
        of_main, of_unconstrained, of_user = children.split(n - n // 2, n // 2)
        main_takes_members = self._members_do_better(unconstrained, of_unconstrained, "constrained")
        unconstrained_takes_members = self._members_do_better(main, of_main, "plain")

        transferred = self._half_of(unconstrained) if main_takes_members else of_unconstrained
        main = spea2_survivors(main + of_main + transferred + of_user, n, "constrained")
        # As released, these members come from the main population after its selection.
        transferred = self._half_of(main) if unconstrained_takes_members else of_main
        candidates = unconstrained + of_unconstrained + transferred + of_user
        self.state.population = main
        self.state.unconstrained = spea2_survivors(candidates, n, "plain")

    def _members_do_better(self, members: Points, children: Points, kind: Kind) -> bool:
        """Whether a larger share of the members than of their children survives a selection."""
        if self._is_first_stage():
            return False
        n, candidates = self.pop_size, members + children
        survivors, _ = reduce_to(candidates.F, candidates.CV, n, kind)
        n_children = int(np.count_nonzero(survivors >= n))
        return n - n_children > 2 * n_children

    def _half_of(self, members: Points) -> Points:
        return members.take(self.random_state.permutation(len(members))[: len(members) // 2])
