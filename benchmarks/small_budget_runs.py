"""The problems and solvers of small_budgets.py, and the errors of their stored runs."""

from collections.abc import Iterable
from functools import cache, partial
from pathlib import Path

import designs
import moocore
import numpy as np
import peers
import problems
from groups import GROUPS, published_front
from pymoo.core.evaluator import Evaluator
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from trials import Trial, igd_plus, outcome, run_missing

from pymoo_rdex import RDExPlus, RDExSurrogate


def static():
    """A distance from the front that is multiplied by noise of up to 90%."""

    def outputs(X):
        distance = abs(X[:, 1:] - 0.3).sum(1) * (1 + 0.9 * np.sin(1e4 * X.sum(1)))
        return {"F": np.c_[X[:, 0], 1 - X[:, 0] + distance]}

    return problems.Made(outputs, n_var=10, xl=0, xu=1)


ENGINEERING, MW = list(GROUPS["engineering"].problems), list(GROUPS["mw"].problems)
DISCRETE = ["SteppedBeam", "plant"]
HELD_OUT = ["coil_spring", "water_resources", "i_beam", "tank", "tension_spring"]
PROBLEMS = {
    **{name: make for group in GROUPS.values() for name, make in group.problems.items()},
    **{name: getattr(designs, name) for name in HELD_OUT},
    "static": static,
}
RIVAL = "pymoo-20"
ALGORITHMS = {
    "surrogate": lambda problem: RDExSurrogate(),
    "one-at-a-time": lambda problem: RDExSurrogate(batch_size=1),
    RIVAL: lambda problem: peers.pymoos_suggestion(problem, 20),
    "plus": lambda problem: RDExPlus(),
}
FIRST_SEED = 1001  # tuning used none of these
_POOR_TRADE = 1e-4
_CELLS = {2: 2000, 3: 50}  # along each objective; 12 for more


def all_evaluated(algorithm: str, problem, evals: int, seed: int) -> np.ndarray:
    """The objectives in the order of evaluation, with NaN for a point that is not feasible."""
    batches = []

    def note(pop):
        F, G, H = (values.reshape(len(pop), -1).astype(float) for values in pop.get(*"FGH"))
        feasible = np.isfinite(F).all(1) & (G <= 0).all(1) & (abs(H) <= 1e-4).all(1)
        batches.append(np.where(feasible[:, None], F, np.nan))

    made, evaluator = ALGORITHMS[algorithm](problem), Evaluator(callback=note)
    minimize(problem, made, ("n_eval", evals), seed=seed, evaluator=evaluator)
    return np.vstack(batches)[:evals]


def feasible(F: np.ndarray) -> np.ndarray:
    return F[~np.isnan(F[:, 0])]


class Runs:
    """The runs in the folder `out`, with one file for each."""

    def __init__(self, out: Path, fronts: Path | None) -> None:
        self.out, self._fronts = out, fronts
        self.front = cache(self._front)

    def path(self, algorithm: str, name: str, evals: int, seed: int) -> Path:
        if algorithm in ("surrogate", "one-at-a-time"):
            algorithm += f"-revision-{RDExSurrogate.revision}"
        return self.out / algorithm / f"{name}-{evals}-{seed}.npz"

    def make(self, algorithm: str, names: Iterable[str], evals: int, n_seeds: int) -> None:
        solver = partial(all_evaluated, algorithm)
        trials = [
            Trial(solver, PROBLEMS[name], evals, seed, self.path(algorithm, name, evals, seed))
            for seed in range(FIRST_SEED, FIRST_SEED + n_seeds)
            for name in names
        ]
        if not all(trial.path.exists() for trial in trials):
            solver(get_problem("tnk"), 100, 0)  # loads the compiled kernels before any is timed
            run_missing(trials, jobs=1)

    def has(self, algorithm: str, names: Iterable[str], evals: int, n_seeds: int) -> bool:
        last_seed = FIRST_SEED + n_seeds - 1
        return all(self.path(algorithm, name, evals, last_seed).exists() for name in names)

    def read(self, algorithm: str, name: str, evals: int, n_seeds: int) -> list:
        seeds = range(FIRST_SEED, FIRST_SEED + n_seeds)
        return [outcome(self.path(algorithm, name, evals, seed)) for seed in seeds]

    def error(self, name: str, F: np.ndarray) -> float:
        """IGD+; with one objective, the share by which the best value is missed."""
        front = self.front(name)
        if front.shape[1] > 1:
            return igd_plus(feasible(F), front)
        return feasible(F).min(initial=np.inf) / front.item() - 1

    def errors(
        self, algorithm: str, name: str, evals: int, n_seeds: int, after: int | None = None
    ) -> np.ndarray:
        runs = self.read(algorithm, name, evals, n_seeds)
        return np.array([self.error(name, run.F[:after]) for run in runs])

    def _front(self, name: str) -> np.ndarray:
        """The published front for MW; otherwise the best of all runs, evenly thinned."""
        if name in MW:
            return published_front(name, PROBLEMS[name](), self._fronts)
        if name == "static":
            return np.linspace((0, 1), (1, 0), 1000)
        paths = sorted(self.out.glob(f"*/{name}-*[0-9].npz"))
        F = np.vstack([feasible(outcome(path).F) for path in paths])
        if F.shape[1] == 1:
            return F.min(axis=0, keepdims=True)
        F = moocore.filter_dominated(F)
        for _ in range(2):  # a point with a tiny edge at a great cost would stretch the scale
            scaled = (F - F.min(axis=0)) / np.ptp(F, axis=0)
            F = F[moocore.is_nondominated(scaled + _POOR_TRADE * scaled.sum(1, keepdims=True))]
        cells = (F - F.min(axis=0)) / np.ptp(F, axis=0) * _CELLS.get(F.shape[1], 12)
        return F[np.unique(cells.astype(int), axis=0, return_index=True)[1]]
