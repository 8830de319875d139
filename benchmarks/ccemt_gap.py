"""Where CCEMT loses against the paper's table: its mean IGD over the paper's, with parts swapped.

This is a diagnosis. `pymoo_rdex.rivals.CCEMT` stays as its entry was released.
"""

import numpy as np
import pandas as pd
from common import PROBLEMS, feasible_means, final_igds, paper_means, show, study_parser
from scipy.stats import gmean

from pymoo_rdex.operators.moves import neighbour_offspring, pbest_offspring
from pymoo_rdex.rivals import CCEMT
from pymoo_rdex.study import load, run_study


class WithRunningClock(CCEMT):
    def _epsilon_now(self) -> float:
        return self._schedule(self._run.initial_epsilon, self._run.progress)


class WithImtcmosMoves(CCEMT):
    """The population that the roulette chooses breeds as one of IMTCMO's does."""

    def _propose(self) -> np.ndarray:
        state, box, rng, half = self._state, self._box, self.random_state, self.pop_size // 2
        state.mating_population = self._choose_population()
        parents = (state.population, state.unconstrained, state.relaxed)[state.mating_population]
        near = neighbour_offspring(parents, half, state.ideal, box, rng)
        return np.concatenate((near, pbest_offspring(parents, self.pop_size - half, 10, box, rng)))


class WithBoth(WithRunningClock, WithImtcmosMoves):
    pass


VARIANTS = {
    "as released": CCEMT,
    "running clock": WithRunningClock,
    "IMTCMO moves": WithImtcmosMoves,
    "both": WithBoth,
}


def main() -> None:
    parser = study_parser(__doc__, "runs/ccemt")
    parser.set_defaults(runs=10)
    options = parser.parse_args()
    run_study(VARIANTS, PROBLEMS, options.out, runs=options.runs, every=200_000, jobs=options.jobs)
    results = load(options.out).select(list(VARIANTS), runs=options.runs)
    means = pd.DataFrame({name: feasible_means(final_igds(results, name)) for name in VARIANTS})
    ratios = means.div(paper_means("ccemt"), axis=0)
    ratios.loc["geometric mean"] = gmean(ratios, nan_policy="omit")
    show(f"CCEMT's mean IGD over the paper's, {options.runs} runs", ratios)


if __name__ == "__main__":
    main()
