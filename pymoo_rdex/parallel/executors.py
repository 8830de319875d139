"""Calls on an executor that the user owns, with the interface of `ProcessPool`."""

import math
import os
import pickle
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Executor
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from types import ModuleType
from typing import Any

from pymoo_rdex.parallel.packing import PackingError, local_modules, packed
from pymoo_rdex.parallel.processes import NoResult

_POLL_SECONDS = 0.05


def is_dask_client(executor: Any) -> bool:
    return hasattr(executor, "nthreads") and hasattr(executor, "submit")


def is_executor(executor: Any) -> bool:
    return isinstance(executor, Executor) or is_dask_client(executor)


def size_of(executor: Any) -> int:
    """How many calls it makes at once. `Executor` has no public name for that."""
    if is_dask_client(executor):
        return max(1, sum(executor.nthreads().values()))
    size = getattr(executor, "num_workers", None) or getattr(executor, "_max_workers", None)
    return size or os.cpu_count() or 1


class SerialPool:
    """Makes each call in this process, when its result is asked for."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self._function = function
        self._waiting: deque[tuple[int, Any]] = deque()

    def submit(self, number: int, argument: Any) -> None:
        self._waiting.append((number, argument))

    def next_result(self, block: bool = True) -> tuple[int, Any] | None:
        if not (block and self._waiting):
            return None
        number, argument = self._waiting.popleft()
        return number, self._function(argument)

    def stop(self) -> None:
        self._waiting.clear()


@dataclass
class _Running:
    future: Any
    began: float
    has_started: bool = False


class ExecutorPool:
    """Calls one function on a `concurrent.futures.Executor` or a Dask `Client`.

    The executor gets no more calls than it has workers, so that time in its queue does not count
    towards the timeout. A call that runs out of time is given up, but keeps its worker.
    """

    def __init__(
        self, function: Callable[[Any], Any], executor: Any, timeout: float | None = None
    ) -> None:
        self._function, self._executor, self._timeout = function, executor, timeout or math.inf
        self._waiting: deque[tuple[int, Any]] = deque()
        self._running: dict[int, _Running] = {}
        self._given_up: list[Any] = []
        self._any_ended = threading.Event()
        # The workers of a cluster may not see the user's files.
        self._by_value = local_modules(function) if is_dask_client(executor) else set()

    def submit(self, number: int, argument: Any) -> None:
        self._waiting.append((number, argument))
        self._hand_out()

    def next_result(self, block: bool = True) -> tuple[int, Any] | None:
        while self._running or self._waiting:
            self._any_ended.clear()
            for number, call in self._running.items():
                if (result := self._result(call)) is not None:
                    del self._running[number]
                    if block:
                        with suppress(Exception):  # a fault shows again once this result is safe
                            self._hand_out()
                    return number, result
            if not block:
                break
            self._hand_out()
            self._any_ended.wait(_POLL_SECONDS)
        return None

    def stop(self) -> None:
        """Cancel what has not started. The executor stays open."""
        self._waiting.clear()
        while self._running:
            self._running.popitem()[1].future.cancel()

    def _hand_out(self) -> None:
        self._given_up = [future for future in self._given_up if not future.done()]
        n_free = size_of(self._executor) - len(self._running) - len(self._given_up)
        options = {"pure": False} if is_dask_client(self._executor) else {}
        for _ in range(min(n_free, len(self._waiting))):
            number, argument = self._waiting[0]
            future = self._executor.submit(
                _Call(self._function, argument, self._by_value), **options
            )
            self._waiting.popleft()
            future.add_done_callback(lambda _: self._any_ended.set())
            self._running[number] = _Running(future, time.monotonic())

    def _result(self, call: _Running) -> Any:
        seconds = time.monotonic() - call.began
        if call.future.done():
            try:
                return call.future.result()
            except (BrokenExecutor, CancelledError):  # no fault of this call
                raise
            except Exception as error:  # the function catches its own, so the worker was lost
                return NoResult(f"{type(error).__name__}: {error}", seconds)
        if self._timeout < math.inf and not call.has_started:
            call.has_started, call.began = self._has_started(call.future), time.monotonic()
        elif seconds > self._timeout:
            self._given_up.append(call.future)
            if len(self._given_up) >= size_of(self._executor):
                warnings.warn(
                    "every worker of the executor is held by a call that ran out of time, and the "
                    "run waits for one of them to end",
                    stacklevel=2,
                )
            return NoResult(f"timeout after {self._timeout:g} s", seconds, timed_out=True)
        return None

    def _has_started(self, future: Any) -> bool:
        if is_dask_client(self._executor):
            return any(future.key in keys for keys in self._executor.processing().values())
        # Executors of other libraries may never mark a future as running.
        is_standard = type(self._executor).__module__.startswith("concurrent.futures")
        return future.running() or not is_standard


@dataclass(eq=False)
class _Call:
    """A call that takes the user's code along if the executor pickles it, even a lambda."""

    function: Callable[[Any], Any]
    argument: Any
    by_value: set[ModuleType]

    def __call__(self) -> Any:
        return self.function(self.argument)

    def __reduce__(self) -> tuple[Any, ...]:
        call = partial(self.function, self.argument)
        try:
            return pickle.loads, (packed(call, self.by_value),)
        except PackingError:  # the workers may still be able to import the function
            return partial, (self.function, self.argument)
