"""Calls on a Dask cluster.

Dask chooses the workers, so it sees the demand and uses each worker that joins. But it does not
tell when a call begins, and if a worker dies, it repeats and blames all that was queued, running or
stored there. So each call has a ticket that can be used once, and reports its progress and its
result through a queue on the scheduler.
"""

import math
import pickle
import threading
import time
import uuid
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from types import ModuleType
from typing import Any

from distributed import Client, Event, KilledWorker, Queue, get_worker

from pymoo_rdex.parallel.executors import Call, FuturePool
from pymoo_rdex.parallel.packing import PackingError, packed

_POLL_SECONDS = 0.1
_RESTART_SECONDS = 15  # how long a cluster may be without workers before it is worth a word
_MOST_QUEUED = 200  # beyond the cluster's threads; more would only fill the scheduler's memory


@dataclass(eq=False)
class _Call(Call):
    argument: Any = None
    worker: str | None = None
    result: bytes | None = None


class DaskPool(FuturePool):
    """Calls one function through a Dask `Client`.

    A call that loses its worker is tried again, with no other call beside it in that process.

    Args:
        by_value: Modules that the workers may not be able to import.
        tries: A call fails when it has lost so many workers.
        say: Tells the user that the cluster has no workers.
    """

    def __init__(
        self,
        function: Callable[[Any], Any],
        client: Client,
        timeout: float | None = None,
        by_value: Iterable[ModuleType] = (),
        tries: int = 2,
        say: Callable[[str], None] = lambda fact: print(f"The run waits, since {fact}."),
    ) -> None:
        super().__init__(timeout)
        self._function, self._client, self._by_value = function, client, set(by_value)
        self._tries, self._say, self._silent_until = tries, say, 0.0
        self._losses: Counter[int] = Counter()
        self._n_threads = 0
        self._reports = Queue(client=client)
        self._address = client.scheduler.address

    def _hand_out(self) -> None:
        while self._waiting and len(self._calls) < self._n_threads + _MOST_QUEUED:
            number, argument = self._waiting.popleft()
            try:
                call = packed(partial(self._function, argument), self._by_value)
            except PackingError:  # the workers may still be able to import the modules
                call = packed(partial(self._function, argument))
            ticket, alone = f"pymoo_rdex-{uuid.uuid4().hex}", number in self._losses
            # Dask would take a key among the arguments for another task's result.
            serve = partial(_serve, call, ticket, self._reports.name, alone, self._timeout)
            with self._connection():
                Event(ticket, self._client).set()
                self._add(_Call(number, self._client.submit(serve, key=ticket), argument=argument))

    def _collect(self) -> None:
        with self._connection():
            threads = self._client.nthreads()
            # These are found before the reports are read, so that no last report is missed.
            over = {
                c for c in self._calls if c.future.done() or (c.worker and c.worker not in threads)
            }
            by_ticket = {call.future.key: call for call in self._calls}
            for ticket, name, value in self._reports.get(batch=True):
                if call := by_ticket.get(ticket):
                    setattr(call, name, time.monotonic() if name == "began" else value)
        for call in by_ticket.values():
            if call.result is not None:
                self._end(call, pickle.loads(call.result))
            elif call in over:
                self._end_or_repeat(call)
        self._n_threads = sum(threads.values())
        self._give_up_late_calls(self._n_threads)
        if threads:
            self._silent_until = time.monotonic() + _RESTART_SECONDS
        elif time.monotonic() >= self._silent_until:
            self._silent_until = math.inf
            self._say(f"the Dask scheduler at {self._address} has no workers")

    def _end_or_repeat(self, call: _Call) -> None:
        if call.future.cancelled():
            raise ConnectionError(f"lost the Dask scheduler at {self._address}, or it was reset")
        if call.worker:  # otherwise it was only queued on a worker that died
            self._losses[call.number] += 1
        error = call.future.exception() if call.future.status == "error" else None
        if error is not None and not isinstance(error, KilledWorker):
            self._end(call, f"the worker could not start it: {error!r}")
        elif call.is_given_up or self._losses[call.number] >= self._tries:
            self._end(call, "every worker that tried it died")
        else:
            self._calls.remove(call)
            self._waiting.appendleft((call.number, call.argument))

    def _end_calls(self) -> None:
        """Cancel what has not started. The client stays open."""
        with suppress(Exception), closing(self._reports):  # the scheduler may be gone
            if self._client.status == "running":
                self._collect()
                for call in self._calls:
                    Event(call.future.key, self._client).clear()
        self._calls.clear()  # Dask cancels a future that nobody holds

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
