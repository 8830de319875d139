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


class Outcome(NamedTuple):
    F: np.ndarray
    seconds: float  # of the processor, evaluations included


def solver_of(make_algorithm: Callable[[Problem], object]) -> Solver:
    def solve(problem: Problem, evals: int, seed: int) -> np.ndarray:
        F = minimize(problem, make_algorithm(problem), ("n_eval", evals), seed=seed).F
        return np.empty((0, problem.n_obj)) if F is None else F.astype(float)

    return solve


def _run(trial: Trial) -> None:
    if trial.solver is None:
        raise SystemExit(f"{trial.path} is missing")
    problem, start = trial.make_problem(), time.process_time()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        F = trial.solver(problem, trial.evals, trial.seed)
    trial.path.parent.mkdir(parents=True, exist_ok=True)
    partial = trial.path.with_suffix(".partial.npz")
    np.savez(partial, F=F, seconds=time.process_time() - start)
    partial.replace(trial.path)


def run_missing(trials: Iterable[Trial], jobs: int) -> None:
    Parallel(jobs)(delayed(_run)(trial) for trial in trials if not trial.path.exists())


def outcome(path: Path) -> Outcome:
    with np.load(path) as file:
        return Outcome(file["F"], float(file["seconds"]))


def igd_plus(F: np.ndarray, front: np.ndarray) -> float:
    """With objectives scaled to the front's range; infinite for a run with no feasible point."""
    if len(F) == 0:
        return np.inf
    span = np.ptp(front, axis=0)
    span[span == 0] = 1
    return moocore.igd_plus(F / span, front / span)
