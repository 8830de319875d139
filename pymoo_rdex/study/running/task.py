"""One run of a study, the same in whichever process or on whichever machine it happens."""

import hashlib
import random
import threading
import time
import traceback
import warnings
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numba.core.event import install_timer
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from threadpoolctl import threadpool_limits

from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.study.history import History
from pymoo_rdex.study.run import Run, installed_versions
from pymoo_rdex.study.running.factories import Factory, build_algorithm
from pymoo_rdex.study.running.recorder import StudyRecorder
from pymoo_rdex.study.running.variables import storable, warn_of_fractions

_MAX_WARNINGS = 10
# Global generators and warning filters belong to the process, and Dask workers have threads.
_ONE_RUN_AT_A_TIME = threading.Lock()


@dataclass(frozen=True, eq=False)
class Task:
    """All that a run needs: it reads and writes no file."""

    algorithm: str
    problem: str
    number: int
    make_algorithm: Factory
    make_problem: Factory
    front: Floats | None
    protocol: dict[str, int]
    description: dict[str, Any]


@dataclass(frozen=True)
class Failure:
    """A run that did not finish, and its traceback or other cause."""

    algorithm: str
    problem: str
    number: int
    cause: str

    @classmethod
    def of(cls, task: Task, cause: str) -> "Failure":
        return cls(task.algorithm, task.problem, task.number, cause)


class Finished(NamedTuple):
    run: Run
    history: History
    constraints: Floats | None  # G and H of the final population, side by side


Outcome = Finished | Failure
Outcomes = Generator[tuple[Task, Outcome], None, None]


def run_seed(study_seed: int, problem: str, number: int) -> int:
    """The seed of run `number` on `problem`, which is the same for every algorithm."""
    digest = hashlib.sha256(f"{study_seed}/{problem.casefold()}/{number}".encode()).digest()
    return int.from_bytes(digest[:4], "big")


def execute(task: Task) -> Outcome:
    """Do the run. What it raises or warns of is returned, not passed on."""
    seed = run_seed(task.protocol["seed"], task.problem, task.number)
    try:
        with _ONE_RUN_AT_A_TIME, threadpool_limits(1), global_seed(seed):
            return _run(task, seed)
    except (Exception, SystemExit):
        return Failure.of(task, traceback.format_exc())


def _run(task: Task, seed: int) -> Finished:
    evals = task.protocol["evals"]
    recorder = StudyRecorder(task.front, task.protocol["every"], evals)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default")
        problem = task.make_problem()
        algorithm = build_algorithm(task.make_algorithm, problem)
        own_callback = algorithm.callback

        def callback(algorithm: Algorithm) -> None:
            own_callback(algorithm)
            recorder(algorithm)

        # Numba holds this lock while it compiles, and while it loads code from its cache.
        compile_seconds: list[float] = []
        start = time.perf_counter()
        with install_timer("numba:compiler_lock", compile_seconds.append):
            options = {"seed": seed, "callback": callback, "copy_algorithm": False}
            minimize(problem, algorithm, ("n_eval", evals), **options)
        seconds = time.perf_counter() - start - sum(compile_seconds)
        X, F, CV = algorithm.pop.get("X", "F", "CV")
        warn_of_fractions(problem, X)
    info = {
        "algorithm": task.algorithm,
        "problem": task.problem,
        "run": task.number,
        "seed": seed,
        "protocol": task.protocol,
        **task.description,
        "is_reconstruction": bool(getattr(algorithm, "is_reconstruction", False)),
        "has_igd": task.front is not None,
        "n_eval": int(algorithm.evaluator.n_eval),
        "warnings": list(dict.fromkeys(str(item.message) for item in caught))[:_MAX_WARNINGS],
        "versions": installed_versions("pymoo", "numpy", "numba"),
    }
    population = storable(problem, X), F.astype(float), CV[:, 0].astype(float)
    trace, history = recorder.finish(algorithm)
    run = Run(task.number, trace, *population, seconds, info)
    return Finished(run, history, constraint_values(problem, algorithm.pop))


def constraint_values(problem: Problem, population: Population) -> Floats | None:
    """G and H side by side, or None if the algorithm has not kept them."""
    widths = {"G": problem.n_ieq_constr, "H": problem.n_eq_constr}
    try:
        parts = [
            population.get(name).astype(float).reshape(len(population), width)
            for name, width in widths.items()
            if width > 0
        ]
    except (TypeError, ValueError):
        return None
    return np.hstack([np.empty((len(population), 0)), *parts])


@contextmanager
def global_seed(seed: int) -> Iterator[None]:
    """Make runs repeat even where a user's code draws from the global generators."""
    python_state, numpy_state = random.getstate(), np.random.get_state()  # noqa: NPY002
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    try:
        yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)  # noqa: NPY002
