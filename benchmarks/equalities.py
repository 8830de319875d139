"""Median IGD+ on three problems with equality constraints, whose fronts are known exactly."""

from functools import partial

import numpy as np
from common import show, study_parser
from practice import medians
from pymoo.core.problem import Problem

from pymoo_rdex.problems.fronts import spherical_front
from pymoo_rdex.study import load, run_study


class Chain(Problem):
    """The objectives lie on the unit sphere, and each further variable follows earlier ones.

    The last variables are free, and add to every objective unless they are 0.3.
    """

    def __init__(self, n_obj: int, n_links: int) -> None:
        n_var = n_obj + n_links + 3
        super().__init__(n_var=n_var, n_obj=n_obj, n_eq_constr=1 + n_links, xl=0.0, xu=1.0)

    def _evaluate(self, X, out, *args, **kwargs) -> None:
        position, links, free = np.split(X, [self.n_obj, self.n_var - 3], axis=1)
        earlier = X[:, self.n_obj - 1 : self.n_var - 4]
        out["F"] = position + ((free - 0.3) ** 2).sum(axis=1, keepdims=True)
        followed = 0.5 + 0.4 * np.sin(2 * earlier + position[:, :1])
        out["H"] = np.column_stack(((position**2).sum(axis=1) - 1, links - followed))

    def _calc_pareto_front(self) -> np.ndarray:
        return spherical_front(self.n_obj, 2000)


EQUALITY_PROBLEMS = {
    f"{n_obj} objectives and {n_links + 1} equalities": partial(Chain, n_obj, n_links)
    for n_obj, n_links in ((2, 1), (2, 7), (3, 3))
}


def main() -> None:
    parser = study_parser(__doc__, "runs/equalities")
    parser.set_defaults(runs=5)
    options = parser.parse_args()
    algorithms, protocol = ["nsga2", "rdex", "rdex-plus"], {"evals": 10_000, "every": 10_000}
    run_study(
        algorithms, EQUALITY_PROBLEMS, options.out, runs=options.runs, jobs=options.jobs, **protocol
    )
    results = load(options.out).select(algorithms, runs=options.runs)
    show("Median IGD+ after 10000 evaluations; inf means infeasible", medians(results, False))


if __name__ == "__main__":
    main()
