"""Runs the simulations of a design problem, and adds each to the history as it ends."""

import sys
import warnings
from contextlib import suppress
from functools import cached_property, partial
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

from pymoo_rdex.design.failures import IN_A_ROW, Failures
from pymoo_rdex.design.folders import Folders
from pymoo_rdex.design.history import History
from pymoo_rdex.design.log import Record
from pymoo_rdex.design.simulation import MAX_ELEMENTS, Outcome, Simulator, record_of, run_simulation
from pymoo_rdex.design.specification import Specification
from pymoo_rdex.design.variables import Row
from pymoo_rdex.parallel.executors import ExecutorPool, SerialPool, is_dask_client, is_executor
from pymoo_rdex.parallel.packing import PackingError, local_modules
from pymoo_rdex.parallel.pool import NoResult, Pool
from pymoo_rdex.parallel.processes import ProcessPool


class _Running(NamedTuple):
    row: Row
    folder: Path | None
    tags: list[Any]


class Runner:
    """The simulations of one run. Each design is submitted with a tag, which comes back with it.

    After several errors in a row, it checks the simulator on a design that has succeeded before.
    That simulation is not kept. If it fails too, neither are the errors, and the run stops.
    """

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
        self._folders = Folders(folder, history.results().cells("folder")) if folder else None
        # The options travel with the simulator, so that it gets the very objects that it knows.
        function = partial(run_simulation, simulate, history.variables.design_of)
        self._pool = _pool(function, workers, timeout)
        self._numbers = count()
        self._running: dict[int, _Running] = {}
        self._number_of: dict[Row, int] = {}
        self._finished: list[tuple[Any, Record]] = []
        self._failures = Failures()
        self._last_success: Row | None = None
        self._check: int | None = None  # the number of the simulation that checks the simulator

    @property
    def is_busy(self) -> bool:
        return bool(self._running)

    def submit(self, row: Row, tag: Any) -> None:
        if row in self._number_of and self.history.has_log:
            self._running[self._number_of[row]].tags.append(tag)
        else:
            self._number_of[row] = self._start(row, [tag])

    def next_finished(self) -> list[tuple[Any, Record]]:
        """The tags and records of the designs that have ended. It waits for at least one."""
        while ended := self._pool.next_result(block=not self._finished or self._check is not None):
            number, outcome = ended[0], _as_outcome(ended[1])
            if number == self._check:
                self._end_check(number, outcome)
            else:
                self._failures.add(number, self._store(number, outcome), outcome)
                if outcome.error and len(self._failures.errors) >= IN_A_ROW:
                    self._begin_check()
        finished, self._finished = self._finished, []
        return finished

    def stop(self) -> None:
        """Store what has ended, and end the rest."""
        # Whatever has stopped the run, such as Ctrl-C, may also have made a simulation fail.
        keeps_failures = sys.exception() is None
        unused = [self._running[number].folder for number in self._pool.waiting()]
        for number, result in self._pool.stop():
            if number != self._check:
                with suppress(ValueError):  # the run has its reason to stop already
                    self._store(number, _as_outcome(result), keeps_failures)
        self._running.clear()
        for folder in filter(None, unused):
            with suppress(OSError):
                folder.rmdir()

    def _start(self, row: Row, tags: list[Any], first: bool = False) -> int:
        number, folder = next(self._numbers), self._folders.new() if self._folders else None
        self._running[number] = _Running(row, folder, tags)
        self._pool.submit(number, (row, folder), first)
        return number

    def _store(self, number: int, outcome: Outcome, keeps_failure: bool = True) -> Record:
        row, folder, tags = self._running.pop(number)
        self._number_of.pop(row, None)
        cells = self.history.variables.cells_of(self.history.variables.design_of(row))
        record = record_of(cells, outcome, self._specification, folder)
        if record["status"] == "ok":
            self._last_success = row
        elif not keeps_failure:
            return record
        self.history.add(record)
        self._finished += [(tag, record) for tag in tags]
        # These faults are reported only now that the result is safe.
        self._specification.check_outputs(record, "the simulator's result")
        for name in outcome.too_long:
            message = (
                f"the output {name!r} has more than {MAX_ELEMENTS} elements, so it is kept only as "
                "shortened text. Give folder= and save it there, and return what you need of it"
            )
            if name not in record:
                raise ValueError(message)
            warnings.warn(message, stacklevel=1)
        return record

    def _begin_check(self) -> None:
        if self._check is not None:
            return
        if row := self._last_success or self._earlier_success:
            self._check = self._start(row, [], first=True)
        elif self._failures.began_at_start():
            self._give_up(None)

    def _end_check(self, number: int, outcome: Outcome) -> None:
        del self._running[number]
        self._check = None
        if outcome.error:
            self._give_up(outcome)
        self._failures.errors.clear()

    def _give_up(self, check: Outcome | None) -> NoReturn:
        self.history.remove([record for record, _ in self._failures.errors.values()])
        raise RuntimeError(self._failures.report(check))

    @cached_property
    def _earlier_success(self) -> Row | None:
        results = self.history.results()
        rows = results.X[results.succeeded & results.inside]
        return tuple(rows[-1].tolist()) if len(rows) else None


def _as_outcome(result: Outcome | NoResult) -> Outcome:
    if isinstance(result, NoResult):
        return Outcome({}, result.seconds, result.reason, timed_out=result.timed_out)
    return result


def _pool(function: Any, workers: Any, timeout: float | None) -> Pool:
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
