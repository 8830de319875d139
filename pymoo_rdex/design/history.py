"""The one record of a design problem's simulations, and the care that each reaches the log."""

import math
import warnings
from contextlib import suppress
from pathlib import Path

from pymoo_rdex.core.checkpoint.lock import Busy, Lock
from pymoo_rdex.design.log import LogFile, Record
from pymoo_rdex.design.results import PLANNED, Results, results_in, with_records
from pymoo_rdex.design.variables import Row, Variables
from pymoo_rdex.tabular.cells import TableError


class History:
    """The rows of the log, followed by the records in `unsaved`.

    Without a log, all records stay in `unsaved`. With one, they wait there only while the file
    cannot be written. They then also go to a spare file beside it, if that is possible, and a later
    run moves them from there into the log.
    """

    def __init__(
        self, variables: Variables, names: list[str], unsaved: list[Record], path: Path | None
    ) -> None:
        self.variables, self.names, self.unsaved = variables, names, unsaved
        self.has_log, self.is_open = path is not None, False
        if path is not None:
            self._file, self._lock = self._log_file(path), Lock(path)
            self._spare = self._log_file(path.with_name(f"{path.name}.unsaved"))
        self._stored = results_in([], variables, names)  # the file as it was last read
        self._recent = self._by_design(unsaved)  # what `_stored` lacks
        self._n_appended = 0  # since the file was read
        self._saved_in_run: list[Record] = []
        self._filled: set[Row] = set()  # designs whose planned row has got its results
        self._n_in_spare = 0  # how many of `unsaved`
        self._is_blocked = self._has_warned_of_gaps = False

    def __len__(self) -> int:
        """The rows that are not merely planned."""
        with suppress(OSError, TableError):  # a spreadsheet is just writing the file
            self.refresh()
        n_unsaved = sum(record.get("status") != PLANNED for record in self.unsaved)
        return int((~self._stored.planned).sum()) + self._n_appended + n_unsaved

    def results(self) -> Results:
        self.refresh()
        if self._n_appended:
            self._load()
        if not self.unsaved:
            return self._stored
        return Results(with_records(self._stored.table, self.unsaved), self.variables, self.names)

    @property
    def columns(self) -> list[str]:
        """Those of the log, as it was last read."""
        return list(self._stored.table.columns)

    def records_of(self, row: Row) -> list[Record]:
        """All rows of a design, without a new look at the file."""
        positions, recent = self._stored.positions_of(row), self._recent.get(row, [])
        if recent:  # they are to fill in its planned rows
            positions = [position for position in positions if not self._stored.planned[position]]
        return [*map(self._stored.record_at, positions), *recent]

    def add(self, *records: Record) -> None:
        """A result for a planned design fills in that row."""
        self.unsaved += records
        for record in records:
            self._recent.setdefault(self.variables.row_of(record), []).append(record)
        self._save()

    def remove(self, records: list[Record]) -> None:
        """Take back failures that this run has added. A row that was planned is so again."""
        removed = set(map(id, records))
        saved = [record for record in self._saved_in_run if id(record) in removed]
        for kept in self.unsaved, self._saved_in_run:
            kept[:] = [record for record in kept if id(record) not in removed]
        if not self.has_log:
            self._recent = self._by_design(self.unsaved)
            return
        with suppress(OSError, TableError):
            self._n_in_spare = 0
            self._spare.path.unlink(missing_ok=True)
            self._load()
            edits: dict[int, Record | None] = {}
            for record in saved:
                row = self.variables.row_of(record)
                failed = [i for i in self._stored.positions_of(row) if self._stored.failed[i]]
                planned = dict.fromkeys(record.keys() - self.variables.names) | {"status": PLANNED}
                edits |= dict.fromkeys(failed[-1:], planned if row in self._filled else None)
            self._edit(edits)

    def refresh(self) -> None:
        """Read the log if someone else has written it."""
        if not (self.has_log and self._file.has_changed()):
            return
        self._load()
        # A spreadsheet that saves during a run drops the rows that came after it opened the file.
        kept = []
        for record in self._saved_in_run:
            positions = self._stored.positions_of(self.variables.row_of(record))
            if not self._stored.planned[positions].all():
                kept.append(record)
            elif record["status"] == "ok":
                self.unsaved.append(record)
        self._saved_in_run, self._recent = kept, self._by_design(self.unsaved)

    def open(self) -> None:
        """Keep the log for this process."""
        if self.has_log and not self.is_open:
            self._hold_lock()
            try:
                self.refresh()
                self._take_spare()
                self._save()
                self._warn_of_gaps()
            except BaseException:
                self._lock.release()
                raise
        self.is_open = True

    def close(self) -> None:
        was_open, self.is_open = self.is_open, False
        if not (was_open and self.has_log):
            return
        self._save()
        self._saved_in_run.clear()
        self._lock.release()
        if self._n_in_spare < len(self.unsaved):
            warnings.warn(
                f"{len(self.unsaved)} results are unsaved, since {self._file.path} cannot be "
                "written. problem.table() has them, and problem.stop() tries again. They are:\n"
                + "\n".join(map(str, self.unsaved)),
                stacklevel=2,
            )
        elif self.unsaved:
            warnings.warn(
                f"{len(self.unsaved)} results are unsaved in {self._file.path}. They are in "
                f"{self._spare.path}, and the next run moves them into the log",
                stacklevel=2,
            )

    def _hold_lock(self) -> None:
        self._file.path.parent.mkdir(parents=True, exist_ok=True)
        try:
            if not self._lock.hold():
                raise Busy("that this problem was copied from")
        except Busy as holder:
            raise RuntimeError(
                f"another run (process {holder}) is using the log {self._file.path}. Wait for it "
                "to end, or give this run a log of its own. table() and plot() work meanwhile"
            ) from None

    def _take_spare(self) -> None:
        if self._spare.path.exists() and not self.unsaved:
            table = self._spare.read()
            # A write that failed halfway was repeated, so a row may be there twice.
            rows = dict.fromkeys(zip(*table.columns.values(), strict=True))
            self.unsaved += [dict(zip(table.columns, row, strict=True)) for row in rows]
            self._n_in_spare, self._is_blocked = len(self.unsaved), True
            self._load()

    def _warn_of_gaps(self) -> None:
        if not self._has_warned_of_gaps and (gaps := self._stored.gaps()):
            self._has_warned_of_gaps = True
            warnings.warn(
                f"in the log {self._file.path}, {', and '.join(gaps)}. They stay in the file, but "
                "the run does not use them",
                stacklevel=2,
            )

    def _log_file(self, path: Path) -> LogFile:
        return LogFile(path, self.variables.names, self.variables.options, self.names)

    def _by_design(self, records: list[Record]) -> dict[Row, list[Record]]:
        found: dict[Row, list[Record]] = {}
        for record in records:
            with suppress(ValueError):  # its option is no longer offered
                found.setdefault(self.variables.row_of(record), []).append(record)
        return found

    def _load(self) -> None:
        file = self._log_file(self._file.path)
        try:
            self._stored = Results(file.read(), self.variables, self.names)
        except TableError as error:
            raise TableError(f"cannot use the log {file.path}: {error}") from None
        self._file, self._n_appended = file, 0
        lacking = [k for k, record in enumerate(self.unsaved) if not self._is_stored(record)]
        self._n_in_spare = sum(k < self._n_in_spare for k in lacking)
        self.unsaved[:] = [self.unsaved[k] for k in lacking]
        self._recent = self._by_design(self.unsaved)

    def _is_stored(self, record: Record) -> bool:
        """Whether the file has this very row, as it may after a write that was cut short."""
        numbers = {
            name: cell
            for name, cell in record.items()
            if isinstance(cell, float) and name not in self.variables.names and not math.isnan(cell)
        }
        return any(
            (record.get("status") == PLANNED or not self._stored.planned[position])
            and all(self._stored.cells(name)[position] == cell for name, cell in numbers.items())
            for row in self._by_design([record])
            for position in self._stored.positions_of(row)
        )

    def _edit(self, edits: dict[int, Record | None]) -> None:
        if edits:
            self._file.edit(edits)
            self._load()

    def _save(self) -> None:
        if not self.has_log:
            return
        try:
            if self.unsaved or self._saved_in_run:
                self.refresh()
            self._fill_planned_rows()
            if self.unsaved:
                self._file.append(self.unsaved)
        except (OSError, TableError) as error:
            self._keep_unsaved(error)
            return
        results = [record for record in self.unsaved if record.get("status") != PLANNED]
        has_planned = len(results) < len(self.unsaved)
        self._n_appended += len(results)
        self._saved_in_run += results
        self.unsaved.clear()
        if self._is_blocked:
            with suppress(OSError):
                self._spare.path.unlink()
        self._n_in_spare, self._is_blocked = 0, False
        if has_planned:  # a row can be filled in only where it is known to stand
            self._load()

    def _fill_planned_rows(self) -> None:
        if not self._stored.planned.any():
            return
        edits: dict[int, Record | None] = {}
        for row, records in self._by_design(self.unsaved).items():
            positions = [i for i in self._stored.positions_of(row) if self._stored.planned[i]]
            results = [record for record in records if record.get("status") != PLANNED]
            for position, record in zip(positions, results, strict=False):
                edits[position] = record
                self._filled.add(row)
        self._edit(edits)  # reading the file again takes these records out of `unsaved`
        self._saved_in_run += filter(None, edits.values())

    def _keep_unsaved(self, error: Exception) -> None:
        with suppress(OSError, TableError):
            if self._spare.has_changed():
                self._spare.read()
            self._spare.append(self.unsaved[self._n_in_spare :])
            self._n_in_spare = len(self.unsaved)
        if not self._is_blocked:
            self._is_blocked = True
            warnings.warn(
                f"cannot write the log {self._file.path} ({error}). The run keeps its results, and "
                "tries again after each simulation. Close the program that has the file open, or "
                "free some disk space",
                stacklevel=2,
            )
