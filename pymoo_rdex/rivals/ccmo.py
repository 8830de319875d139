"""CCMO, as released in PlatEMO.

Tian, Zhang, Xiao, Zhang and Jin, "A coevolutionary framework for constrained multi-objective
optimization problems", IEEE TEVC 25(1), 2021.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pymoo_rdex.arguments import one_of
from pymoo_rdex.core.algorithm import ConstrainedAlgorithm
from pymoo_rdex.core.state import State
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.operators.moves import sbx_offspring
from pymoo_rdex.operators.selection import rated, spea2_survivors
from pymoo_rdex.points import Points
from pymoo_rdex.rivals.variation import OPERATORS, de_offspring


@dataclass
class CcmoState(State):
    unconstrained: Points


class CCMO(ConstrainedAlgorithm[CcmoState]):
    """CCMO by Tian, Zhang, Xiao, Zhang and Jin (2021), as released in PlatEMO.

    The main population puts feasibility first and is reported. A second population ignores the
    constraints. Each mates within itself, and both see all the children.

    Args:
        pop_size: The size of each population.
        operator: "ga" for simulated binary crossover, or "de" for differential evolution, with
            which a generation has twice as many children.
    """

    n_populations = 2
    state_type = CcmoState
    epsilon = 0.0  # no violation counts as feasible

    def __init__(self, pop_size: int = 100, *, operator: str = "ga", **kwargs: Any) -> None:
        super().__init__(pop_size, **kwargs)
        self.operator = one_of("operator", operator, OPERATORS)

    def settings(self) -> dict[str, Any]:
        return super().settings() | {"operator": self.operator}

    def start(self, *populations: Points) -> CcmoState:
        main, unconstrained = populations
        return CcmoState(rated(main, "constrained"), rated(unconstrained, "plain"))

    def propose(self) -> Floats:
        state, n, box, rng = self.state, self.pop_size, self.box, self.random_state
        if self.operator == "de":
            of_main = de_offspring(state.population, box, rng)
            return np.concatenate((of_main, de_offspring(state.unconstrained, box, rng)))
        of_main = sbx_offspring(state.population, n - n // 2, box, rng)
        return np.concatenate((of_main, sbx_offspring(state.unconstrained, n // 2, box, rng)))

    def select(self, children: Points) -> None:
        state, n = self.state, self.pop_size
        state.population = spea2_survivors(state.population + children, n, "constrained")
        state.unconstrained = spea2_survivors(state.unconstrained + children, n, "plain")
