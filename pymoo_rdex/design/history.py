"""All simulations of a design problem, and the care that each of them reaches the log."""

import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np

from pymoo_rdex.core.checkpoint.lock import Busy, Lock
from pymoo_rdex.design.log import LogFile, Record
from pymoo_rdex.design.results import Results, with_records
from pymoo_rdex.design.variables import Row, Variables
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.tabular.cells import TableError
from pymoo_rdex.tabular.named import Table


class History:
    """Simulations in memory, for a problem without a log. None of them is replayed."""

    def __init__(self, variables: Variables, names: list[str], unsaved: list[Record]) -> None:
        self.variables, self.names, self.unsaved = variables, names, unsaved

    def results(self) -> Results:
        empty = Table(columns={name: [] for name in self.variables.names})
        return Results(with_records(empty, self.unsaved), self.variables, self.names)

    def find(self, row: Row) -> Floats | None:
        return None

    def add(self, row: Row, record: Record, values: Floats) -> None:
        self.unsaved.append(record)

    def remove_last(self, n_rows: int) -> None:
        del self.unsaved[len(self.unsaved) - n_rows :]

    def open(self) -> None:
        """A run starts."""

    def close(self) -> None:
        """The run has ended."""


class LoggedHistory(History):
    """Simulations in a log.

    Rows that the log cannot take at present stay in `unsaved`, and go to a spare file beside it
    if that is possible. A later run moves them from there into the log.
    """

    def __init__(
        self, variables: Variables, names: list[str], unsaved: list[Record], path: Path
    ) -> None:
        super().__init__(variables, names, unsaved)
        self._file, self._lock = self._log_file(path), Lock(path)
        self._spare = self._log_file(path.with_name(f"{path.name}.unsaved"))
        self._stored = History(variables, names, []).results()  # the file as it was last read
        self._added: dict[Row, Floats] = {}  # since then
        self._n_appended = 0  # likewise
        self._saved_in_run: list[Record] = []
        self._n_in_spare = 0  # how many of `unsaved`
        self._is_blocked = self._has_warned_of_gaps = False

    def __len__(self) -> int:
        with suppress(OSError, TableError):  # a spreadsheet is just writing the file
            self._refresh()
        return len(self._stored.X) + self._n_appended + len(self.unsaved)

    def results(self) -> Results:
        if self._n_appended or self._file.has_changed():
            self._load()
        if not self.unsaved:
            return self._stored
        return Results(with_records(self._stored.table, self.unsaved), self.variables, self.names)

    def find(self, row: Row) -> Floats | None:
        return self._added[row] if row in self._added else self._stored.find(row)

    def add(self, row: Row, record: Record, values: Floats) -> None:
        self.unsaved.append(record)
        self._added[row] = values
        self._save()

    def remove_last(self, n_rows: int) -> None:
        n_saved = n_rows - len(self.unsaved)
        super().remove_last(min(n_rows, len(self.unsaved)))
        with suppress(OSError, TableError):
            self._load()
            last = self._stored.failed[::-1][:n_saved]
            if n_saved > 0 and last.sum() == n_saved:  # unless the user has sorted the file
                self._file.remove_last(n_saved)
                self._load()

    def open(self) -> None:
        self._file.path.parent.mkdir(parents=True, exist_ok=True)
        try:
            if not self._lock.hold():
                raise Busy("that this problem was copied from")
        except Busy as holder:
            raise RuntimeError(
                f"another run (process {holder}) is using the log {self._file.path}. Wait for it "
                "to end, or give this run a log of its own. table() and plot() work meanwhile"
            ) from None
        self._refresh()
        if self._spare.path.exists() and not self.unsaved:
            table = self._spare.read()
            # A write that failed halfway was repeated, so a row may be there twice.
            rows = dict.fromkeys(zip(*table.columns.values(), strict=True))
            self.unsaved += [dict(zip(table.columns, row, strict=True)) for row in rows]
            self._n_in_spare = len(self.unsaved)
            self._load()
        self._save()
        if self._stored.lacking and not self._has_warned_of_gaps:
            self._has_warned_of_gaps = True
            warnings.warn(
                f"{self._stored.incomplete.sum()} rows of the log {self._file.path} have no value "
                f"for {', '.join(map(repr, self._stored.lacking))}. They stay in the file and "
                "count for the budget, but the run does not use them",
                stacklevel=2,
            )

    def close(self) -> None:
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

    def _log_file(self, path: Path) -> LogFile:
        return LogFile(path, self.variables.names, self.variables.options)

    def _refresh(self) -> None:
        if self._file.has_changed():
            self._load()

    def _load(self) -> None:
        file = self._log_file(self._file.path)
        try:
            self._stored = Results(file.read(), self.variables, self.names)
        except TableError as error:
            raise TableError(f"cannot use the log {file.path}: {error}") from None
        self._file, self._n_appended = file, 0
        # A spreadsheet that saves during a run drops the rows that came after it opened the file.
        saved = [record for record in self._saved_in_run if record["status"] == "ok"]
        lost = [record for record in saved if not self._is_stored(record)]
        self._saved_in_run = [record for record in saved if self._is_stored(record)]
        n_in_spare = sum(not self._is_stored(r) for r in self.unsaved[: self._n_in_spare])
        self.unsaved[:] = [record for record in self.unsaved if not self._is_stored(record)] + lost
        self._n_in_spare = n_in_spare
        waiting = super().results()
        pairs = zip(
            waiting.X[~waiting.incomplete], waiting.values[~waiting.incomplete], strict=True
        )
        self._added = {tuple(x.tolist()): values for x, values in pairs}

    def _is_stored(self, record: Record) -> bool:
        with suppress(ValueError):  # its option is no longer offered
            values = self._stored.find(self.variables.row_of(record))
            return values is not None and (record["status"] != "ok" or not np.isnan(values).all())
        return False

    def _save(self) -> None:
        try:
            if self.unsaved or self._saved_in_run:
                self._refresh()
            if self.unsaved:
                self._file.append(self.unsaved)
        except (OSError, TableError) as error:
            self._keep_unsaved(error)
            return
        self._n_appended += len(self.unsaved)
        self._saved_in_run += self.unsaved
        self.unsaved.clear()
        if self._n_in_spare or self._is_blocked:
            with suppress(OSError):
                self._spare.path.unlink()
        self._n_in_spare, self._is_blocked = 0, False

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
