"""Run tasks on a Dask cluster. Results come back over the network; no disk is shared."""

import inspect
import itertools
import pickle
import site
import sysconfig
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle
from distributed import Client, Future, KilledWorker, as_completed

from pymoo_rdex.study.errors import StudyError
from pymoo_rdex.study.running.processes import Outcomes
from pymoo_rdex.study.running.task import Failure, Outcome, Task, execute

# Each task carries its front, so the scheduler is given only a few for each thread at a time.
_TASKS_PER_THREAD = 3
_LEAST_IN_FLIGHT = 16


def run_on_cluster(tasks: Sequence[Task], address: str) -> Outcomes:
    """Yield each task with its outcome as it ends. Dask redoes the runs of a lost worker."""
    if not tasks:
        return
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise StudyError(f"cannot reach a Dask scheduler at {address}: {error}") from error
    waiting = iter(tasks)
    in_flight: dict[Future, Task] = {}
    with client:
        finished = as_completed(loop=client.loop)
        while True:
            capacity = max(_LEAST_IN_FLIGHT, _TASKS_PER_THREAD * sum(client.nthreads().values()))
            for task in itertools.islice(waiting, max(0, capacity - len(in_flight))):
                future = client.submit(_execute_packed, _pack(task), pure=False)
                in_flight[future] = task
                finished.add(future)
            if not in_flight:
                return
            future = next(finished)
            task = in_flight.pop(future)
            yield task, _outcome(future, task, address)


def _outcome(future: Future, task: Task, address: str) -> Outcome:
    if future.cancelled():
        raise ConnectionError(f"lost the Dask scheduler at {address}")
    try:
        return future.result()
    except KilledWorker:
        return Failure.of(task, "every worker that tried it died")
    except Exception as error:  # `execute` returns a run's own errors, so the worker is at fault
        return Failure.of(task, f"the worker could not start it: {error!r}")


def _pack(task: Task) -> bytes:
    """The task, with the code of any factory whose module is not installed."""
    modules = _local_modules(task.make_algorithm) | _local_modules(task.make_problem)
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(task)
    except (pickle.PicklingError, TypeError) as error:
        raise StudyError(
            f"cannot send {task.algorithm} and {task.problem} to the cluster: {error}"
        ) from error
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _execute_packed(packed: bytes) -> Outcome:
    return execute(pickle.loads(packed))


def _local_modules(factory: Any) -> set[ModuleType]:
    if isinstance(factory, partial):
        parts = factory.func, *factory.args, *factory.keywords.values()
        return set().union(*map(_local_modules, parts))
    module = inspect.getmodule(factory)
    file = getattr(module, "__file__", None)
    if module is None or file is None or module.__name__.split(".")[0] in ("pymoo", "pymoo_rdex"):
        return set()
    installed = [sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages()]
    return set() if any(map(Path(file).is_relative_to, installed)) else {module}
