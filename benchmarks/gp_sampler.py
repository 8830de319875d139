"""Runs of Optuna's GPSampler on the seven engineering problems, for small_budgets.py to read.

It needs `pip install optuna torch greenlet`, and nothing from this package. It resumes from --out.
"""

import argparse
import time
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from pymoo.core.problem import Problem
from pymoo.problems import get_problem

PROBLEMS = ("welded_beam", "truss2d", "carside", "osy", "tnk", "srn", "bnh")
EVALS, FIRST_SEED = 100, 1001


def run(problem: Problem, seed: int, max_seconds: float) -> tuple[np.ndarray, float]:
    """The objectives in order, with NaN for a point that is not feasible, and the CPU time."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    sampler = optuna.samplers.GPSampler(seed=seed, deterministic_objective=True)
    study = optuna.create_study(directions=["minimize"] * problem.n_obj, sampler=sampler)
    bounds = list(zip(*problem.bounds(), strict=True))
    rows, start = [], time.process_time()
    while len(rows) < EVALS and time.process_time() - start < max_seconds:
        trial = study.ask()
        x = np.array([trial.suggest_float(f"x{i}", *pair) for i, pair in enumerate(bounds)])
        with np.errstate(all="ignore"):
            f, g = problem.evaluate(x, return_values_of=["F", "G"])
        if np.isfinite(f).all() and np.isfinite(g).all():
            for i, value in enumerate(g):
                trial.set_constraint(f"g{i}", value)
            study.tell(trial, f.tolist())
        else:
            study.tell(trial, state=optuna.trial.TrialState.FAIL)
        rows.append(np.where(np.isfinite(f).all() and (g <= 0).all(), f, np.nan))
    return np.array(rows), time.process_time() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("runs/small-budgets"))
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--max-seconds", type=float, default=150, help="CPU time of one run")
    parser.add_argument("--tiny", action="store_true", help="only check that the script runs")
    options = parser.parse_args()

    if not (find_spec("optuna") and find_spec("torch")):
        print("GPSampler is left out: it needs `pip install optuna torch greenlet`")
        raise SystemExit(0 if options.tiny else 1)
    import torch

    torch.set_num_threads(1)
    if options.tiny:
        print(len(run(get_problem("srn"), FIRST_SEED, max_seconds=2)[0]), "evaluations")
        return
    for seed in range(FIRST_SEED, FIRST_SEED + options.runs):
        for name in PROBLEMS:
            path = options.out / "gp-sampler" / f"{name}-{EVALS}-{seed}.npz"
            if not path.exists():
                F, seconds = run(get_problem(name), seed, options.max_seconds)
                path.parent.mkdir(parents=True, exist_ok=True)
                np.savez(path, F=F, seconds=seconds)
                print(name, seed, len(F), f"{seconds:.0f} s", flush=True)


if __name__ == "__main__":
    main()
