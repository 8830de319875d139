"""`problem.simulations`: the one door through which results enter and leave a design problem."""

import copy
import math
import weakref
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import compress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from pymoo.core.individual import Individual

from pymoo_rdex.design.history import History
from pymoo_rdex.design.log import Record
from pymoo_rdex.design.results import PLANNED, results_in
from pymoo_rdex.design.scores import Scores
from pymoo_rdex.design.settings import Settings
from pymoo_rdex.design.simulation import Outcome, record_of
from pymoo_rdex.design.variables import Row, Variables
from pymoo_rdex.kernels.jit import Bools, Floats

if TYPE_CHECKING:
    from pymoo_rdex.design.runner import Runner

Design = dict[str, Any]

# What pymoo gets in place of the outputs of a design that breaks a cheap limit. They are finite, so
# that the cheap violation still ranks such designs, behind those that were simulated.
_BARRED_OBJECTIVE, _BARRED_EXCESS = 1e30, 1e6
# The lock on a log keeps out other processes only.
_runners: "weakref.WeakValueDictionary[Path, Runner]" = weakref.WeakValueDictionary()


class Simulations:
    """The workers and the results of a problem. `core.simulator.Simulations` has the contract."""

    def __init__(self, settings: Settings, unsaved: Sequence[Record] = ()) -> None:
        self.settings, self.has_run = settings, False
        self.caller: int | None = (
            None  # the id of the algorithm, if pymoo's `evaluate` began the run
        )
        self._unsaved = list(unsaved)  # without a log, all results
        self._history: History | None = None
        self._runner: Runner | None = None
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
        specification = self.settings.specification()
        return [*specification.objectives, *map(str, specification.limits)]

    @property
    def cheap_columns(self) -> Bools:
        return self.settings.specification().is_cheap

    def cheap_scores(self, designs: Sequence[Design]) -> Floats:
        return _with_inf(self._cheap_scores(designs)[:, self.cheap_columns])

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
        history = self._present_history()
        if not history.is_open:
            history.refresh()
        groups = [history.records_of(history.variables.row_of(design)) for design in designs]
        is_known, scores, _ = self._judged(groups)
        return is_known, _with_inf(scores)

    def planned_designs(self) -> list[Design]:
        results = self._present_history().results()
        rows = results.X[results.planned & results.inside].tolist()
        designs = [results.variables.design_of(row) for row in dict.fromkeys(map(tuple, rows))]
        return [d for d, barred in zip(designs, self._barred(designs), strict=True) if not barred]

    def are_needed(self, designs: Sequence[Design]) -> Bools:
        """Which designs are neither ruled out by a cheap limit nor answered by the log."""
        history = self._present_history()
        if not history.is_open:
            history.refresh()
        is_needed = ~self._barred(designs)
        if history.has_log or not self.can_simulate:
            groups = [history.records_of(history.variables.row_of(d)) for d in designs]
            is_known, _, is_planned = self._judged(groups)
            is_needed &= ~is_known | (is_planned & self.can_simulate)
        return is_needed

    def begin(self) -> None:
        self.stop()
        with self._running() as history:
            if history.has_log and (account := self._account()):
                print(account)

    def record(self, designs: Sequence[Design], scores: Floats) -> None:
        specification, variables = self.settings.specification(), self._present_history().variables
        told = np.where(np.isfinite(scores), scores, math.nan)
        is_stand_in = (told >= self._stand_ins()).any(axis=1) & self._barred(designs)
        has_outputs = ~np.isnan(told[:, ~specification.is_cheap]).all(axis=1)
        is_result = ~is_stand_in & (has_outputs | ~self._barred(designs))
        with self._held() as history:
            rows = [variables.row_of(design) for design in designs]
            is_new = is_result & ~self._are_recorded(rows, told)
            new = {(rows[k], told[k].tobytes()): k for k in np.flatnonzero(is_new)}
            records = []
            for (row, _), k in new.items():
                outputs = specification.outputs_behind(told[k])
                records.append(self._record_of(row, outputs))
            self._check_told(records, told[list(new.values())])
            history.add(*records)

    def plan(self, designs: Sequence[Design]) -> None:
        if not self.settings.log:
            raise ValueError("with simulate=None the designs go to a file: give log= too")
        with self._held() as history:
            variables, blank = history.variables, dict.fromkeys(history.names)
            needed = compress(designs, self.are_needed(designs))
            rows = list(dict.fromkeys(map(variables.row_of, needed)))
            _, _, is_planned = self._judged([history.records_of(row) for row in rows])
            new = [variables.design_of(row) for row in compress(rows, ~is_planned)]
            history.add(*[variables.cells_of(d) | blank | {"status": PLANNED} for d in new])
            print(
                f"Added {len(new)} planned rows to {self.settings.log_name}, where "
                f"{len(self.planned_designs())} now wait for results. Fill in "
                f"{', '.join(history.names):.200} (NaN if there is no result), and run this again."
            )

    def submit(self, individual: Individual) -> None:
        with self._running():
            if not self._start([individual.X], [individual])[0]:
                self._finished.append((individual, None))

    def next_finished(self) -> list[Individual]:
        with self._running():
            finished, self._finished = self._finished or self._next_records(), []
            individuals = [individual for individual, _ in finished]
            scores = self._outcomes([each.X for each in individuals], [r for _, r in finished])
        specification = self.settings.specification()
        for individual, row in zip(individuals, _with_inf(scores), strict=True):
            individual.F, individual.G, individual.H = specification.split(row)
            individual.CV = None  # pymoo computes it anew
            individual.evaluated.update("FGH")
        return individuals

    def evaluate(self, designs: Sequence[Design]) -> Floats:
        """The scores for pymoo. Designs that were submitted before stay for `next_finished`.

        pymoo takes NaN for non-dominated, and looks at G and H alone to tell what is feasible. So
        a failed design that breaks no known limit is infinitely bad in every column.
        """
        records: list[Record | None] = [None] * len(designs)
        with self._running():
            n_running = self._start(designs, range(len(designs))).sum()
            while n_running:
                for tag, record in self._next_records():
                    if isinstance(tag, int):
                        records[tag], n_running = record, n_running - 1
                    else:
                        self._finished.append((tag, record))
            scores = self._outcomes(designs, records)
        specification, is_missing = self.settings.specification(), np.isnan(scores)
        excess = scores[:, len(specification.objectives) :]
        breaks_limit = (~specification.meets_limits(scores) & ~np.isnan(excess)).any(axis=1)
        scores[is_missing.any(axis=1) & ~breaks_limit] = math.inf
        return _with_inf(scores)

    def stop(self) -> None:
        runner, self._runner, self._finished, self.caller = self._runner, None, [], None
        if self.settings.log and self._unsaved and not self.is_running:
            self._open()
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

    def _open(self) -> History:
        history, path = self._present_history(), self.settings.log
        if not history.is_open:
            if path and (other := _runners.get(path)) and other.is_busy:
                raise RuntimeError(f"another run in this process is using the log {path}")
            history.open()
        return history

    @contextmanager
    def _running(self) -> Iterator[History]:
        """Begin a run if there is none, and end it at an error."""
        try:
            was_running, history = self.is_running, self._open()
            if not was_running and history.has_log:
                columns = dict.fromkeys(history.columns, math.nan)
                self.settings.specification().check_outputs(columns, f"the log {self.settings.log}")
            yield history
        except BaseException:  # Ctrl-C too
            self.caller = None
            if self.is_running:
                self.stop()
            raise

    @contextmanager
    def _held(self) -> Iterator[History]:
        """Keep the log for a moment, unless a run has it."""
        was_running, history = self.is_running, self._open()
        try:
            yield history
        finally:
            if not was_running:
                history.close()

    def _start(self, designs: Sequence[Design], tags: Sequence[Any]) -> Bools:
        """Hand those designs to the workers that need a simulation, and return which they are."""
        from pymoo_rdex.design.runner import Runner

        history, settings = self._present_history(), self.settings
        is_needed = self.are_needed(designs)
        if settings.simulate is None or not is_needed.any():
            return np.zeros_like(is_needed)
        if self._runner is None:
            options = settings.workers, settings.timeout, settings.folder
            self._runner = Runner(settings.simulate, history, settings.specification(), *options)
            self.has_run = True
            if settings.log:
                _runners[settings.log] = self._runner
        for design, tag in compress(zip(designs, tags, strict=True), is_needed):
            self._runner.submit(history.variables.row_of(design), tag)
        return is_needed

    def _next_records(self) -> list[tuple[Any, Any]]:
        return self._runner.next_finished() if self._runner else []

    def _outcomes(self, designs: Sequence[Design], records: list[Record | None]) -> Floats:
        """The scores of designs that were started. Without a log, each has its own record."""
        history, specification = self._present_history(), self.settings.specification()
        rows = [history.variables.row_of(design) for design in designs]
        groups = [
            [record] if record and not history.has_log else history.records_of(row)
            for row, record in zip(rows, records, strict=True)
        ]
        is_known, scores, _ = self._judged(groups)
        if not is_known.all():
            cheap = self._cheap_scores(
                [*map(history.variables.design_of, compress(rows, ~is_known))]
            )
            needs_stand_in = specification.breaks_cheap_limit(cheap)[:, None] & ~self.cheap_columns
            scores[~is_known] = np.where(needs_stand_in, self._stand_ins(), cheap)
        return scores

    def _scores_of(self, groups: list[list[Record]]) -> Scores:
        """Each group holds the rows of one design, and its position is that design's number."""
        history = self._present_history()
        records = [record for group in groups for record in group]
        numbers = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
        results = results_in(records, history.variables, history.names)
        return Scores(results, self.settings.specification(), numbers)

    def _judged(self, groups: list[list[Record]]) -> tuple[Bools, Floats, Bools]:
        """For each design's rows: whether they have a result, its scores, and if one is planned."""
        is_known, is_planned = np.zeros((2, len(groups)), dtype=bool)
        values = np.full((len(groups), len(self.cheap_columns)), math.nan)
        if any(groups):
            scores = self._scores_of(groups)
            known = scores.design_numbers[scores.counted]
            is_known[known], values[known] = True, scores.values[scores.counted]
            is_planned[scores.design_numbers[scores.results.planned]] = True
        return is_known, values, is_planned

    def _cheap_scores(self, designs: Sequence[Design]) -> Floats:
        """All columns, with NaN in those that need a simulation."""
        specification = self.settings.specification()
        columns = specification.cheap.columns(designs)
        for name in set(specification.columns).intersection(self.settings.vars):
            columns[name] = np.array([design[name] for design in designs], dtype=float)
        return specification.scores(specification.cheap_values(columns), len(designs))

    def _barred(self, designs: Sequence[Design]) -> Bools:
        specification = self.settings.specification()
        if not specification.is_cheap[len(specification.objectives) :].any():
            return np.zeros(len(designs), dtype=bool)
        variables = self._present_history().variables
        plain = [variables.design_of(variables.row_of(design)) for design in designs]
        return specification.breaks_cheap_limit(self._cheap_scores(plain))

    def _stand_ins(self) -> Floats:
        specification = self.settings.specification()
        counts = len(specification.objectives), len(specification.limits)
        return np.repeat([_BARRED_OBJECTIVE, _BARRED_EXCESS], counts)

    def _record_of(self, row: Row, outputs: dict[str, float]) -> Record:
        variables = self._present_history().variables
        cells = variables.cells_of(variables.design_of(row))
        record = record_of(cells, Outcome(outputs, 0), self.settings.specification())
        return record | {"seconds": None}

    def _are_recorded(self, rows: list[Row], told: Floats) -> Bools:
        """Whether all that is told of a design is what one of its rows says, or their mean."""
        groups = [self._present_history().records_of(row) for row in rows]
        is_known, means, _ = self._judged(groups)
        is_simulated = ~self.cheap_columns
        are_recorded = is_known & self._agree(told, means)[:, is_simulated].all(axis=1)
        for k in np.flatnonzero(is_known & ~are_recorded):
            has_result, each, _ = self._judged([[record] for record in groups[k]])
            are_recorded[k] = (
                self._agree(told[k], each[has_result])[:, is_simulated].all(axis=1).any()
            )
        return are_recorded

    def _check_told(self, records: list[Record], told: Floats) -> None:
        _, scores, _ = self._judged([[record] for record in records])
        for row, column in np.argwhere(~self._agree(told, scores)):
            design = {name: records[row][name] for name in self.settings.vars}
            raise ValueError(
                f"the value told for {self.score_names[column]!r} of the design {design} is "
                f"{told[row, column]}, but the design and its other values give "
                f"{scores[row, column]}. F holds the objectives, negated where they are maximised, "
                "and G and H hold each limit's excess as a share of that limit"
            )

    def _agree(self, told: Floats, scores: Floats) -> Bools:
        """Within the rounding of a file. A value that was not told agrees with any."""
        is_excess = np.arange(told.shape[-1]) >= len(self.settings.specification().objectives)
        agree: Bools = np.isnan(told) | (abs(told - scores) <= 1e-6 * (abs(told) + is_excess))
        return agree

    def _account(self) -> str:
        results = self._present_history().results()
        done, n_planned = ~results.planned, int(results.planned.sum())
        lines = []
        if done.any():
            log = self.settings.log_name
            lines += [f"Found {done.sum()} simulations in {log}, which count for the budget."]
        if (outside := done & ~results.inside).any():
            lines += [f"{outside.sum()} of them lie outside the present bounds."]
        if n_planned and (n_left_out := n_planned - len(self.planned_designs())):
            lines += [f"{n_left_out} planned rows break a bound or a cheap limit, or are repeats."]
        return " ".join(lines)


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
