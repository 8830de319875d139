"""Run tasks on this machine."""

from collections.abc import Sequence
from functools import partial

from pymoo_rdex.parallel.packing import PackingError, local_modules
from pymoo_rdex.parallel.processes import NoResult, ProcessPool
from pymoo_rdex.study.errors import StudyError
from pymoo_rdex.study.running.task import Failure, Outcome, Outcomes, Task, execute
from pymoo_rdex.study.running.user_code import ALIAS


def run_locally(tasks: Sequence[Task], jobs: int) -> Outcomes:
    """Yield each task with its outcome as it ends. One job runs in this process."""
    if jobs == 1:
        yield from ((task, execute(task)) for task in tasks)
        return
    factories = (factory for task in tasks for factory in (task.make_algorithm, task.make_problem))
    modules = local_modules(*{id(factory): factory for factory in factories}.values())
    not_importable = [module for module in modules if module.__name__.startswith(ALIAS)]
    try:
        pool = ProcessPool(partial(_execute_one, tasks), jobs, by_value=not_importable)
    except PackingError as error:
        raise cannot_send(error) from error
    try:
        for index in range(len(tasks)):
            pool.submit(index, index)
        while ended := pool.next_result():
            index, outcome = ended
            if isinstance(outcome, NoResult):
                outcome = Failure.of(tasks[index], outcome.reason)
            yield tasks[index], outcome
    finally:
        pool.stop()


def cannot_send(error: PackingError) -> StudyError:
    return StudyError(
        f"cannot send an algorithm or a problem to another process ({error}). Give a factory "
        "that opens its files, locks and pools itself, or run with jobs=1"
    )


def _execute_one(tasks: Sequence[Task], index: int) -> Outcome:
    return execute(tasks[index])
