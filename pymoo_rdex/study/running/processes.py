"""Run tasks in processes on this machine.

`concurrent.futures` does not serve: one crashed run breaks its whole pool, and it cannot stop
the runs in hand on Ctrl-C.
"""

import multiprocessing
import os
import signal
import threading
from collections.abc import Generator, Sequence
from multiprocessing.connection import Connection, wait

from pymoo_rdex.study.running.task import Failure, Outcome, Task, execute

Outcomes = Generator[tuple[Task, Outcome], None, None]


def run_locally(tasks: Sequence[Task], jobs: int) -> Outcomes:
    """Yield each task with its outcome as it ends. One job runs in this process."""
    if jobs == 1:
        yield from ((task, execute(task)) for task in tasks)
        return
    waiting = iter(range(len(tasks)))
    workers: list[_Worker] = []
    try:
        for _ in range(min(jobs, len(tasks))):
            workers.append(_Worker(tasks))
            workers[-1].begin(next(waiting))
        while busy := {worker.pipe: worker for worker in workers if worker.task is not None}:
            worker = busy[wait(list(busy))[0]]  # type: ignore[index]
            finished = worker.collect()
            # The worker gets its next run first, and so does not wait for the disk.
            if (index := next(waiting, None)) is not None:
                worker.begin(index)
            yield finished
    finally:
        for worker in workers:
            worker.stop()


class _Worker:
    """A process that does one run at a time, and is replaced if it dies."""

    def __init__(self, tasks: Sequence[Task]) -> None:
        self.tasks = tasks
        self.task: Task | None = None
        self._start()

    def begin(self, index: int) -> None:
        if not self.process.is_alive():
            self.stop()
            self._start()
        self.task = self.tasks[index]
        self.pipe.send(index)

    def collect(self) -> tuple[Task, Outcome]:
        task, self.task = self.task, None
        assert task is not None
        try:
            return task, self.pipe.recv()
        except (EOFError, OSError):
            self.process.join()
            return task, Failure.of(task, f"its process died with status {self.process.exitcode}")

    def stop(self) -> None:
        self.process.kill()
        self.process.join()
        self.pipe.close()

    def _start(self) -> None:
        self.pipe, far_end = multiprocessing.Pipe()
        self.process = multiprocessing.Process(target=_serve, args=(self.tasks, far_end))
        self.process.start()
        far_end.close()


def _serve(tasks: Sequence[Task], pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to handle
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    while True:
        pipe.send(execute(tasks[pipe.recv()]))


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
