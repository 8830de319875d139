"""Run tasks on this machine."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from functools import partial
from types import ModuleType
from typing import Any

from pymoo_rdex.parallel.packing import PackingError, local_modules
from pymoo_rdex.parallel.pool import NoResult, Pool
from pymoo_rdex.parallel.processes import ProcessPool
from pymoo_rdex.study.errors import StudyError
from pymoo_rdex.study.running.task import Failure, Outcome, Outcomes, Task, execute
from pymoo_rdex.study.running.user_code import ALIAS


def run_locally(tasks: Sequence[Task], jobs: int) -> Outcomes:
    """Yield each task with its outcome as it ends. One job runs in this process."""
    if jobs == 1:
        yield from ((task, execute(task)) for task in tasks)
        return
    not_importable = [module for module in modules_of(tasks) if module.__name__.startswith(ALIAS)]
    make_pool = partial(ProcessPool, partial(_execute_one, tasks), jobs, by_value=not_importable)
    yield from run_in_pool(make_pool, range(len(tasks)), tasks)


def run_in_pool(
    make_pool: Callable[[], Pool], arguments: Iterable[Any], tasks: Sequence[Task]
) -> Outcomes:
    """The pool is called with one of `arguments` for each task."""
    try:
        with ExitStack() as stack:
            pool = make_pool()
            stack.callback(pool.stop)
            for index, argument in enumerate(arguments):
                pool.submit(index, argument)
            while ended := pool.next_result():
                index, outcome = ended
                if isinstance(outcome, NoResult):
                    outcome = Failure.of(tasks[index], outcome.reason)
                yield tasks[index], outcome
    except PackingError as error:
        raise StudyError(
            f"cannot send an algorithm or a problem to another process ({error}). Give a factory "
            "that opens its files, locks and pools itself, or run with jobs=1"
        ) from error


def modules_of(tasks: Sequence[Task]) -> set[ModuleType]:
    """The user's own modules that define the tasks' factories."""
    factories = (factory for task in tasks for factory in (task.make_algorithm, task.make_problem))
    return local_modules(*{id(factory): factory for factory in factories}.values())


def _execute_one(tasks: Sequence[Task], index: int) -> Outcome:
    return execute(tasks[index])
