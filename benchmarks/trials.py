"""Seeded runs of any solver, each kept in a file so that a script resumes, and their errors."""

import time
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

import moocore
import numpy as np
from joblib import Parallel, delayed
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

# From a problem, a budget and a seed to the objectives of the feasible points returned.
Solver = Callable[[Problem, int, int], np.ndarray]


class Trial(NamedTuple):
    solver: Solver | None  # None if the run was made elsewhere
    make_problem: Callable[[], Problem]
    evals: int
    seed: int
    path: Path
    all_evaluated: bool = False  # keep the best of all evaluated points, and not those returned


class Outcome(NamedTuple):
    F: np.ndarray
    seconds: float  # of the processor, evaluations included
    n_returned: int  # points with distinct objectives


def solver_of(make_algorithm: Callable[[Problem], object]) -> Solver:
    def solve(problem: Problem, evals: int, seed: int) -> np.ndarray:
        F = minimize(problem, make_algorithm(problem), ("n_eval", evals), seed=seed).F
        return np.empty((0, problem.n_obj)) if F is None else F.astype(float)

    return solve


def _record_feasible(problem: Problem) -> list[np.ndarray]:
    """A list that will get the objectives of the feasible points of each batch."""
    batches = []

    def record(X: np.ndarray, out: dict[str, np.ndarray]) -> None:
        batches.append(out["F"][(out["G"] <= 0).all(axis=1) & np.isfinite(out["F"]).all(axis=1)])

    problem.callback = record
    return batches


def _run(trial: Trial) -> None:
    if trial.solver is None:
        raise SystemExit(f"{trial.path} is missing")
    problem, start = trial.make_problem(), time.process_time()
    feasible = _record_feasible(problem) if trial.all_evaluated else None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        F = trial.solver(problem, trial.evals, trial.seed)
    seconds, n_returned = time.process_time() - start, len(np.unique(F, axis=0))
    if feasible and len(F):
        F = moocore.filter_dominated(np.vstack(feasible))
    trial.path.parent.mkdir(parents=True, exist_ok=True)
    partial = trial.path.with_suffix(".partial.npz")
    np.savez(partial, F=F, seconds=seconds, n_returned=n_returned)
    partial.replace(trial.path)


def run_missing(trials: Iterable[Trial], jobs: int) -> None:
    Parallel(jobs)(delayed(_run)(trial) for trial in trials if not trial.path.exists())


def outcome(path: Path) -> Outcome:
    with np.load(path) as file:
        n_returned = file.get("n_returned", len(file["F"]))
        return Outcome(file["F"], float(file["seconds"]), int(n_returned))


def igd_plus(F: np.ndarray, front: np.ndarray) -> float:
    """With objectives scaled to the front's range; infinite for a run with no feasible point."""
    if len(F) == 0:
        return np.inf
    span = np.ptp(front, axis=0)
    span[span == 0] = 1
    return moocore.igd_plus(F / span, front / span)
