"""Calls in this process, or on an executor that the user owns."""

import math
import os
import pickle
import sys
import threading
import time
import warnings
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Executor, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from pymoo_rdex.parallel.interrupts import InterruptWatch
from pymoo_rdex.parallel.packing import PackingError, packed
from pymoo_rdex.parallel.pool import NoResult, Pool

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

    def _wait(self) -> None:
        number, argument = self._waiting.popleft()
        self._interrupts.start()
        began = time.perf_counter()
        result = self._function(argument)
        if time.perf_counter() - began > _SHORTEST_PROGRAM_SECONDS:
            self._interrupts.check()
        self._ended.append((number, result))

    def _end_calls(self) -> None:
        self._interrupts.stop()


@dataclass(eq=False)
class Call:
    number: int
    future: Any
    began: float | None = None
    is_given_up: bool = False


class FuturePool(Pool):
    """Workers that are not ours. A call that runs out of time is given up, but keeps its worker."""

    def __init__(self, timeout: float | None) -> None:
        super().__init__(timeout)
        self._calls: list[Any] = []
        self._any_ended = threading.Event()

    def _add(self, call: Call) -> None:
        self._calls.append(call)
        call.future.add_done_callback(lambda _: self._any_ended.set())

    def _is_busy(self) -> bool:
        return not all(call.is_given_up for call in self._calls)

    def _wait(self) -> None:
        self._any_ended.wait(_POLL_SECONDS)
        self._any_ended.clear()

    def _end(self, call: Call, result: Any) -> None:
        """`result` is a text if the call has failed outside the function."""
        self._calls.remove(call)
        if not call.is_given_up:
            is_lost = isinstance(result, str)
            self._ended.append(
                (call.number, NoResult(result, _seconds(call)) if is_lost else result)
            )

    def _give_up_late_calls(self, n_workers: float) -> None:
        for call in self._calls:
            if not call.is_given_up and (seconds := _seconds(call)) > self._timeout:
                call.is_given_up = True
                self._ended.append((call.number, NoResult.after_timeout(self._timeout, seconds)))
                if sum(call.is_given_up for call in self._calls) == n_workers:
                    warnings.warn(
                        "every worker of the executor is held by a call that ran out of time, and "
                        "the run waits for one of them to end",
                        stacklevel=2,
                    )


def _seconds(call: Call) -> float:
    return time.monotonic() - call.began if call.began else 0.0


class ExecutorPool(FuturePool):
    """Calls one function on a `concurrent.futures.Executor`.

    An executor that tells its size gets no more calls than that, since some mark a call as running
    while it still waits.
    """

    def __init__(
        self, function: Callable[[Any], Any], executor: Executor, timeout: float | None = None
    ) -> None:
        super().__init__(timeout)
        self._function, self._executor, self._interrupts = function, executor, InterruptWatch()
        self._size = _stated_size(executor) or math.inf
        self._tells_running = type(executor).__module__.startswith("concurrent.futures")

    def _hand_out(self) -> None:
        if not self._calls:
            self._interrupts.start()
        while self._waiting and len(self._calls) < self._size:
            number, argument = self._waiting.popleft()
            self._add(Call(number, self._executor.submit(_Portable(self._function, argument))))

    def _collect(self) -> None:
        for call in [call for call in self._calls if call.future.done()]:
            self._interrupts.check()
            try:
                self._end(call, call.future.result())
            except (BrokenExecutor, CancelledError):  # no fault of this call
                raise
            except Exception as error:  # the function catches its own, so the worker was lost
                self._end(call, f"{type(error).__name__}: {error}")
        running = [call for call in self._calls if call.future.running()]
        self._tells_running |= bool(running)
        if not self._tells_running:  # the oldest call must have started
            running = [call for call in self._calls if not call.is_given_up][:1]
        for call in running:
            call.began = call.began or time.monotonic()
        self._give_up_late_calls(self._size)

    def _end_calls(self) -> None:
        """Cancel what has not started. The executor stays open."""
        self._interrupts.stop()
        futures = {call.future: call.number for call in self._calls if not call.is_given_up}
        self._calls.clear()
        for future in futures:
            with suppress(Exception):  # not every library can cancel
                future.cancel()
        was_interrupted = isinstance(sys.exception(), KeyboardInterrupt)
        if was_interrupted and isinstance(self._executor, ThreadPoolExecutor):
            self._wait_for_threads([future for future in futures if future.running()])
        for future, number in futures.items():
            if future.done() and not future.cancelled() and future.exception() is None:
                self._ended.append((number, future.result()))

    def _wait_for_threads(self, running: list[Any]) -> None:
        """A thread cannot be ended. Python would wait for it at exit, and lose its result."""
        with suppress(KeyboardInterrupt):
            if running := list(wait(running, 1).not_done):
                message = f"Waiting for {len(running)} threads. Press Ctrl-C again to give them up."
                print(message, file=sys.stderr)
                wait(running, None if self._timeout == math.inf else self._timeout)


class _Portable(partial[Any]):
    """A call that takes the user's code along if the executor pickles it, even a lambda."""

    def __reduce__(self) -> tuple[Any, ...]:
        try:
            return pickle.loads, (packed(partial(self.func, *self.args)),)
        except PackingError:  # the workers may still be able to import the function
            return partial, (self.func, *self.args)
