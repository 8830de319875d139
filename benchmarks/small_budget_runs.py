"""The problems and solvers of small_budgets.py, and the errors of their stored runs."""

import time
import warnings
from collections.abc import Iterable
from contextlib import ExitStack
from functools import cache, partial
from pathlib import Path
from unittest.mock import patch

import designs
import moocore
import numpy as np
import pandas as pd
import peers
import problems
import rough
import small_budget_problems
from gp_sampler import FIRST_SEED, STORED
from groups import published_front
from pymoo.core.evaluator import Evaluator
from pymoo.core.variable import Real
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from small_budget_problems import NOISY, with_noise
from trials import igd_plus

from pymoo_rdex import DesignProblem, RDExPlus, RDExSurrogate
from pymoo_rdex.algorithms.surrogate import proposal


def static():
    """A distance from the front that is multiplied by a ripple of up to 90%."""

    def outputs(X):
        distance = abs(X[:, 1:] - 0.3).sum(1) * (1 + 0.9 * np.sin(1e4 * X.sum(1)))
        return {"F": np.c_[X[:, 0], 1 - X[:, 0] + distance]}

    return problems.Made(outputs, n_var=10, xl=0, xu=1)


ENGINEERING = ["welded_beam", "truss2d", "carside", "osy", "tnk", "srn", "bnh"]
MW = [f"MW{k}" for k in range(1, 15)]
DESIGNS = ["coil_spring", "water_resources", "i_beam", "tank", "tension_spring"]
PROBLEMS = {
    **small_budget_problems.PROBLEMS,
    **{name: partial(get_problem, name.lower()) for name in ENGINEERING + MW},
    **{name: getattr(designs, name) for name in DESIGNS},
    **{
        make.__name__: make
        for make in (problems.SteppedBeam, problems.plant, rough.gearbox, static)
    },
}
RIVAL = "pymoo-20"
ALGORITHMS = {
    "surrogate": lambda problem: RDExSurrogate(),
    "one-at-a-time": lambda problem: RDExSurrogate(batch_size=1),
    RIVAL: lambda problem: peers.pymoos_suggestion(problem, 20),
    "plus": lambda problem: RDExPlus(),
}
# RDExSurrogate without a part: the constants in its package that turn the part off.
ABLATIONS = {
    "no-learning": {"outputs._MOST_LEARNT": 0},
    "no-calibration": {"calibration.Calibration.corrected": lambda self, found: found},
    "no-offspring": {"proposal._MOST_OFFSPRING": 0},
    "no-optimism": {"prediction._OPTIMISM": 0.0},
    "no-smoothing": {"proposal._NOISY": np.inf},
}
# The parts that are meant for poor models can stand in for each other, so they also go together.
FEW_PARTS = "few-parts"
ABLATIONS[FEW_PARTS] = ABLATIONS["no-offspring"] | ABLATIONS["no-optimism"]
ABLATIONS[FEW_PARTS] |= {"proposal._PATIENCE": np.inf, "search._N_MUTANTS": 0}
_POOR_TRADE = 1e-4
_CELLS = {2: 2000, 3: 50}  # along each objective; 12 for more


def all_evaluated(algorithm, problem, evals: int, seed: int) -> np.ndarray:
    """The objectives in the order of evaluation, with NaN for a point that is not feasible."""
    batches = []

    def note(pop):
        F, G, H = (values.reshape(len(pop), -1).astype(float) for values in pop.get(*"FGH"))
        feasible = np.isfinite(F).all(1) & (G <= 0).all(1) & (abs(H) <= 1e-4).all(1)
        batches.append(np.where(feasible[:, None], F, np.nan))

    minimize(problem, algorithm, ("n_eval", evals), seed=seed, evaluator=Evaluator(callback=note))
    return np.vstack(batches)[:evals]


def chosen_under_noise(algorithm, exact, evals: int, seed: int) -> dict[str, np.ndarray]:
    """The true objectives of the front by `predict`, as in the manual, and of the observed one."""
    noisy = with_noise(exact, seed)

    def simulate(design):
        F, G = noisy.evaluate(np.array([*design.values()]))
        return {"f1": F[0], "f2": F[1], "g": G}

    variables = {f"x{k}": Real(bounds=pair) for k, pair in enumerate(np.c_[exact.xl, exact.xu])}
    limits = {"g": [0] * exact.n_ieq_constr}
    problem = DesignProblem(simulate, variables, minimize=["f1", "f2"], at_most=limits)
    minimize(problem, algorithm, ("n_eval", evals), seed=seed)
    table = problem.table().query("feasible")
    if table.empty:
        return dict.fromkeys(("F", "observed"), np.empty((0, 2)))
    true = exact.evaluate(table[list(variables)].to_numpy())[0]
    predicted = problem.predict(table)[["f1", "f2"]].to_numpy()
    return {"F": true[moocore.is_nondominated(predicted)], "observed": true[table["front"]]}


def run(label: str, name: str, evals: int, seed: int) -> dict[str, np.ndarray]:
    """Also the CPU time, and the probability of feasibility and the X of the models' points."""
    problem, chances, best_on_models = PROBLEMS[name](), [], proposal._best_on_models
    algorithm = ALGORITHMS["surrogate" if label in ABLATIONS else label](problem)

    def noting_chances(surrogate, *arguments):
        best = best_on_models(surrogate, *arguments)
        if name in small_budget_problems.PROBLEMS and name not in NOISY and len(best):
            chances.extend(np.c_[best.probability, (problem.evaluate(best.X)[1] <= 0).all(axis=1)])
        return best

    changes, start = (
        ABLATIONS.get(label, {}) | {"proposal._best_on_models": noting_chances},
        time.process_time(),
    )
    with ExitStack() as stack, warnings.catch_warnings(action="ignore"):
        for target, value in changes.items():
            stack.enter_context(patch(f"pymoo_rdex.algorithms.surrogate.{target}", value))
        if name in NOISY and label != "plus":
            found = chosen_under_noise(algorithm, problem, evals, seed)
        else:
            found = {"F": all_evaluated(algorithm, problem, evals, seed)}
    return found | {"seconds": time.process_time() - start, "chances": np.reshape(chances, (-1, 2))}


def feasible(F: np.ndarray) -> np.ndarray:
    return F[~np.isnan(F[:, 0])]


@cache
def gp_runs(name: str) -> pd.DataFrame:
    runs = pd.read_csv(STORED, keep_default_na=False).query("problem == @name")
    return runs.assign(F=[np.array(each.split(), float).reshape(-1, 2) for each in runs["front"]])


class Runs:
    """The runs in the folder `out`, with one file for each."""

    def __init__(self, out: Path, fronts: Path | None) -> None:
        self._out, self._fronts = out, fronts
        self._front = cache(self._reference_front)

    def _path(self, label: str, name: str, evals: int, seed: int) -> Path:
        return self._out / label / f"{name}-{evals}-{seed}.npz"

    def make(self, label: str, names: Iterable[str], evals: int, n_seeds: int) -> None:
        for seed in range(FIRST_SEED, FIRST_SEED + n_seeds):
            for name in names:
                if not (path := self._path(label, name, evals, seed)).exists():
                    found = run(label, name, evals, seed)
                    path.parent.mkdir(parents=True, exist_ok=True)
                    np.savez(path, **found)

    def read(self, label: str, name: str, evals: int, n_seeds: int, key: str = "F") -> list:
        seeds = range(FIRST_SEED, FIRST_SEED + n_seeds)
        return [np.load(self._path(label, name, evals, seed))[key] for seed in seeds]

    def errors(self, name: str, found: Iterable[np.ndarray]) -> list[float]:
        """IGD+; with one objective, the share by which the best value is missed."""
        if (front := self._front(name)).shape[1] > 1:
            return [igd_plus(feasible(F), front) for F in found]
        return [feasible(F).min(initial=np.inf) / front.item() - 1 for F in found]

    def _reference_front(self, name: str) -> np.ndarray:
        """The published front for MW; otherwise the best of all runs, evenly thinned."""
        if name in MW:
            return published_front(name, PROBLEMS[name](), self._fronts)
        if name == "static":
            return np.linspace((0, 1), (1, 0), 1000)
        found = [feasible(np.load(path)["F"]) for path in sorted(self._out.glob(f"*/{name}-*.npz"))]
        F = np.vstack([*found, *gp_runs(name)["F"]])
        if F.shape[1] == 1:
            return F.min(axis=0, keepdims=True)
        F = moocore.filter_dominated(F)
        for _ in range(2):  # a point with a tiny edge at a great cost would stretch the scale
            scaled = (F - F.min(axis=0)) / np.ptp(F, axis=0)
            F = F[moocore.is_nondominated(scaled + _POOR_TRADE * scaled.sum(1, keepdims=True))]
        cells = (F - F.min(axis=0)) / np.ptp(F, axis=0) * _CELLS.get(F.shape[1], 12)
        return F[np.unique(cells.astype(int), axis=0, return_index=True)[1]]
