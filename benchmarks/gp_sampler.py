"""Runs of Optuna's GPSampler with its defaults, for small_budgets.py to read.

It needs `pip install optuna torch greenlet`. It adds the runs that --out lacks: for each, the true
objectives of the feasible designs that the study reports as its front.
"""

import argparse
import time
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

import moocore
import numpy as np
import pandas as pd
from small_budget_problems import NOISY, PROBLEMS, with_noise

STORED = Path(__file__).parent / "data" / "gp_sampler.csv"
EVALS, FIRST_SEED = 100, 1001


def run(name: str, seed: int, evals: int) -> dict[str, object]:
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    exact = PROBLEMS[name]()
    problem = with_noise(exact, seed) if name in NOISY else exact
    sampler = optuna.samplers.GPSampler(seed=seed)
    study = optuna.create_study(directions=["minimize"] * problem.n_obj, sampler=sampler)
    bounds = list(zip(*problem.bounds(), strict=True))
    observed, true, start = [], [], time.process_time()
    for _ in range(evals):
        trial = study.ask()
        x = np.array([trial.suggest_float(f"x{i}", *pair) for i, pair in enumerate(bounds)])
        f, g = problem.evaluate(x)
        for i, value in enumerate(g):
            trial.set_constraint(f"g{i}", value)
        study.tell(trial, f.tolist())
        if (g <= 0).all():
            observed.append(f)
            true.append(exact.evaluate(x)[0])
    front = np.array(true)[moocore.is_nondominated(observed)] if true else np.empty(0)
    return {
        "problem": name,
        "seed": seed,
        "optuna": version("optuna"),
        "torch": version("torch"),
        "seconds": round(time.process_time() - start, 1),
        "feasible": len(true),
        "front": " ".join(f"{value:.6g}" for value in front.flat),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=STORED)
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--tiny", action="store_true", help="only check that the script runs")
    options = parser.parse_args()

    if not (find_spec("optuna") and find_spec("torch")):
        print("GPSampler is left out: it needs `pip install optuna torch greenlet`")
        raise SystemExit(0 if options.tiny else 1)
    import torch

    torch.set_num_threads(1)
    if options.tiny:
        print(run("noisy_bnh", FIRST_SEED, 12))
        return
    rows = pd.read_csv(options.out, dtype=str).to_dict("records") if options.out.exists() else []
    done = {(row["problem"], int(row["seed"])) for row in rows}
    for seed in range(FIRST_SEED, FIRST_SEED + options.runs):
        for name in PROBLEMS:
            if (name, seed) not in done:
                rows.append(run(name, seed, EVALS))
                pd.DataFrame(rows).to_csv(options.out, index=False)
                print(name, seed, rows[-1]["seconds"], "s", flush=True)


if __name__ == "__main__":
    main()
