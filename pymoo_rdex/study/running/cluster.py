"""Run tasks on a Dask cluster. Results come back over the network; no disk is shared.

A worker has one run at a time, and gets the next once the result is here. Left to itself, Dask
would blame a worker's death on every run queued there, and redo the results that it held.
"""

import pickle
import queue
import time
from collections import Counter, deque
from collections.abc import Sequence
from concurrent.futures import CancelledError
from functools import partial

from distributed import Client, Future, KilledWorker

from pymoo_rdex.parallel.packing import PackingError, local_modules, packed
from pymoo_rdex.study.errors import StudyError, warn
from pymoo_rdex.study.running.local import cannot_send
from pymoo_rdex.study.running.task import Failure, Outcome, Outcomes, Task, execute

_POLL_SECONDS = 0.3
_RESTART_SECONDS = 15  # how long a cluster may be without workers before it is worth a word
_MOST_TRIES = 3
_ALL_DIED = "every worker that tried it died"


def run_on_cluster(tasks: Sequence[Task], address: str) -> Outcomes:
    """Yield each task with its outcome as it ends. The run of a lost worker is tried again."""
    if not tasks:
        return
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise StudyError(f"cannot reach a Dask scheduler at {address}: {error}") from error
    with client:
        dispatcher = _Dispatcher(client, address, tasks)
        while dispatcher.waiting or dispatcher.running:
            workers = dispatcher.workers()
            yield from dispatcher.give_up_on_lost(workers)
            dispatcher.hand_out(workers)
            yield from dispatcher.collect()


class _Dispatcher:
    def __init__(self, client: Client, address: str, tasks: Sequence[Task]) -> None:
        self.client, self.address = client, address
        self.waiting = deque(tasks)
        self.running: dict[str, tuple[Task, Future]] = {}
        self._tries: Counter[Task] = Counter()
        self._arrived: queue.SimpleQueue[tuple[str, Future, Outcome | None]] = queue.SimpleQueue()
        self._silent_until = 0.0
        self._demand: Future | None = None

    def workers(self) -> list[str]:
        """Their addresses. With none, it says what the study waits for."""
        try:
            workers = list(self.client.nthreads())
        except Exception as error:  # Dask's kinds depend on how far its reconnection got
            raise ConnectionError(f"lost the Dask scheduler at {self.address}") from error
        if workers:
            self._silent_until, self._demand = time.monotonic() + _RESTART_SECONDS, None
        elif self._demand is None and time.monotonic() >= self._silent_until:
            self._demand = self.client.submit(int, pure=False)  # wakes an adaptive cluster
            warn(
                f"the Dask scheduler at {self.address} has no workers, and the study waits for "
                f"one. Start it with: dask worker {self.address} --nthreads 1"
            )
        return workers

    def give_up_on_lost(self, workers: list[str]) -> Outcomes:
        lost = self.running.keys() - set(workers)
        if lost:
            yield from self.collect()  # a result may have come just before
        for worker in lost & self.running.keys():
            task, future = self.running.pop(worker)
            future.cancel()
            if self._tries[task] < _MOST_TRIES:
                self.waiting.append(task)
            else:
                yield task, Failure.of(task, _ALL_DIED)

    def hand_out(self, workers: list[str]) -> None:
        for worker in workers:
            if self.waiting and worker not in self.running:
                task = self.waiting.popleft()
                try:
                    pickled = packed(task, local_modules(task.make_algorithm, task.make_problem))
                except PackingError as error:
                    raise cannot_send(error) from error
                future = self.client.submit(_execute_packed, pickled, workers=[worker], pure=False)
                self._tries[task] += 1
                self.running[worker] = task, future
                future.add_done_callback(partial(self._fetch, worker, task))

    def collect(self) -> Outcomes:
        """What has arrived, after a short wait if nothing has."""
        try:
            arrivals = [self._arrived.get(timeout=_POLL_SECONDS)]
        except queue.Empty:
            return
        arrivals += [self._arrived.get() for _ in range(self._arrived.qsize())]
        for worker, future, outcome in arrivals:
            if worker in self.running and self.running[worker][1] is future:
                if outcome is None:
                    raise ConnectionError(f"lost the Dask scheduler at {self.address}")
                future.release()
                yield self.running.pop(worker)[0], outcome

    def _fetch(self, worker: str, task: Task, future: Future) -> None:
        """In Dask's callback thread, as it blocks if the worker dies with the result."""
        outcome: Outcome | None
        try:
            outcome = future.result()
        except CancelledError:
            outcome = None
        except KilledWorker:  # a worker that comes back under the same address
            outcome = Failure.of(task, _ALL_DIED)
        except (
            Exception
        ) as error:  # `execute` returns a run's own errors, so the worker is at fault
            outcome = Failure.of(task, f"the worker could not start it: {error!r}")
        self._arrived.put((worker, future, outcome))


def _execute_packed(pickled: bytes) -> Outcome:
    return execute(pickle.loads(pickled))
