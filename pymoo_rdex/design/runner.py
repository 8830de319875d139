"""Runs the simulations of a design problem, and adds each to the history as it ends."""

import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

from pymoo_rdex.design.history import History
from pymoo_rdex.design.log import Record
from pymoo_rdex.design.simulation import Outcome, Simulator, record_of, run_simulation
from pymoo_rdex.design.specification import Specification
from pymoo_rdex.design.variables import Row
from pymoo_rdex.parallel.executors import ExecutorPool, SerialPool, is_dask_client, is_executor
from pymoo_rdex.parallel.packing import PackingError, local_modules
from pymoo_rdex.parallel.processes import NoResult, ProcessPool

# So many simulations in a row that raise, at the start, are taken for a bug in the simulator.
_FAILURES_OF_A_BUG = 8


class Runner:
    """The simulations of one run. Each design is submitted with a tag, which comes back with it."""

    def __init__(
        self,
        simulate: Simulator,
        history: History,
        specification: Specification,
        workers: Any,
        timeout: float | None,
        folder: Path | None,
    ) -> None:
        self.history, self._specification = history, specification
        self._pool = _pool(partial(run_simulation, simulate), workers, timeout)
        self._failures: list[Record] = []
        self._numbers = count()
        self._running: dict[int, tuple[Row, list[Any]]] = {}
        self._number_of: dict[Row, int] = {}
        self._finished: list[tuple[Any, Record]] = []
        self._first_errors: dict[int, Outcome] | None = {}  # None once a bug is ruled out
        self._has_warned = False

    @property
    def is_busy(self) -> bool:
        return bool(self._running)

    def submit(self, row: Row, tag: Any) -> None:
        if row in self._number_of and self.history.has_log:
            self._running[self._number_of[row]][1].append(tag)
        else:
            number = self._number_of[row] = next(self._numbers)
            self._running[number] = row, [tag]
            self._pool.submit(number, self.history.variables.design_of(row))

    def next_finished(self) -> list[tuple[Any, Record]]:
        """The tags and records of the designs that have ended. It waits for at least one."""
        while ended := self._pool.next_result(block=not self._finished):
            self._store(*ended)
        finished, self._finished = self._finished, []
        return finished

    def stop(self) -> None:
        """Store what has ended, and end the rest."""
        try:
            for ended in self._already_ended():
                with suppress(ValueError, RuntimeError):  # the run has its reason to stop already
                    self._store(*ended)
        finally:
            self._pool.stop()
            self._running.clear()

    def _already_ended(self) -> Iterator[tuple[int, Any]]:
        with suppress(Exception):  # a broken executor has nothing more to give
            while ended := self._pool.next_result(block=False):
                yield ended

    def _store(self, number: int, outcome: Outcome | NoResult) -> None:
        if isinstance(outcome, NoResult):
            reason, seconds, timed_out = outcome
            outcome = Outcome({}, seconds, reason, "" if timed_out else reason, timed_out)
        row, tags = self._running.pop(number)
        self._number_of.pop(row, None)
        design = self.history.variables.design_of(row)
        record = record_of(self.history.variables.cells_of(design), outcome, self._specification)
        is_ok = record["status"] == "ok"
        self.history.add(record)
        self._finished += [(tag, record) for tag in tags]
        if self._first_errors is not None:
            self._failures.append(record)
        self._specification.check_outputs(record, "the simulator's result")  # once it is kept
        self._check_for_bug(number, outcome)
        if not is_ok and not self._has_warned:
            self._has_warned = True
            warnings.warn(
                f"a simulation failed ({record['error']:.300}), and the run goes on. "
                "problem.table() has the reason for each failure",
                stacklevel=2,
            )

    def _check_for_bug(self, number: int, outcome: Outcome) -> None:
        """It goes by the order of submission, since failures often end sooner than successes."""
        errors = self._first_errors
        if errors is None or not outcome.traceback:
            self._first_errors = None
            return
        errors[number] = outcome
        if not all(first in errors for first in range(_FAILURES_OF_A_BUG)):
            return
        self._first_errors = None
        if self._has_failed_so_before(errors[0].error, len(errors)):
            return
        self._pool.stop()
        self.history.remove(self._failures)
        raise RuntimeError(
            f"{errors[0].traceback.rstrip()}\n\nThe first {len(errors)} simulations all failed, "
            "the first of them as above. That looks like a bug, so they are not kept. If designs "
            "may fail like this, let the simulator return NaN for them"
        )

    def _has_failed_so_before(self, error: str, n_recent: int) -> bool:
        """Whether an earlier run, which also had successes, met this error, numbers aside."""
        results = self.history.results()
        earlier = {re.sub(r"[-+.\de]+", "", e) for e in results.cells("error")[:-n_recent] if e}
        return not results.failed.all() and re.sub(r"[-+.\de]+", "", error) in earlier


def _pool(function: Any, workers: Any, timeout: float | None) -> Any:
    if is_dask_client(workers):
        from pymoo_rdex.parallel.cluster import DaskPool

        return DaskPool(function, workers, timeout, local_modules(function))
    if is_executor(workers):
        return ExecutorPool(function, workers, timeout)
    if workers is None and timeout is None:
        return SerialPool(function)
    try:
        return ProcessPool(function, workers or 1, timeout)
    except PackingError as error:
        raise TypeError(
            f"cannot send the simulator to another process ({error}). Let it open its files and "
            "connections itself, or give a ThreadPoolExecutor as workers="
        ) from error
