"""Measure `DesignProblem.predict` and `importance`: accuracy, honest errors, and a large log."""

import argparse
import math
import resource
import runpy
import shutil
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from common import show
from pymoo.core.variable import Real
from pymoo.optimize import minimize

from pymoo_rdex import DesignProblem, LogReal, RDExSurrogate

OPAMP = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "opamp.py"))


def ishigami(seed: int, n_rows: int, folder: Path) -> dict[str, float]:
    """The total indices of the Ishigami function (a = 7, b = 0.1), from random rows."""
    a, b = 7, 0.1
    variances = (1 + b * math.pi**4 / 5) ** 2 / 2, a**2 / 8, 8 * b**2 * math.pi**8 / 225
    known = np.array([variances[0] + variances[2], *variances[1:]]) / sum(variances)
    x1, x2, x3 = X = np.random.default_rng(seed).uniform(-math.pi, math.pi, (3, n_rows))
    y = np.sin(x1) * (1 + b * x3**4) + a * np.sin(x2) ** 2
    found = logged_problem(X.T, y[:, None], math.pi, folder).importance().iloc[0]
    return found.to_dict() | {"largest error": abs(found.iloc[:3] - known).max()}


def opamp(seed: int, n_rows: int, folder: Path) -> dict[str, float]:
    """After a run of RDExSurrogate, the share of new designs that lie within one error.

    The new designs are those of the front, with each real variable moved by a normal step whose
    deviation is 5% of its range, on its own scale.
    """
    problem, rng = OPAMP["opamp_problem"](log=folder / "log.csv"), np.random.default_rng(seed)
    minimize(problem, RDExSurrogate(), ("n_eval", n_rows), seed=seed)
    table = problem.table()
    front = table[table["front"] if table["front"].any() else table["status"] == "ok"]
    designs = front.sample(n_rows, replace=True, random_state=rng, ignore_index=True)
    for name, variable in problem.vars.items():
        if isinstance(variable, LogReal):
            low, high = variable.bounds
            factors = (high / low) ** rng.normal(0, 0.05, n_rows)
            designs[name] = (designs[name] * factors).clip(low, high)
    truth = pd.DataFrame(map(OPAMP["simulate"], designs[list(problem.vars)].to_dict("records")))
    found = problem.predict(designs)
    gaps = abs(found[truth.columns] - truth)
    shares = {
        name: (gaps[name] <= found[f"{name}_error"]).sum() / gaps[name].count() for name in gaps
    }
    return shares | {"all": np.mean(list(shares.values()))}


def large(seed: int, n_rows: int, folder: Path) -> dict[str, float]:
    """CPU seconds for 25 times the rows, 30 variables and 10 outputs, and 200 predictions."""
    rng, n_outputs = np.random.default_rng(seed), max(n_rows // 20, 1)
    X, weights = (
        rng.uniform(-1, 1, (25 * n_rows, 30)),
        rng.normal(size=(2, 30, n_outputs)) ** 3 / 10,
    )
    problem = logged_problem(X, np.sin(X @ weights[0]) + (X @ weights[1]) ** 2, 1, folder)
    start = time.process_time()
    problem.predict(pd.DataFrame(rng.uniform(-1, 1, (200, 30)), columns=list(problem.vars)))
    middle = time.process_time()
    problem.importance()
    seconds = {"predict": middle - start, "both": time.process_time() - start}
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds | {"peak MB": peak / (2**20 if sys.platform == "darwin" else 2**10)}


def logged_problem(X: np.ndarray, Y: np.ndarray, bound: float, folder: Path) -> DesignProblem:
    variables = {f"x{k + 1}": Real(bounds=(-bound, bound)) for k in range(X.shape[1])}
    names = [*variables, *(f"y{k + 1}" for k in range(Y.shape[1]))]
    pd.DataFrame(np.hstack((X, Y)), columns=names).to_csv(folder / "log.csv", index=False)
    return DesignProblem(None, variables, minimize=["y1"], log=folder / "log.csv")


def main() -> None:
    parts = {part.__name__: part for part in (ishigami, opamp, large)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--seeds", type=int, default=15, help="how many, from 101 on")
    parser.add_argument("--out", type=Path, default=Path("runs/insight"), help="for the logs")
    parser.add_argument("--tiny", action="store_true", help="only check that the script runs")
    options = parser.parse_args()
    n_seeds, n_rows = (1, 8) if options.tiny else (options.seeds, 200)
    warnings.simplefilter("ignore")  # some of the op-amp's simulations fail
    for name in options.parts:
        if name == "opamp" and shutil.which("ngspice") is None:
            print("\nngspice is not installed, so the op-amp is left out")
            continue
        rows = []
        for seed in range(101, 101 + n_seeds):
            folder = options.out / f"{name}-{n_rows}-{seed}"
            folder.mkdir(parents=True, exist_ok=True)
            rows.append(parts[name](seed, n_rows, folder))
            print(name, seed, pd.Series(rows[-1]).round(3).to_dict(), file=sys.stderr)
        title = parts[name].__doc__.splitlines()[0]
        show(title, pd.DataFrame(rows).agg(["median", "min", "max"]).T)


if __name__ == "__main__":
    main()
