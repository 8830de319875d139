"""Run tasks in processes on this machine.

Where Python does not fork, loky starts them: it needs no main guard, and sends lambdas and a
notebook's classes. No executor serves, since one crashed run would break its whole pool, and a
crash goes unnoticed while the run's own child processes live.
"""

import multiprocessing
import os
import pickle
import signal
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from multiprocessing.reduction import ForkingPickler
from types import FunctionType
from typing import Any

import cloudpickle
from joblib.externals.loky.backend import get_context
from joblib.externals.loky.backend.utils import kill_process_tree

from pymoo_rdex.study.running.packing import packed
from pymoo_rdex.study.running.task import Failure, Outcome, Outcomes, Task, execute

_POLL_SECONDS = 0.2
_HAS_GROUPS = hasattr(os, "killpg")  # not on Windows


def run_locally(tasks: Sequence[Task], jobs: int) -> Outcomes:
    """Yield each task with its outcome as it ends. One job runs in this process."""
    if jobs == 1:
        yield from ((task, execute(task)) for task in tasks)
        return
    context, shipment = _context_and_shipment(tasks)
    waiting = iter(range(len(tasks)))
    workers: list[_Worker] = []
    try:
        for _ in range(min(jobs, len(tasks))):
            workers.append(_Worker(context, shipment))
        for worker in workers:
            worker.begin(next(waiting))
        while busy := [worker for worker in workers if worker.index is not None]:
            wait([worker.pipe for worker in busy], _POLL_SECONDS)
            for worker in filter(_Worker.has_ended, busy):
                finished = worker.collect(tasks)
                # The worker gets its next run first, and so does not wait for the disk.
                if (index := next(waiting, None)) is not None:
                    worker.begin(index)
                yield finished
    finally:
        for worker in workers:
            worker.stop()


def _context_and_shipment(tasks: Sequence[Task]) -> tuple[Any, Sequence[Task] | bytes]:
    """A forked process inherits the tasks, even those that cannot be pickled."""
    method = multiprocessing.get_start_method(allow_none=True)
    if (method or multiprocessing.get_all_start_methods()[0]) == "fork":
        return multiprocessing.get_context("fork"), tasks
    factories = (factory for task in tasks for factory in (task.make_algorithm, task.make_problem))
    distinct = {id(factory): factory for factory in factories}.values()
    return get_context("loky"), packed(tasks, distinct, shares_disk=True)


class _Worker:
    """A process that does one run at a time, and is replaced if it dies."""

    def __init__(self, context: Any, shipment: Sequence[Task] | bytes) -> None:
        self.context, self.shipment = context, shipment
        self.index: int | None = None
        self.has_group = False
        self._start()

    def begin(self, index: int) -> None:
        if not self.process.is_alive():
            self.stop()
            self._start()
        self.index = index
        with suppress(OSError):  # it has just died, which `collect` reports
            self.pipe.send(index)

    def has_ended(self) -> bool:
        # A dead process's pipe stays open while its children live.
        return not self.process.is_alive() or self.pipe.poll()

    def collect(self, tasks: Sequence[Task]) -> tuple[Task, Outcome]:
        assert self.index is not None
        task, self.index = tasks[self.index], None
        if not self.process.is_alive():
            self._kill_group()
        with suppress(EOFError, OSError):
            if self.pipe.poll():
                return task, self.pipe.recv()
        self.process.join()
        self._kill_group()
        return task, Failure.of(task, f"its process died with status {self.process.exitcode}")

    def stop(self) -> None:
        """End the process, and the programs and pools that its runs started."""
        if self.process.is_alive() and (self.index is not None or not _HAS_GROUPS):
            kill_process_tree(self.process)  # also finds a program that left the group
        self._kill_group()
        self.process.terminate()
        self.process.join()
        self.pipe.close()

    def _kill_group(self) -> None:
        if self.has_group:
            self.has_group = False  # its number may be used again
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.process.pid, signal.SIGKILL)

    def _start(self) -> None:
        self.pipe, far_end = multiprocessing.Pipe()
        arguments = self.shipment, far_end, os.getpid()
        self.process = self.context.Process(target=_serve, args=arguments)
        self.process.start()
        self.has_group = _HAS_GROUPS
        far_end.close()


def _serve(shipment: Sequence[Task] | bytes, pipe: Connection, parent: int) -> None:
    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C is for the parent to handle
    if _HAS_GROUPS:
        os.setsid()
        threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    if isinstance(shipment, bytes):
        ForkingPickler.reducer_override = _script_code_by_value  # type: ignore[method-assign]
    tasks = pickle.loads(shipment) if isinstance(shipment, bytes) else shipment
    with suppress(EOFError, BrokenPipeError):  # the parent is gone
        while True:
            pipe.send(execute(tasks[pipe.recv()]))


def _script_code_by_value(_: Any, value: Any) -> Any:
    """The user's script is not imported here, so a run's own pool cannot find its code by name."""
    if isinstance(value, type | FunctionType) and value.__module__ == "__main__":
        return pickle.loads, (cloudpickle.dumps(value),)
    return NotImplemented


def _end_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(_POLL_SECONDS)
    os.killpg(0, signal.SIGKILL)
