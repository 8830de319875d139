"""Calls in this process, or on an executor that the user owns."""

import math
import os
import pickle
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Executor, ThreadPoolExecutor, wait
from contextlib import suppress
from functools import partial
from typing import Any

from pymoo_rdex.parallel.interrupts import InterruptWatch
from pymoo_rdex.parallel.packing import PackingError, packed
from pymoo_rdex.parallel.pool import Ended, NoResult, Pool, warn_of_held_workers

_POLL_SECONDS = 0.05
_SHORTEST_PROGRAM_SECONDS = 0.001
_WORKERS_WITHOUT_A_MAXIMUM = 8  # asked of an adaptive cluster


def is_dask_client(executor: Any) -> bool:
    return hasattr(executor, "nthreads") and hasattr(executor, "submit")


def is_executor(executor: Any) -> bool:
    return isinstance(executor, Executor) or is_dask_client(executor)


def size_of(executor: Any) -> int:
    """How many calls it can make at once at present, or a guess if it does not tell."""
    if not is_dask_client(executor):
        return _stated_size(executor) or os.cpu_count() or 1
    threads = list(executor.nthreads().values())
    # An adaptive cluster grows only if it gets more calls than it has workers.
    most = getattr(getattr(executor.cluster, "_adaptive", None), "maximum", 0)
    most = _WORKERS_WITHOUT_A_MAXIMUM if most == math.inf else int(most)
    return max(1, sum(threads), most * min(threads, default=1))


def _stated_size(executor: Executor) -> int | None:
    """`Executor` has no public name for it."""
    return getattr(executor, "num_workers", None) or getattr(executor, "_max_workers", None)


class SerialPool(Pool):
    """Makes each call in this process, when its result is asked for."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        super().__init__()
        self._function, self._interrupts = function, InterruptWatch()

    def next_result(self, block: bool = True) -> Ended | None:
        if not (block and self._waiting):
            return None
        number, argument = self._waiting.popleft()
        self._interrupts.start()
        began = time.perf_counter()
        result = self._function(argument)
        if time.perf_counter() - began > _SHORTEST_PROGRAM_SECONDS:
            self._interrupts.check()
        return number, result

    def stop(self) -> list[Ended]:
        self._waiting.clear()
        self._interrupts.stop()
        return []


class ExecutorPool(Pool):
    """Calls one function on a `concurrent.futures.Executor`.

    An executor that tells its size gets no more calls than that, since some mark a call as running
    while it still waits. A call that runs out of time is given up, but keeps its worker.
    """

    def __init__(
        self, function: Callable[[Any], Any], executor: Executor, timeout: float | None = None
    ) -> None:
        super().__init__(timeout)
        self._function, self._executor = function, executor
        self._futures: dict[int, Any] = {}
        self._began: dict[int, float] = {}
        self._given_up: list[Any] = []
        self._any_ended, self._interrupts = threading.Event(), InterruptWatch()
        self._tells_running = type(executor).__module__.startswith("concurrent.futures")

    def next_result(self, block: bool = True) -> Ended | None:
        while self._futures or self._waiting:
            self._any_ended.clear()
            for number in self._futures:
                if (result := self._result(number)) is not None:
                    del self._futures[number]
                    self._began.pop(number, None)
                    return number, result
            if not block:
                break
            self._hand_out()
            self._any_ended.wait(_POLL_SECONDS)
        return None

    def stop(self) -> list[Ended]:
        """Cancel what has not started. The executor stays open."""
        self._waiting.clear()
        self._interrupts.stop()
        futures, self._futures = self._futures, {}
        for future in futures.values():
            with suppress(Exception):  # not every library can cancel
                future.cancel()
        was_interrupted = isinstance(sys.exception(), KeyboardInterrupt)
        if was_interrupted and isinstance(self._executor, ThreadPoolExecutor):
            self._wait_for_threads([future for future in futures.values() if future.running()])
        return [
            (number, future.result())
            for number, future in futures.items()
            if future.done() and not future.cancelled() and future.exception() is None
        ]

    def _wait_for_threads(self, running: list[Any]) -> None:
        """A thread cannot be ended. Python would wait for it at exit, and lose its result."""
        with suppress(KeyboardInterrupt):
            if running := list(wait(running, 1).not_done):
                message = f"Waiting for {len(running)} threads. Press Ctrl-C again to give them up."
                print(message, file=sys.stderr)
                wait(running, None if self._timeout == math.inf else self._timeout)

    def _hand_out(self) -> None:
        if not self._futures:
            self._interrupts.start()
        self._given_up = [future for future in self._given_up if not future.done()]
        size = _stated_size(self._executor) or math.inf
        while self._waiting and len(self._futures) + len(self._given_up) < size:
            number, argument = self._waiting.popleft()
            self._futures[number] = self._executor.submit(_Call(self._function, argument))
            self._futures[number].add_done_callback(lambda _: self._any_ended.set())

    def _result(self, number: int) -> Any:
        future, now = self._futures[number], time.monotonic()
        seconds = now - self._began.get(number, now)
        if future.done():
            self._interrupts.check()
            try:
                return future.result()
            except (BrokenExecutor, CancelledError):  # no fault of this call
                raise
            except Exception as error:  # the function catches its own, so the worker was lost
                return NoResult(f"{type(error).__name__}: {error}", seconds)
        if seconds > self._timeout:
            self._given_up.append(future)
            warn_of_held_workers(len(self._given_up), _stated_size(self._executor))
            return NoResult.after_timeout(self._timeout, seconds)
        if self._timeout < math.inf and self._has_started(number):
            self._began.setdefault(number, now)
        return None

    def _has_started(self, number: int) -> bool:
        """If an executor never marks a call as running, only the oldest is taken to be."""
        if self._futures[number].running():
            self._tells_running = True
            return True
        return not self._tells_running and number == next(iter(self._futures))


class _Call(partial[Any]):
    """A call that takes the user's code along if the executor pickles it, even a lambda."""

    def __reduce__(self) -> tuple[Any, ...]:
        try:
            return pickle.loads, (packed(partial(self.func, *self.args)),)
        except PackingError:  # the workers may still be able to import the function
            return partial, (self.func, *self.args)
