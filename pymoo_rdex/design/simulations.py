"""`problem.simulations`: the one door through which results enter and leave a design problem."""

import copy
import math
import weakref
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import compress, zip_longest
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from pymoo.core.individual import Individual

from pymoo_rdex.core.simulator import Design
from pymoo_rdex.design.history import History
from pymoo_rdex.design.log import Record
from pymoo_rdex.design.results import PLANNED, Results, results_in
from pymoo_rdex.design.scores import Judged, Scores, judged
from pymoo_rdex.design.settings import Settings
from pymoo_rdex.design.told import new_records
from pymoo_rdex.design.variables import Row, Variables
from pymoo_rdex.kernels.jit import Bools, Floats

if TYPE_CHECKING:
    from pymoo_rdex.design.runner import Runner
    from pymoo_rdex.design.tally import Tally


# The lock on a log keeps out other processes only.
_runners: "weakref.WeakValueDictionary[Path, Runner]" = weakref.WeakValueDictionary()


class Simulations:
    """The workers and the results of a problem. `core.simulator.Simulations` has the contract."""

    def __init__(self, settings: Settings, unsaved: Sequence[Record] = ()) -> None:
        self.settings, self.has_run = settings, False
        self.caller: int | None = None  # the id of the algorithm, if `evaluate` began the run
        self._unsaved = list(unsaved)  # without a log, all results
        self._history: History | None = None
        self._runner: Runner | None = None
        self._tally: Tally | None = None
        self._finished: list[tuple[Individual, Record | None]] = []  # for `next_finished`

    def __reduce__(self) -> Any:
        """A copy is idle."""
        return Simulations, (self.settings, [] if self.settings.log else self._unsaved)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Simulations":
        """Records never change, so the copies that pymoo's `save_history` makes can share them."""
        settings = copy.deepcopy(self.settings, memo)
        return Simulations(settings, [] if settings.log else self._unsaved)

    def configure(self, settings: Settings) -> None:
        self.stop()
        self.settings, self._history = settings, None

    @property
    def n_workers(self) -> int | None:
        from pymoo_rdex.parallel.executors import is_executor, size_of

        workers = self.settings.workers
        return size_of(workers) if is_executor(workers) else workers

    @property
    def n_logged(self) -> int | None:
        return len(self._present_history()) if self.settings.log else None

    @property
    def can_simulate(self) -> bool:
        return self.settings.simulate is not None

    @property
    def is_running(self) -> bool:
        return self._history is not None and self._history.is_open

    @property
    def is_busy(self) -> bool:
        return self._runner is not None and self._runner.is_busy

    @property
    def score_names(self) -> list[str]:
        return self.settings.specification().labels

    @property
    def cheap_columns(self) -> Bools:
        return self.settings.specification().is_cheap

    def cheap_scores(self, designs: Sequence[Design]) -> Floats:
        plain = self._designs(self._rows(designs))  # NumPy's numbers add up differently
        return _with_inf(self.settings.specification().cheap_scores(plain)[:, self.cheap_columns])

    def scores(self) -> Scores:
        """Of all rows."""
        return Scores(self._present_history().results(), self.settings.specification())

    def known_results(self) -> tuple[list[Design], Floats]:
        scores = self.scores()
        return _listed(scores, scores.results.inside)

    def outside_results(self) -> tuple[list[Design], Floats]:
        scores = self.scores()
        return _listed(scores, ~scores.results.inside & ~np.isnan(scores.results.X).any(axis=1))

    def results_of(self, designs: Sequence[Design]) -> tuple[Bools, Floats]:
        found = self._looked_up(self._rows(designs))
        return found.is_known, _with_inf(found.values)

    def planned_designs(self) -> list[Design]:
        results = self._present_history().results()
        rows = list(dict.fromkeys(map(tuple, results.X[results.planned & results.inside].tolist())))
        is_open = self._looked_up(rows).is_planned & ~self._barred(rows)
        return self._designs(compress(rows, is_open))

    def are_needed(self, designs: Sequence[Design]) -> Bools:
        """Which designs are neither ruled out by a cheap limit nor answered by the log."""
        return self._are_needed(self._rows(designs))

    def begin(self, budget: int | None = None) -> None:
        self.stop()
        with self._running() as history:
            if history.has_log and (account := self._account(history.results())):
                print(account)
            self.show_progress(budget)

    def show_progress(self, budget: int | None) -> None:
        """Until the run ends."""
        from pymoo_rdex.design.progress import ProgressLine
        from pymoo_rdex.design.tally import Tally

        line = ProgressLine(budget, self.n_logged or 0) if self.can_simulate else None
        if line and line.is_shown:
            self._tally = Tally(line, self.scores() if self.settings.log else self._scores_of([]))

    def record(self, designs: Sequence[Design], scores: Floats) -> None:
        with self._running(briefly=True) as history:
            rows, specification = self._rows(designs), self.settings.specification()
            history.add(*new_records(history, specification, rows, scores, self._barred(rows)))

    def plan(self, designs: Sequence[Design]) -> None:
        if not self.settings.log:
            raise ValueError("with simulate=None the designs go to a file: give log= too")
        with self._running(briefly=True) as history:
            rows = list(dict.fromkeys(self._rows(designs)))
            rows = list(compress(rows, self._are_needed(rows) & ~self._looked_up(rows).is_planned))
            blank = dict.fromkeys(history.names) | {"status": PLANNED}
            history.add(*[history.variables.cells_of(d) | blank for d in self._designs(rows)])
            print(
                f"Added {len(rows)} planned rows to {self.settings.log_name}, where "
                f"{len(self.planned_designs())} now wait for results. Fill in "
                f"{', '.join(history.names):.200} (NaN if there is no result), and run this again."
            )

    def submit(self, individual: Individual) -> None:
        with self._running():
            if not self._start(self._rows([individual.X]), [individual])[0]:
                self._finished.append((individual, None))

    def next_finished(self) -> list[Individual]:
        with self._running():
            finished, self._finished = self._finished or self._next_records(), []
            individuals = [individual for individual, _ in finished]
            rows = self._rows([individual.X for individual in individuals])
            scores = self._outcomes(rows, [record for _, record in finished])
        specification = self.settings.specification()
        for individual, row in zip(individuals, _with_inf(scores), strict=True):
            individual.F, individual.G, individual.H = specification.split(row)
            individual.CV = None  # pymoo computes it anew
            individual.evaluated.update("FGH")
        return individuals

    def evaluate(self, designs: Sequence[Design]) -> Floats:
        """Scores, with NaN for what is missing. What was submitted stays for `next_finished`."""
        records: list[Record | None] = [None] * len(designs)
        with self._running():
            rows = self._rows(designs)
            n_running = int(self._start(rows, range(len(rows))).sum())
            while n_running:
                for tag, record in self._next_records():
                    if isinstance(tag, int):
                        records[tag], n_running = record, n_running - 1
                    else:
                        self._finished.append((tag, record))
            return self._outcomes(rows, records)

    def stop(self, saves: bool = False) -> None:
        """With `saves`, try again to write what the log could not take in an earlier run."""
        if saves and self.settings.log and self._unsaved:
            self._present_history().open()
        runner, self._runner, self._finished, self.caller = self._runner, None, [], None
        if self._tally:
            self._tally.line.close()
            self._tally = None
        try:
            if runner is not None:
                runner.stop()
        finally:
            if self._history is not None:
                self._history.close()

    def _present_history(self) -> History:
        """The history as the present variables and names read it. A run keeps its variables."""
        old, names = self._history, self.settings.specification().simulated
        if old is not None and old.is_open and old.names == names:
            return old
        variables = Variables(self.settings.vars)
        if old is None or (old.variables.signature(), old.names) != (variables.signature(), names):
            if self.is_running:
                self.stop()
            old = self._history = History(variables, names, self._unsaved, self.settings.log)
        return old

    @contextmanager
    def _running(self, briefly: bool = False) -> Iterator[History]:
        """Begin a run if there is none. An error ends it, and so does the end of a brief use."""
        history, path = self._present_history(), self.settings.log
        begins, ends = not history.is_open, not history.is_open and briefly
        try:
            if begins and path and (other := _runners.get(path)) and other.is_busy:
                raise RuntimeError(f"another run in this process is using the log {path}")
            if begins:
                history.open()
                columns = dict.fromkeys(history.columns, math.nan)
                self.settings.specification().check_outputs(columns, f"the log {path}")
            yield history
        except BaseException:  # Ctrl-C too
            ends = ends or not briefly
            raise
        finally:
            if ends:
                self.stop()

    def _start(self, rows: list[Row], tags: Sequence[Any]) -> Bools:
        """Hand those designs to the workers that need a simulation, and return which they are."""
        from pymoo_rdex.design.runner import Runner

        history, settings = self._present_history(), self.settings
        is_needed = self._are_needed(rows)
        if settings.simulate is None or not is_needed.any():
            return np.zeros_like(is_needed)
        if self._runner is None:
            options = settings.workers, settings.timeout, settings.folder
            self._runner = Runner(settings.simulate, history, settings.specification(), *options)
            self.has_run = True
            if settings.log:
                _runners[settings.log] = self._runner
        for row, tag in compress(zip(rows, tags, strict=True), is_needed):
            self._runner.submit(row, tag)
        return is_needed

    def _next_records(self) -> list[tuple[Any, Any]]:
        finished = self._runner.next_finished() if self._runner else []
        if self._tally:  # equal designs of one batch share a record
            self._tally.add(self._scores_of([*{id(each): each for _, each in finished}.values()]))
        return finished

    def _scores_of(self, records: list[Record]) -> Scores:
        history, specification = self._present_history(), self.settings.specification()
        return Scores(results_in(records, history.variables, history.names), specification)

    def _are_needed(self, rows: list[Row]) -> Bools:
        is_needed = ~self._barred(rows)
        if self.settings.log or not self.can_simulate:
            found = self._looked_up(rows)
            is_needed &= ~found.is_known | (found.is_planned & self.can_simulate)
        return is_needed

    def _looked_up(self, rows: list[Row], own: Sequence[Record | None] = ()) -> Judged:
        """Without a log, a design that has just been simulated is judged by its `own` record."""
        history = self._present_history()
        if not history.is_open:
            history.refresh()
        groups = [
            [record] if record and not history.has_log else history.records_of(row)
            for row, record in zip_longest(rows, own)
        ]
        return judged(groups, history.variables, self.settings.specification())

    def _outcomes(self, rows: list[Row], records: list[Record | None]) -> Floats:
        """Of designs that were started. One that was not simulated has its cheap scores."""
        is_known, _, scores = self._looked_up(rows, records)
        if not is_known.all():
            designs = self._designs(compress(rows, ~is_known))
            scores[~is_known] = self.settings.specification().cheap_scores(designs)
        return scores

    def _rows(self, designs: Sequence[Design]) -> list[Row]:
        return list(map(self._present_history().variables.row_of, designs))

    def _designs(self, rows: Iterable[Row]) -> list[Design]:
        return list(map(self._present_history().variables.design_of, rows))

    def _barred(self, rows: Sequence[Row]) -> Bools:
        specification = self.settings.specification()
        if not specification.is_cheap[len(specification.objectives) :].any():
            return np.zeros(len(rows), dtype=bool)
        return specification.breaks_cheap_limit(specification.cheap_scores(self._designs(rows)))

    def _account(self, results: Results) -> str:
        """What a run finds in the log."""
        done, log, said = ~results.planned, self.settings.log_name, []
        if done.any():
            said += [f"Found {done.sum()} simulations in {log}, which count for the budget."]
        if results.failed.any():
            said += [f"{results.failed.sum()} of them failed."]
        if (outside := done & ~results.inside).any():
            fault = results.variables.fault_in(results.table, int(outside.argmax()))
            said += [f"{outside.sum()} of them lie outside the present bounds: {fault}."]
        if n_idle := results.planned.sum() - len(self.planned_designs()):
            said += [f"{n_idle} planned rows break a bound or a cheap limit, or repeat another."]
        return " ".join(said)


def _listed(scores: Scores, chosen: Bools) -> tuple[list[Design], Floats]:
    """The designs of the chosen rows with their scores, whatever the order of the file."""
    rows = scores.one_row_each()
    rows = rows[chosen[rows]]
    # They are sorted by the first variable, which would bias any part of them.
    rows = rows[np.argsort(np.arange(len(rows)) * math.sqrt(2) % 1)]
    designs = [scores.results.variables.design_of(row.tolist()) for row in scores.results.X[rows]]
    return designs, _with_inf(scores.values[rows])


def _with_inf(scores: Floats) -> Floats:
    return np.where(np.isnan(scores), math.inf, scores)
