"""Measure `DesignProblem`: its workers, its log, cheap and partial outputs, and `LogReal`."""

import argparse
import io
import itertools
import math
import multiprocessing
import random
import runpy
import shutil
import tempfile
import time
import warnings
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path

import moocore
import numpy as np
import pandas as pd
from pymoo.core.variable import Choice, Real
from pymoo.optimize import minimize
from pymoo.problems import get_problem

from pymoo_rdex import DesignProblem, RDExPlus, RDExSurrogate

N_WORKERS = 8
BEAM = get_problem("welded_beam")
OPAMP = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "opamp.py"))


def show(title, rows):
    table = pd.DataFrame(rows).to_string(index=False, float_format=lambda value: f"{value:.3g}")
    print(f"\n{title}\n{table}", flush=True)


def hypervolumes(fronts):
    """Of each front, as a share of that of all fronts together. None is a run without one."""
    pooled = moocore.filter_dominated(np.vstack([F for F in fronts if F is not None] or [[0, 0]]))
    reference = pooled.max(axis=0) + 0.1 * np.ptp(pooled, axis=0) + 1e-12
    volume = partial(moocore.hypervolume, ref=reference)
    return [0.0 if F is None else volume(F) / volume(pooled) for F in fronts]


def slow_beam(design, scale):
    time.sleep(scale * random.Random(str(design)).uniform(0.2, 3))
    F, G = BEAM.evaluate(np.array(list(design.values())))
    return {"cost": F[0], "deflection": F[1]} | {f"g{k}": g for k, g in enumerate(G)}


def busy_workers(seeds, n_evals, scale):
    """The share of the wall-clock time, start and end included, in which a worker simulates."""
    rows, fronts = [], []
    for seed in seeds:
        for asynchronous in True, False:
            problem = DesignProblem(
                partial(slow_beam, scale=scale),
                vars={f"x{k}": Real(bounds=(BEAM.xl[k], BEAM.xu[k])) for k in range(BEAM.n_var)},
                minimize=["cost", "deflection"],
                at_most={f"g{k}": 0 for k in range(BEAM.n_ieq_constr)},
                workers=N_WORKERS,
            )
            start, algorithm = time.perf_counter(), RDExSurrogate(asynchronous=asynchronous)
            fronts.append(minimize(problem, algorithm, ("n_eval", n_evals), seed=seed).F)
            seconds = time.perf_counter() - start
            busy = problem.table()["seconds"].sum() / (N_WORKERS * seconds)
            rows.append({"asynchronous": asynchronous, "seconds": seconds, "busy": busy})
    runs = pd.DataFrame(rows).assign(hypervolume=hypervolumes(fronts))
    summary = runs.groupby("asynchronous").agg(["median", "min"]).reset_index()
    show(f"The welded beam on {N_WORKERS} workers that sleep", summary)


def trivial(design):
    return {"f": design["x0"], "g": 1 - design["x0"] + sum(design.values()), "c": design["x1"]}


def own_time(folder, n_evals):
    rows = []
    for log, budget in (None, 500), (None, n_evals), (folder / "trivial.csv", n_evals):
        variables = {f"x{k}": Real(bounds=(0, 1)) for k in range(10)}
        question = {"minimize": ["f", "g"], "at_least": {"c": 0.1}}
        problem = DesignProblem(trivial, variables, **question, log=log)
        starts = np.array([time.process_time(), time.perf_counter()])
        minimize(problem, RDExPlus(), ("n_eval", budget), seed=1)
        cpu, wall = 1000 * ([time.process_time(), time.perf_counter()] - starts) / budget
        rows.append(
            {"log": bool(log), "rows": len(problem.table()), "CPU": cpu, "wall-clock": wall}
        )
    # The first run loads the compiled code.
    show("Milliseconds for an evaluation of a trivial function, RDExPlus included", rows[1:])


def wide_problem(log):
    variables = {f"x{k}": Real(bounds=(0, 1)) for k in range(16)}
    return DesignProblem(
        lambda design: {f"y{k}": math.sin(design[f"x{k}"]) for k in range(10)},
        variables,
        minimize=["y0", "y1"],
        at_most={f"y{k}": 0.8 for k in range(2, 10)},
        log=log,
    )


def open_log(log, method):
    """In a new process, whose peak memory includes Python and the libraries."""
    problem, starts = wide_problem(log), np.array([time.process_time(), time.perf_counter()])
    with redirect_stdout(io.StringIO()):
        getattr(problem, method)()
    cpu, wall = [time.process_time(), time.perf_counter()] - starts
    problem.stop()
    status = Path("/proc/self/status")  # Linux only
    peak = float(status.read_text().split("VmHWM:")[1].split()[0]) if status.exists() else math.nan
    return {"CPU s": cpu, "wall-clock s": wall, "peak MB": peak * 1024 / 1e6}


def large_logs(folder, sizes):
    rows, log, n_written = [], folder / "large.csv", 0
    for size in sizes:
        wide_problem(log).evaluate(np.random.default_rng(size).random((size - n_written, 16)))
        n_written = size
        for purpose, method in ("a run", "logged_results"), ("table()", "table"):
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                rows.append({"rows": size, "for": purpose} | pool.apply(open_log, (log, method)))
    show("Opening a log of 30 columns", rows)


def opamp_problem(scale):
    """The op-amp with `LogReal`, or on a linear scale."""
    problem = OPAMP["opamp_problem"]()
    if scale == "linear":
        problem.vars = {
            name: variable if isinstance(variable, Choice) else Real(bounds=variable.bounds)
            for name, variable in problem.vars.items()
        }
    return problem


def opamp(seeds, n_evals):
    if shutil.which("ngspice") is None:
        print("\nThe op-amp is left out, since ngspice is not on the PATH.")
        return
    rows, fronts = [], []
    for scale in "LogReal", "linear":
        for seed in seeds:
            problem = opamp_problem(scale)
            fronts.append(minimize(problem, RDExSurrogate(), ("n_eval", n_evals), seed=seed).F)
            fastest = problem.table().query("feasible and power_mw <= 1")["ugf_mhz"].max()
            is_feasible = fronts[-1] is not None
            rows.append({"scale": scale, "feasible": is_feasible, "MHz within 1 mW": fastest})
    # Both objectives span decades, and so would hide all but one end of the front.
    logarithms = [F if F is None else np.log(abs(F)) * [1, -1] for F in fronts]
    runs = pd.DataFrame(rows).fillna(0).assign(hypervolume=hypervolumes(logarithms))
    spread = ["median", "min", "max"]
    measures = {"feasible": "sum", "MHz within 1 mW": spread, "hypervolume": spread}
    show("The op-amp", runs.groupby("scale").agg(measures).reset_index())


def mixture(seeds, n_evals):
    """Find the blend that has given properties, which depend on its parts through a tanh."""
    rows = []
    for n_parts, seed in itertools.product((5, 7, 10), seeds):
        random_state = np.random.default_rng([n_parts, seed])
        effects = random_state.normal(size=(n_parts, n_parts))
        wanted = np.tanh(random_state.dirichlet(np.ones(n_parts)) @ effects)

        def misfit(blends, effects=effects, wanted=wanted):
            return ((np.tanh(blends @ effects) - wanted) ** 2).sum(axis=-1)

        problem = DesignProblem(
            lambda design, misfit=misfit: {"misfit": misfit(np.array([*design.values()]))},
            {f"x{k}": Real(bounds=(0, 1)) for k in range(n_parts)},
            cheap=lambda design: {"total": sum(design.values())},
            minimize=["misfit"],
            equal_to={"total": 1},
        )
        minimize(problem, RDExSurrogate(), ("n_eval", n_evals), seed=seed)
        table, blends = problem.table(), random_state.dirichlet(np.ones(n_parts), n_evals)
        errors = {"RDExSurrogate": table["misfit"].min(), "random blends": misfit(blends).min()}
        rows.append({"parts": n_parts, **errors, "|sum - 1|": abs(table["total"] - 1).max()})
    measures = {"RDExSurrogate": "median", "random blends": "median", "|sum - 1|": "max"}
    show("A mixture: least misfit", pd.DataFrame(rows).groupby("parts").agg(measures).reset_index())


def small_ball(seeds, n_evals):
    """Six variables, of whose box a ball of radius 0.2, or 0.03%, is feasible."""
    rows = []
    for outside, seed in itertools.product(("all outputs", "NaN objective", "all NaN"), seeds):
        centre = np.random.default_rng(seed).uniform(0.25, 0.75, 6)

        def simulate(design, centre=centre, outside=outside):
            distance = math.dist(design.values(), centre)
            outputs = {"cost": sum(design.values()), "distance": distance}
            skipped = {"all outputs": [], "NaN objective": ["cost"], "all NaN": outputs}[outside]
            return outputs | dict.fromkeys(skipped if distance > 0.2 else [], math.nan)

        variables = {f"x{k}": Real(bounds=(0, 1)) for k in range(6)}
        problem = DesignProblem(simulate, variables, minimize=["cost"], at_most={"distance": 0.2})
        minimize(problem, RDExSurrogate(), ("n_eval", n_evals), seed=seed)
        n_feasible = problem.table()["feasible"].sum()
        rows.append({"outside": outside, "feasible runs": n_feasible > 0, "designs": n_feasible})
    runs = pd.DataFrame(rows).groupby("outside")
    show("A small ball", runs.agg({"feasible runs": "sum", "designs": "median"}).reset_index())


def box_beam(design):
    """A steel cantilever of 1 m with a hollow section in mm, under 2 kN at its tip."""
    w, h, flange, web = design.values()
    area = w * h - (w - 2 * web) * (h - 2 * flange)
    inertia = (w * h**3 - (w - 2 * web) * (h - 2 * flange) ** 3) / 12
    return {"mass": 7.85e-3 * area, "sag": 2e12 / (6.3e5 * inertia), "stress": 1e6 * h / inertia}


def cheap_mass(seeds, n_evals):
    def outputs(*names):
        return lambda design: {name: box_beam(design)[name] for name in names}

    sizes = {"w": (20, 80), "h": (30, 150), "flange": (1, 9), "web": (1, 9)}
    ways = {
        "cheap": {"simulate": outputs("sag", "stress"), "cheap": outputs("mass")},
        "simulated": {"simulate": box_beam},
    }
    rows, fronts = [], []
    for way, seed in itertools.product(ways, seeds):
        problem = DesignProblem(
            **ways[way],
            vars={name: Real(bounds=bounds) for name, bounds in sizes.items()},
            minimize=["mass", "sag"],
            at_most={"stress": 120},
        )
        F = minimize(problem, RDExSurrogate(), ("n_eval", n_evals), seed=seed).F
        fronts.append(F if F is None else np.log(F))
        rows.append({"the mass is": way})
    runs = pd.DataFrame(rows).assign(hypervolume=hypervolumes(fronts))
    show("A beam", runs.groupby("the mass is").agg(["median", "min", "max"]).reset_index())


def main():
    parts = "workers", "own-time", "logs", "mixture", "ball", "beam", "opamp"
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--seeds", type=int, default=15, help="how many")
    parser.add_argument("--first-seed", type=int, default=101)
    parser.add_argument("--tiny", action="store_true", help="only check that the script runs")
    options = parser.parse_args()
    tiny = options.tiny
    seeds = range(options.first_seed, options.first_seed + (1 if tiny else options.seeds))
    warnings.filterwarnings("ignore", ".*(failed|NaN|no feasible)")
    with tempfile.TemporaryDirectory() as folder:
        if "workers" in options.parts:
            busy_workers(seeds[:5], *((20, 0.01) if tiny else (200, 1)))
        if "own-time" in options.parts:
            own_time(Path(folder), 500 if tiny else 20000)
        if "logs" in options.parts:
            large_logs(Path(folder), [100] if tiny else [25000, 50000, 100000])
        if "mixture" in options.parts:
            mixture(seeds, 6 if tiny else 50)
        if "ball" in options.parts:
            small_ball(seeds, 6 if tiny else 60)
        if "beam" in options.parts:
            cheap_mass(seeds, 10 if tiny else 30)
        if "opamp" in options.parts:
            opamp(seeds, 10 if tiny else 200)


if __name__ == "__main__":
    main()
