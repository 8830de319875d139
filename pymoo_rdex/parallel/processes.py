"""Worker processes on this machine, which survive a crash and end the programs that they start.

No executor of the standard library serves: one crash breaks its whole pool, a crash goes unnoticed
while the worker's own children live, and a call that hangs cannot be ended.
"""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from multiprocessing.reduction import ForkingPickler
from multiprocessing.util import Finalize
from types import FunctionType, ModuleType
from typing import Any

import numpy as np
import psutil

from pymoo_rdex.parallel.packing import CachedFunction, packed
from pymoo_rdex.parallel.pool import Ended, NoResult, Pool

_POLL_SECONDS = 0.2
_HAS_GROUPS = hasattr(os, "killpg")  # not on Windows


class ProcessPool(Pool):
    """Calls one function in up to `size` processes, each of which makes one call at a time.

    The processes start when they are needed. They end with `stop`, with the pool, or with the main
    process, however that ends.

    Args:
        function: A forked process inherits it, even if it cannot be pickled.
        size: The largest number of processes.
        by_value: Modules that a new process could not import.

    Raises:
        PackingError: If Python does not fork here and the function cannot be pickled.
    """

    def __init__(
        self,
        function: Callable[[Any], Any],
        size: int,
        timeout: float | None = None,
        by_value: Iterable[ModuleType] = (),
    ) -> None:
        super().__init__(timeout)
        self._context = _context()
        forks = self._context.get_start_method() == "fork"
        self._function = function if forks else packed(function, by_value)
        self._size = size
        self._workers: list[_Worker] = []
        # Unlike `weakref.finalize`, this is sure to run before Python waits for its children.
        Finalize(self, _stop_all, (self._workers,), exitpriority=10)

    def _is_busy(self) -> bool:
        return any(worker.number is not None for worker in self._workers)

    def _wait(self) -> None:
        pipes = [worker.pipe for worker in self._workers if worker.number is not None]
        wait(pipes, min(_POLL_SECONDS, self._timeout / 10))

    def _collect(self) -> None:
        for worker in sorted(self._workers, key=lambda worker: worker.began):
            if worker.number is not None and (ended := worker.collect(self._timeout)):
                self._ended.append(ended)

    def _end_calls(self) -> None:
        with suppress(Exception):  # Ctrl-C may have cut a message in two
            self._collect()
        _stop_all(self._workers)

    def _hand_out(self) -> None:
        for worker in [w for w in self._workers if w.number is None and not w.process.is_alive()]:
            self._workers.remove(worker)
            worker.stop()
        while self._waiting:
            idle = next((worker for worker in self._workers if worker.number is None), None)
            if idle is None:
                if len(self._workers) == self._size:
                    return
                idle = _Worker(self._context, self._function)
                self._workers.append(idle)
            idle.begin(*self._waiting.popleft())


def _context() -> Any:
    """Where Python does not fork, loky starts the processes, since it needs no main guard."""
    method = multiprocessing.get_start_method(allow_none=True)
    if (method or multiprocessing.get_all_start_methods()[0]) == "fork":
        return multiprocessing.get_context("fork")
    try:
        from joblib.externals.loky.backend import get_context

        return get_context("loky")
    except (ImportError, ValueError):  # joblib does not promise to keep loky there
        return multiprocessing.get_context("spawn")


def _stop_all(workers: list["_Worker"]) -> None:
    while workers:
        workers.pop().stop()


class _Worker:
    """One process, as the main process sees it."""

    def __init__(self, context: Any, function: Callable[[Any], Any] | bytes) -> None:
        self.pipe, far_end = multiprocessing.Pipe()
        self.process = context.Process(target=_serve, args=(function, far_end, os.getpid()))
        self.process.start()
        far_end.close()
        self.number: int | None = None  # of the present call
        self.began = time.monotonic()
        self._is_ready = False

    def begin(self, number: int, argument: Any) -> None:
        self.number, self.began = number, time.monotonic()
        with suppress(OSError):  # it has just died, which `collect` reports
            self.pipe.send(argument)

    def collect(self, timeout: float) -> Ended | None:
        """The number and the result of the present call, if it has ended."""
        assert self.number is not None
        number = self.number
        is_alive = self.process.is_alive()  # the pipe stays open while its children live
        try:
            if not self._is_ready and self.pipe.poll():
                self._is_ready, self.began = self.pipe.recv(), time.monotonic()
            if self._is_ready and self.pipe.poll():
                if not is_alive:
                    self._kill_group()  # so that half a message cannot block us
                result, self.number = self.pipe.recv(), None
                return number, result
        except (EOFError, OSError):
            self.process.join(1)
            is_alive = False
        seconds = time.monotonic() - self.began
        if is_alive and not (self._is_ready and seconds > timeout):
            return None
        self.stop()
        if is_alive:
            return number, NoResult.after_timeout(timeout, seconds)
        return number, NoResult(f"its process died with status {self.process.exitcode}", seconds)

    def stop(self) -> None:
        """End the process, and the programs and pools that its calls started."""
        if self.pipe.closed:
            return
        descendants = _descendants(self.process.pid) if self.process.is_alive() else []
        self._kill_group()
        self.process.terminate()
        _kill(descendants)
        self.process.join()
        self.pipe.close()
        self.number = None

    def _kill_group(self) -> None:
        if _HAS_GROUPS:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.process.pid, signal.SIGKILL)


def _descendants(pid: int) -> list[psutil.Process]:
    """These include a program that has left the worker's process group."""
    try:
        return psutil.Process(pid).children(recursive=True)
    except psutil.Error:
        return []


def _kill(processes: list[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.Error):
            process.kill()


def _serve(function: Callable[[Any], Any] | bytes, pipe: Connection, parent: int) -> None:
    """The life of a worker process."""
    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C is for the parent to handle
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    if _HAS_GROUPS:
        os.setsid()
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    # Otherwise all forked workers would draw the same noise.
    np.random.seed()  # noqa: NPY002
    if isinstance(function, bytes):
        ForkingPickler.reducer_override = _script_code_by_value  # type: ignore[method-assign]
    call = pickle.loads(function) if isinstance(function, bytes) else function
    with suppress(EOFError, ConnectionError):  # the parent is gone
        pipe.send(True)  # ready
        while True:
            result = call(pipe.recv())
            with suppress(AttributeError, OSError, ValueError):  # there may be no output stream
                sys.stdout.flush()  # the process will be killed, with whatever it has buffered
            pipe.send(result)
    _end_with_descendants()


def _script_code_by_value(_: Any, value: Any) -> Any:
    """The user's script is not imported here, so a call's own pool cannot find its code by name."""
    if isinstance(value, type | FunctionType | CachedFunction) and value.__module__ == "__main__":
        return pickle.loads, (packed(value),)
    return NotImplemented


def _end_with(parent: int) -> None:
    """Wait for the death of the parent. An orphan gets a new parent, except on Windows."""
    while os.getppid() == parent if _HAS_GROUPS else psutil.pid_exists(parent):
        time.sleep(_POLL_SECONDS)
    _end_with_descendants()


def _end_with_descendants() -> None:
    _kill(_descendants(os.getpid()))
    if _HAS_GROUPS:
        os.killpg(0, signal.SIGKILL)
    os._exit(1)
