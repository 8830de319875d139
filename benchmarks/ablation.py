"""RDExPlus with one part taken out at a time: its error as a ratio to the whole algorithm's.

A figure is a geometric mean over problems and runs. A run counts as at most 10 times and at least
a tenth of the whole algorithm's median on its problem, so that one run cannot decide a row.
"""

from functools import partial

import numpy as np
import pandas as pd
from common import show
from groups import plus_solver
from practice import errors_in, parser_for

from pymoo_rdex import RDExPlus
from pymoo_rdex.algorithms.plus.auxiliary import ReferenceDirections
from pymoo_rdex.algorithms.plus.kernels import operators
from pymoo_rdex.algorithms.plus.linear import LinearConstraints


class WithoutMove(RDExPlus):
    def __init__(self, pop_size: int, move: int) -> None:
        super().__init__(pop_size)
        self._move = move

    def _setup(self, problem, **kwargs) -> None:
        super()._setup(problem, **kwargs)
        for mix in self._front_operators, self._auxiliary_operators:
            mix.odds[self._move] = 0
            mix.odds[:] /= mix.odds.sum()


class WithShares(RDExPlus):
    def __init__(self, pop_size: int, **fixed: float) -> None:
        super().__init__(pop_size)
        self._fixed = fixed

    def _allocation(self):
        return super()._allocation()._replace(**self._fixed)


class WithOneRay(RDExPlus):
    def _setup(self, problem, **kwargs) -> None:
        super()._setup(problem, **kwargs)
        self._directions = ReferenceDirections(
            np.full((1, problem.n_obj), problem.n_obj**-0.5), 1e9
        )


class WithoutTolerance(RDExPlus):
    def _relaxation(self) -> float:
        return 0.0


class WithoutSurvey(RDExPlus):
    def _start(self, *populations):
        state = super()._start(*populations)
        state.linear = LinearConstraints()
        return state


class WithoutStuckCheck(RDExPlus):
    def _start(self, *populations):
        state = super()._start(*populations)
        state.auxiliary.since_check = -np.inf
        return state


COLUMNS = ["sdc", "mw", "narrow", "engineering-5000", "equalities", "large", "discrete", "many"]
VARIANTS = {
    "plus": RDExPlus,
    "no-scouts": partial(WithShares, front=1.0),
    "no-descents": partial(WithShares, local_search=0.0),
    "no-corrections": partial(WithShares, repair=0.0),
    "no-survey": WithoutSurvey,
    "no-stuck-check": WithoutStuckCheck,
    "no-crossover": partial(WithoutMove, move=operators.CROSSOVER),
    "one-ray": WithOneRay,
    "no-tolerance": WithoutTolerance,
    "no-neighbour": partial(WithoutMove, move=operators.NEIGHBOUR),
    "no-coordinate": partial(WithoutMove, move=operators.COORDINATE),
    "no-exchange": partial(WithoutMove, move=operators.EXCHANGE),
}


def main() -> None:
    parser = parser_for(__doc__, COLUMNS)
    parser.set_defaults(runs=3)
    parser.add_argument("--variants", nargs="+", choices=VARIANTS, default=list(VARIANTS))
    options = parser.parse_args()
    solvers = {name: plus_solver(VARIANTS[name]) for name in ("plus", *options.variants)}

    columns = {}
    for name in options.groups:
        errors = errors_in(name, solvers, options)
        errors["error"] += 1e-4  # a discrete front may be found exactly
        whole = errors.query("solver == 'plus'").groupby("problem")["error"].median()
        logs = np.log((errors["error"] / errors["problem"].map(whole)).clip(0.1, 10))
        means = logs.groupby(errors["solver"], sort=False).mean()
        columns[name] = np.exp(means - means["plus"])
    show(f"Error over the whole algorithm's, {options.runs} runs", pd.DataFrame(columns), ".2f")


if __name__ == "__main__":
    main()
