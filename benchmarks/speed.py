"""Time and memory, as ratios to a peer in the same run. Use an otherwise idle machine.

Times are CPU seconds, after compiling unless that is what is measured. The contenders take turns,
with a new seed in each round, and each figure is the median of the rounds.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from importlib.util import find_spec
from inspect import isfunction
from itertools import product
from pathlib import Path
from subprocess import PIPE

import moocore
import numpy as np
import pandas as pd
from common import show
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize
from scipy.optimize import Bounds
from threadpoolctl import threadpool_limits

from pymoo_rdex import SDC, EpsilonSurvival, RDExCMOP, RDExMating, RDExPlus, rivals
from pymoo_rdex.study import TraceRecorder, load, run_study

ROOT = Path(__file__).parents[1]

_FRESH_PROCESS = """
import resource, sys
from pymoo.optimize import minimize
import pymoo_rdex
algorithm = getattr(pymoo_rdex, sys.argv[1])()
minimize(pymoo_rdex.SDC(3), algorithm, ("n_eval", int(sys.argv[2])), seed=1)
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20  # bytes, on macOS
if sys.platform == "linux":  # there, ru_maxrss starts from the parent's
    peak = int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) / 2**10
print(peak)
"""

# Serves `checkout`: each line of input starts a run, or times 20 more generations of it.
_IN_TURNS = """
import sys, time
from pymoo_rdex import SDC, RDExCMOP
for line in sys.stdin:
    start = time.process_time()
    if line.strip():
        k, budget, seed = map(int, line.split())
        run = RDExCMOP().setup(SDC(k), termination=("n_eval", budget), seed=seed)
    for _ in range(20):
        if run.has_next():
            run.next()
    print(time.process_time() - start, flush=True)
"""

# Takes a problem, a budget and a seed. Returns the variables of its answer, if it has one.
Solver = Callable[[SDC, int, int], np.ndarray | None]


def through_pymoo(make: Callable[[], object]) -> Solver:
    return lambda problem, budget, seed: minimize(problem, make(), ("n_eval", budget), seed=seed).X


def fcmaes_mode(problem: SDC, budget: int, seed: int) -> np.ndarray:
    from fcmaes.modecpp import MODE_C

    bounds, rng = Bounds(problem.xl, problem.xu), np.random.default_rng(seed)
    mode = MODE_C(problem.n_obj, problem.n_ieq_constr, bounds, popsize=100, rg=rng)
    for _ in range(budget // 100):
        mode.tell(np.hstack(problem.evaluate(mode.ask())))
    return mode.population()


def evaluations_alone(problem: SDC, budget: int, seed: int) -> None:
    batches = np.random.default_rng(seed).random((10, 100, problem.n_var))
    for i in range(budget // 100):
        problem.evaluate(batches[i % 10])


def igd_of(problem: SDC, X: np.ndarray | None) -> float:
    """Of the feasible, non-dominated points; infinite without any."""
    if X is None:
        return np.inf
    F, G = problem.evaluate(X)
    F = F[(G <= 0).all(axis=1)]
    return moocore.igd(moocore.filter_dominated(F), problem.pareto_front()) if len(F) else np.inf


def race(solvers: Mapping[str, Solver], problem: SDC, budget: int, rounds: int) -> pd.DataFrame:
    """Each solver's seconds, their ratio to the first solver's in the same round, and its IGD."""
    for name, solve in solvers.items():
        if name != "NSGA2":  # it compiles nothing; some of our kernels are first needed late
            solve(problem, budget, 0)
    rows = []
    for seed in range(1, rounds + 1):
        peer = None
        for name, solve in solvers.items():
            start = time.process_time()
            X = solve(problem, budget, seed)
            seconds = time.process_time() - start
            peer = peer or seconds
            rows.append((name, seconds, seconds / peer, igd_of(problem, X)))
    table = pd.DataFrame(rows, columns=["", "seconds", "ratio", "IGD"])
    return table.groupby("", sort=False).median()


def native(options: argparse.Namespace) -> None:
    """Against fcmaes's MODE, which is C++."""
    if find_spec("fcmaes") is None:
        print('\nfcmaes is not installed, so its part is left out: pip install ".[bench]"')
        return
    solvers = {"fcmaes": fcmaes_mode} | _in_pymoo(RDExCMOP, RDExPlus)
    tables = {f"SDC{k}": race(solvers, SDC(k), options.evals, options.rounds) for k in (3, 8, 15)}
    table = pd.concat(tables)
    show("Against fcmaes", table)
    show("Mean ratio of the time to fcmaes's", table["ratio"].groupby(level=1, sort=False).mean())


def algorithms(options: argparse.Namespace) -> None:
    """Every algorithm against pymoo's NSGA-II, which is so slow that there is one round."""
    ours = _in_pymoo(RDExCMOP, RDExPlus, *(getattr(rivals, name) for name in rivals.__all__))
    table = race(_in_pymoo(NSGA2) | ours, SDC(3), options.evals, rounds=1)
    table["times as fast"] = 1 / table.pop("ratio")
    show("Against NSGA-II on SDC3", table)


def sizes(options: argparse.Namespace) -> None:
    """A large population, and many variables."""
    tables = {}
    for case, (n, n_var) in {"population 1000": (1000, 30), "300 variables": (100, 300)}.items():
        solvers = _in_pymoo(NSGA2, RDExCMOP, RDExPlus, pop_size=n)
        tables[case] = race(solvers, SDC(3, n_var), options.evals // 5, options.rounds)
    table = pd.concat(tables).drop(columns="IGD")
    table["times as fast"] = 1 / table.pop("ratio")
    show(f"{options.evals // 5} evaluations of SDC3", table)


def processes(options: argparse.Namespace) -> None:
    """A whole process with an empty cache, and the next one."""
    budgets = {"RDExCMOP": options.evals, "RDExPlus": options.evals, "RDExSurrogate": 100}
    rows = []
    for _ in range(options.rounds):
        for name, budget in budgets.items():
            with tempfile.TemporaryDirectory() as cache:
                first, first_peak = _process(name, budget, cache)
                cached, peak = _process(name, budget, cache)
            rows.append((name, first, cached, first / cached, first_peak, peak))
    names = ["", "first seconds", "next seconds", "ratio", "first MB", "next MB"]
    show("A process on SDC3", pd.DataFrame(rows, columns=names).groupby("", sort=False).median())


def memory(options: argparse.Namespace) -> None:
    """Whether memory grows with the budget."""
    peaks = {}
    for name in "RDExCMOP", "RDExPlus":
        _process(name, 5 * options.evals)  # compiles
        peaks[name] = {n: _process(name, n)[1] for n in (options.evals, 5 * options.evals)}
    show("Peak MB by budget", pd.DataFrame(peaks))


def tracing(options: argparse.Namespace) -> None:
    """What a study's trace adds to a run."""
    solvers = _in_pymoo(RDExCMOP) | {
        "traced": through_pymoo(lambda: RDExCMOP(callback=TraceRecorder()))
    }
    show("RDExCMOP on SDC3", race(solvers, SDC(3), options.evals, options.rounds))


def subclasses(options: argparse.Namespace) -> None:
    """Operators whose public methods, or whose `_do`, only call `super()`."""

    def subclass(base: type, names: list[str]) -> type:
        def method(name: str) -> Callable[..., object]:
            return lambda self, *args, **kwargs: getattr(super(cls, self), name)(*args, **kwargs)

        cls = type("Subclass", (base,), {name: method(name) for name in names})
        return cls

    def with_overridden(is_wanted: Callable[[str], bool]) -> RDExCMOP:
        mating, survival = (
            subclass(base, [n for n, f in vars(base).items() if isfunction(f) and is_wanted(n)])()
            for base in (RDExMating, EpsilonSurvival)
        )
        return RDExCMOP(mating=mating, survival=survival)

    rows = {}
    for k, seed in product((3, 8, 15), range(options.rounds + 1)):
        runs = {"default": RDExCMOP(), "steps": with_overridden(lambda name: name[0] != "_")}
        if seed <= 1 and k == 3:  # it is slow
            runs["_do"] = with_overridden(lambda name: name == "_do")
        seconds = pd.Series(0.0, list(runs))
        for run in runs.values():
            run.setup(SDC(k), termination=("n_eval", options.evals if seed else 300), seed=seed)
        while runs["default"].has_next():  # short turns, since the machine's speed drifts
            for name, run in runs.items():
                start = time.process_time()
                for _ in range(20):
                    if run.has_next():
                        run.next()
                seconds[name] += time.process_time() - start
        if seed:  # the first round compiles
            rows[f"SDC{k}", seed] = seconds / seconds["default"]
    table = pd.DataFrame(rows).T.groupby(level=0, sort=False).median()
    show("Ratio of the time to that of the default operators", table)


def checkout(options: argparse.Namespace) -> None:
    """RDExCMOP here and in the checkout that --other names, such as an earlier release."""

    def seconds(process: subprocess.Popen, line: str) -> float:
        print(line, file=process.stdin, flush=True)
        return float(process.stdout.readline())

    command, ratios = [sys.executable, "-Wignore", "-c", _IN_TURNS], {}
    start = partial(subprocess.Popen, command, stdin=PIPE, stdout=PIPE, text=True)
    with start(cwd=ROOT) as here, start(cwd=options.other) as other:
        for k, seed in product((3, 8, 15), range(options.rounds + 1)):
            lines = [f"{k} {options.evals} {seed}", *[""] * (options.evals // 2000)]
            totals = np.sum([[seconds(each, line) for each in (here, other)] for line in lines], 0)
            if seed:  # the first round compiles
                ratios[f"SDC{k}", seed] = totals[0] / totals[1]
    table = pd.Series(ratios).groupby(level=0, sort=False).median()
    show(f"Ratio of the time to that in {options.other}", table)


def jobs(options: argparse.Namespace) -> None:
    """Wall time of a study on one job and on two."""
    walls = []
    for n_jobs, runs in (1, 1), (1, 40), (2, 40):  # the first compiles
        with tempfile.TemporaryDirectory() as folder:
            start = time.perf_counter()
            run_study("rdex", "sdc3", folder, runs=runs, evals=options.evals, jobs=n_jobs)
            walls.append(time.perf_counter() - start)
    print(f"\n40 runs: two jobs are {walls[1] / walls[2]:.2f} times as fast as one")


def complexity(options: argparse.Namespace) -> None:
    """The competition's T1 and T2: means over the problems, for 10000 evaluations."""
    solvers = {"T1": evaluations_alone} | _in_pymoo(RDExCMOP, RDExPlus)
    budget = min(options.evals, 10_000)
    t2 = sum(race(solvers, SDC(k), budget, options.rounds)["seconds"] for k in range(1, 16)) / 15
    t1 = t2.pop("T1")
    show("Complexity", pd.DataFrame({"T1": t1, "T2": t2, "(T2 − T1)/T1": (t2 - t1) / t1}))


def problems(options: argparse.Namespace) -> None:
    """Wall time of one traced run on each problem, two at a time. It takes several minutes."""
    for k in range(1, 16):
        minimize(SDC(k), RDExCMOP(), ("n_eval", options.evals), seed=1, callback=TraceRecorder())
    with tempfile.TemporaryDirectory() as folder:
        run_study(["nsga2", "rdex"], "sdc1-15", folder, runs=1, evals=options.evals, jobs=2)
        results = load(folder)
    table = results.final_values().pivot_table("seconds", "problem", "algorithm")
    table["times as fast"] = table["nsga2"] / table["rdex"]
    show("Seconds of a traced run", table.loc[results.problems])


def _in_pymoo(*classes: type, **settings: int) -> dict[str, Solver]:
    return {cls.__name__: through_pymoo(partial(cls, **settings)) for cls in classes}


def _process(name: str, budget: int, cache: str | None = None) -> tuple[float, float]:
    """Seconds from start to exit, and peak MB."""
    settings = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    if cache:
        settings["NUMBA_CACHE_DIR"] = cache
    command, before = (
        [sys.executable, "-Wignore", "-c", _FRESH_PROCESS, name, str(budget)],
        os.times(),
    )
    peak = float(subprocess.check_output(command, env=settings))
    after = os.times()
    seconds = after.children_user - before.children_user
    return seconds + after.children_system - before.children_system, peak


def main() -> None:
    headline = [native, algorithms, sizes, processes]
    others = [memory, tracing, subclasses, checkout, jobs, complexity, problems]
    parts = {part.__name__: part for part in headline + others}
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog="\n".join(f"{name:12}{part.__doc__}" for name, part in parts.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    default = [part.__name__ for part in headline]
    parser.add_argument(
        "--parts",
        nargs="+",
        choices=parts,
        default=default,
        metavar="PART",
        help="default: the first four",
    )
    parser.add_argument("--rounds", type=int, choices=range(1, 32), default=3, metavar="N")
    parser.add_argument("--evals", type=int, default=200_000, help="the budget of a run")
    parser.add_argument("--other", type=Path, default=ROOT, help="a folder, for the part checkout")
    parser.add_argument("--tiny", action="store_true", help="only check that the script runs")
    options = parser.parse_args()
    if options.tiny:
        options.evals, options.rounds = 500, 1
        if options.parts == default:
            options.parts = ["native", "algorithms", "tracing", "subclasses"]
    warnings.filterwarnings("ignore", "no feasible point")  # short runs find none
    with threadpool_limits(1):
        for name in options.parts:
            parts[name](options)


if __name__ == "__main__":
    main()
