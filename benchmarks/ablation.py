"""RDExPlus with one part taken out at a time: its error as a ratio to the whole algorithm's.

A figure is a geometric mean of all problems and runs. A run counts as at most 10 times and at least
a tenth of the whole algorithm's median on its problem, so that one run cannot decide a row.
"""

from functools import partial

import numpy as np
import pandas as pd
from common import show
from groups import plus_solver
from practice import errors_in, parse, parser_for

from pymoo_rdex import RDExPlus
from pymoo_rdex.algorithms.plus.auxiliary import ReferenceDirections
from pymoo_rdex.algorithms.plus.kernels import operators
from pymoo_rdex.algorithms.plus.linear import LinearConstraints
from pymoo_rdex.algorithms.plus.variation import OperatorCredit


class WithoutOperators(RDExPlus):
    def __init__(self, pop_size: int, names: tuple[str, ...]) -> None:
        super().__init__(pop_size)
        self._left_out = [getattr(operators, name.upper()) for name in names]

    def _setup(self, problem, **kwargs) -> None:
        super()._setup(problem, **kwargs)
        for odds in self._prior_odds, self._odds_if_complete:
            odds[self._left_out] = 0
            odds /= odds.sum()


class WithFixedOdds(RDExPlus):
    def select(self, children) -> None:
        super().select(children)
        self.state.front_credit, self.state.auxiliary_credit = OperatorCredit(), OperatorCredit()


class WithFewOperatorsAndFixedOdds(WithoutOperators, WithFixedOdds):
    """These parts can stand in for each other, so they are also taken out together."""

    def __init__(self, pop_size: int) -> None:
        super().__init__(pop_size, ("reset", "crossover"))


class WithFixedSizes(RDExPlus):
    def _setup(self, problem, **kwargs) -> None:
        super()._setup(problem, **kwargs)
        self._sizes = self._sizes._replace(parents=self.pop_size, batch=self.pop_size)
        self._directions = ReferenceDirections.for_population(problem.n_obj, self.pop_size)


class WithShares(RDExPlus):
    def __init__(self, pop_size: int, **fixed: float) -> None:
        super().__init__(pop_size)
        self._fixed = fixed

    def _allocation(self):
        return super()._allocation()._replace(**self._fixed)


class WithoutRelaxation(RDExPlus):
    def start(self, *populations):
        state = super().start(*populations)
        state.auxiliary.scales.tolerances[:] = 0
        return state


class WithoutLinearity(RDExPlus):
    def start(self, *populations):
        state = super().start(*populations)
        state.linear = LinearConstraints()
        return state


class WithoutStagnationCheck(RDExPlus):
    def start(self, *populations):
        state = super().start(*populations)
        state.auxiliary.since_check = -np.inf
        return state


COLUMNS = ["gearbox-5000", "engineering-2000", "mw-8000", "equalities", "discrete"]
OPERATORS = "neighbour", "exchange", "reset", "wrap", "crossover", "genetic"
VARIANTS = {
    "plus": RDExPlus,
    "fixed-sizes": WithFixedSizes,
    "fixed-odds": WithFixedOdds,
    "few-operators": WithFewOperatorsAndFixedOdds,
    "no-auxiliary": partial(WithShares, front=1.0),
    "no-local-search": partial(WithShares, local_search=0.0),
    "no-repair": partial(WithShares, repair=0.0),
    "no-linearity": WithoutLinearity,
    "no-relaxation": WithoutRelaxation,
    "no-stagnation-check": WithoutStagnationCheck,
} | {f"no-{name}": partial(WithoutOperators, names=(name,)) for name in OPERATORS}


def main() -> None:
    parser = parser_for(__doc__, COLUMNS)
    parser.set_defaults(runs=15)
    parser.add_argument("--variants", nargs="+", choices=VARIANTS, default=list(VARIANTS))
    options = parse(parser)
    solvers = {name: plus_solver(VARIANTS[name]) for name in ("plus", *options.variants)}

    columns = {}
    for name in options.groups:
        errors = errors_in(name, solvers, options)
        errors["error"] += 1e-4  # a discrete front may be found exactly
        whole = errors.query("solver == 'plus'").groupby("problem")["error"].median()
        logs = np.log((errors["error"] / errors["problem"].map(whole)).clip(0.1, 10))
        means = logs.groupby(errors["solver"], sort=False).mean()
        columns[name] = np.exp(means - means["plus"])
    title = f"Error as a ratio to the whole algorithm's, {options.runs} runs"
    show(title, pd.DataFrame(columns), ".2f")


if __name__ == "__main__":
    main()
