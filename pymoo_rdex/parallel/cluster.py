"""Calls on a Dask cluster.

Dask chooses the workers, so it sees the demand and uses each worker that joins. But it does not
tell when a call begins, and if a worker dies, it repeats and blames all that was queued, running or
stored there. So each call has a ticket that can be used once, and reports its progress and its
result through a queue on the scheduler.
"""

import pickle
import threading
import time
import uuid
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from types import ModuleType
from typing import Any

from distributed import Client, Event, Future, KilledWorker, Queue, get_worker

from pymoo_rdex.parallel.packing import PackingError, packed
from pymoo_rdex.parallel.pool import Ended, NoResult, Pool, warn_of_held_workers

_POLL_SECONDS = 0.1
_MOST_QUEUED = 200  # beyond the cluster's threads; more would only fill the scheduler's memory


@dataclass
class _Call:
    number: int
    argument: Any
    future: Future
    is_given_up: bool = False
    reports: dict[str, Any] = field(default_factory=dict)  # "worker", "began" and "result"


class DaskPool(Pool):
    """Calls one function through a Dask `Client`.

    A call that loses its worker is tried again, with no other call beside it in that process. A
    call that runs out of time is given up, but keeps its thread.

    Args:
        by_value: Modules that the workers may not be able to import.
        tries: A call fails when it has lost so many workers.
        watch: It is told the number of the cluster's threads, several times in each second.
    """

    def __init__(
        self,
        function: Callable[[Any], Any],
        client: Client,
        timeout: float | None = None,
        by_value: Iterable[ModuleType] = (),
        tries: int = 2,
        watch: Callable[[int], None] = lambda n_threads: None,
    ) -> None:
        super().__init__(timeout)
        self._function, self._client, self._by_value = function, client, set(by_value)
        self._tries, self._watch = tries, watch
        self._address = client.scheduler.address if client.scheduler else "a closed client"
        self._calls: dict[str, _Call] = {}  # by their tickets
        self._losses: Counter[int] = Counter()
        self._ended: list[Ended] = []
        self._n_threads = 0
        self._any_ended = threading.Event()
        with self._connection():
            self._reports = Queue(client=client)

    def next_result(self, block: bool = True) -> Ended | None:
        while not self._ended and (self._waiting or self._open_calls()):
            self._any_ended.clear()
            self._collect()
            self._hand_out()
            if not block:
                break
            if not self._ended:
                self._any_ended.wait(_POLL_SECONDS)
        return self._ended.pop(0) if self._ended else None

    def stop(self) -> list[Ended]:
        """Cancel what has not started. The client stays open."""
        self._waiting.clear()
        with suppress(Exception), closing(self._reports):  # the scheduler may be gone
            if self._client.status == "running":
                self._collect()
                for ticket in self._calls:
                    Event(ticket, self._client).clear()
        self._waiting.clear()
        self._calls.clear()  # Dask cancels a future that nobody holds
        ended, self._ended = self._ended, []
        return ended

    def _open_calls(self) -> int:
        return sum(not call.is_given_up for call in self._calls.values())

    def _hand_out(self) -> None:
        while self._waiting and len(self._calls) < self._n_threads + _MOST_QUEUED:
            number, argument = self._waiting.popleft()
            try:
                call = packed(partial(self._function, argument), self._by_value)
            except PackingError:  # the workers may still be able to import the modules
                call = packed(partial(self._function, argument))
            ticket, alone = f"pymoo_rdex-{uuid.uuid4().hex}", number in self._losses
            with self._connection():
                Event(ticket, self._client).set()
                # A key among the arguments would be taken for another task's result.
                serve = partial(_serve, call, ticket, self._reports.name, alone, self._timeout)
                future = self._client.submit(serve, key=ticket)
            future.add_done_callback(lambda _: self._any_ended.set())
            self._calls[ticket] = _Call(number, argument, future)

    def _collect(self) -> None:
        with self._connection():
            threads = self._client.nthreads()
            # These are found before the reports are read, so that no last report is missed.
            over = {
                ticket
                for ticket, call in self._calls.items()
                if call.future.done()
                or ("worker" in call.reports and call.reports["worker"] not in threads)
            }
            for ticket, name, value in self._reports.get(batch=True):
                if ticket in self._calls:
                    self._calls[ticket].reports[name] = (
                        time.monotonic() if name == "began" else value
                    )
        self._n_threads = sum(threads.values())
        self._watch(self._n_threads)
        for ticket, call in list(self._calls.items()):
            seconds = time.monotonic() - call.reports.get("began", time.monotonic())
            if ticket in over or "result" in call.reports:
                del self._calls[ticket]
                if not call.is_given_up:
                    self._end_or_repeat(call, seconds)
            elif seconds > self._timeout and not call.is_given_up:
                call.is_given_up = True
                self._ended.append((call.number, NoResult.after_timeout(self._timeout, seconds)))
                warn_of_held_workers(len(self._calls) - self._open_calls(), self._n_threads)

    def _end_or_repeat(self, call: _Call, seconds: float) -> None:
        error = call.future.exception() if call.future.status == "error" else None
        if "result" in call.reports:
            result = pickle.loads(call.reports["result"])
        elif call.future.cancelled():
            raise ConnectionError(f"lost the Dask scheduler at {self._address}, or it was reset")
        elif error is not None and not isinstance(error, KilledWorker):
            result = NoResult(f"the worker could not start it: {error!r}", seconds)
        else:
            if "worker" in call.reports:  # otherwise it was only queued there
                self._losses[call.number] += 1
            if self._losses[call.number] < self._tries:
                self._waiting.appendleft((call.number, call.argument))
                return
            result = NoResult("every worker that tried it died", seconds)
        self._ended.append((call.number, result))

    @contextmanager
    def _connection(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # Dask's kinds depend on how far its reconnection got
            raise ConnectionError(f"lost the Dask scheduler at {self._address}") from error


def _serve(call: bytes, ticket: str, queue: str, alone: bool, timeout: float) -> None:
    """In a worker: make the call, unless its ticket is used up."""
    with _turn(ticket, alone, timeout), closing(Queue(queue)) as reports:
        if not Event(ticket).is_set():
            return
        Event(ticket).clear()
        reports.put((ticket, "worker", get_worker().address))
        function = pickle.loads(call)  # its imports do not count for the timeout
        reports.put((ticket, "began", None))
        reports.put((ticket, "result", packed(function())))


_entrance = threading.Lock()
_in_this_process: dict[str, tuple[bool, float]] = {}  # whether a call is alone, and its deadline


@contextmanager
def _turn(ticket: str, alone: bool, timeout: float) -> Iterator[None]:
    """Wait until a call may begin. Nobody waits for a call that has run out of time."""
    with _entrance:
        while any(
            (alone or is_alone) and time.monotonic() < deadline
            for is_alone, deadline in list(_in_this_process.values())
        ):
            time.sleep(_POLL_SECONDS)
        _in_this_process[ticket] = alone, time.monotonic() + timeout
    try:
        yield
    finally:
        _in_this_process.pop(ticket, None)
