"""`DesignProblem`: a simulator with named outputs as a pymoo problem."""

import copy
import math
import os
import pickle
import weakref
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.problem import Problem

from pymoo_rdex.arguments import function, number, whole_number
from pymoo_rdex.design.history import History, LoggedHistory
from pymoo_rdex.design.log import Record
from pymoo_rdex.design.results import Results
from pymoo_rdex.design.simulation import RESERVED_NAMES, Simulator
from pymoo_rdex.design.specification import Specification, checked_limits, checked_names
from pymoo_rdex.design.variables import Variables
from pymoo_rdex.kernels.jit import Floats

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

    from pymoo_rdex.design.runner import Runner

# The lock on a log keeps out other processes only.
_runners: "weakref.WeakValueDictionary[Path, Runner]" = weakref.WeakValueDictionary()


class DesignProblem(Problem):
    """A pymoo problem made from a simulator, with named objectives and limits.

    It runs simulations in parallel, survives those that fail or hang, and writes each result to a
    CSV file from which a later run goes on. An objective or a limit may name an output or a
    variable. `F` has the outputs of `minimize`, and then the negated outputs of `maximize`. `G`
    (`at_least`, then `at_most`) and `H` hold each limit's excess as a share of that limit.

    Args:
        simulate: Takes one design as a dict, and returns a dict of named outputs.
        vars: The variables by name: `LogReal`, or pymoo's `Real`, `Integer`, `Binary`, `Choice`.
        minimize: The names to minimise.
        maximize: The names to maximise.
        at_least: Lower limits by name.
        at_most: Upper limits by name.
        equal_to: Values to meet, within 0.01% (or within 0.0001 of a value of 0).
        workers: A number of processes, a `concurrent.futures.Executor` or a Dask `Client`. Without
            `workers` and `timeout`, the simulations run in this process.
        timeout: The seconds after which a simulation counts as failed.
        log: The path of the CSV file. A design that is in it is not simulated again.

    Example:
        >>> from pymoo_rdex import LogReal
        >>> problem = DesignProblem(
        ...     lambda design: {"watts": 25 / design["ohms"]},
        ...     vars={"ohms": LogReal(bounds=(1, 1e4))},
        ...     minimize=["ohms"],
        ...     at_most={"watts": 0.5},
        ... )
        >>> F, G = problem.evaluate([{"ohms": 10}, {"ohms": 100}])
        >>> problem.table()[["ohms", "watts", "feasible"]]
            ohms  watts  feasible
        0   10.0   2.50     False
        1  100.0   0.25      True
    """

    def __init__(
        self,
        simulate: Simulator,
        vars: Mapping[str, Any],
        *,
        minimize: Sequence[str] = (),
        maximize: Sequence[str] = (),
        at_least: Mapping[str, float] | None = None,
        at_most: Mapping[str, float] | None = None,
        equal_to: Mapping[str, float] | None = None,
        workers: Any = None,
        timeout: float | None = None,
        log: str | os.PathLike[str] | None = None,
    ) -> None:
        self.simulate = function("simulate", simulate)
        self.minimize = checked_names("minimize", minimize)
        self.maximize = checked_names("maximize", maximize)
        self.at_least = checked_limits("at_least", at_least)
        self.at_most = checked_limits("at_most", at_most)
        self.equal_to = checked_limits("equal_to", equal_to)
        self.log = None if log is None else os.fspath(log)
        specification = self._specification()
        _check_names(Variables(vars), specification.names)
        super().__init__(
            vars=dict(vars),
            n_obj=len(specification.objectives),
            n_ieq_constr=specification.n_inequalities,
            n_eq_constr=len(self.equal_to),
            requires_kwargs=True,
        )
        # A simulator may change the working directory.
        self._path = None if log is None else Path(log).expanduser().resolve()
        self._workers = _checked_workers(workers)
        self._timeout = None if timeout is None else number("timeout", timeout, 0.001)
        self._unsaved: list[Record] = []  # without a log, all results
        self._history: History | None = None
        self._runner: Runner | None = None
        self._caller: int | None = None  # the id of the algorithm, if `evaluate` began the run

    def table(self) -> "DataFrame":
        """A row for each simulation. With a log it needs no run, and it works during one.

        The columns are the variables, the outputs, `status` ("ok", "failed" or "timeout"),
        `seconds`, `error`, and the booleans `feasible` and `front`. These two follow the present
        limits, objectives and bounds.
        """
        from pymoo_rdex.design.frames import design_frame

        history = self._present_history()
        return design_frame(history.results(), history.variables, self._specification())

    def plot(self) -> "Figure":
        """A figure of the trade-off, the progress, and the limits that bind or block."""
        from pymoo_rdex.design.plot import design_figure

        return design_figure(self._results(), self._specification())

    def stop(self) -> None:
        """End the running simulations and the workers, and free the log for another run.

        A run does this itself, unless it is driven by `ask` and `tell`, or it is that of another
        package's algorithm and ends by neither "n_eval" nor "n_gen". The problem stays usable.
        """
        runner, self._runner, self._caller = self._runner, None, None
        if runner is None and self._path and self._unsaved:
            runner, self._runner = self._started(), None
        if runner is not None:
            try:
                runner.stop()
            finally:
                runner.history.close()

    @property
    def n_workers(self) -> int | None:
        """How many simulations run at once, or None if `workers` was not given."""
        from pymoo_rdex.parallel.executors import is_executor, size_of

        return size_of(self._workers) if is_executor(self._workers) else self._workers

    @property
    def n_logged(self) -> int | None:
        """The present number of rows in the log, or None if there is no log."""
        history = self._present_history()
        return len(history) if isinstance(history, LoggedHistory) else None

    def logged_results(self) -> tuple[list[dict[str, Any]], Floats, Floats, Floats]:
        """Begin a run, and return the designs that it can start from, with their F, G and H.

        These are the log's rows within the bounds that have the needed outputs. A failed one has
        NaN. The log is kept for this run until `stop`.
        """
        self.stop()
        specification, history = self._specification(), self._started().history
        if self._path is None:
            return [], *specification.scores(np.empty((0, len(specification.names))))
        results = history.results()
        rows = results.usable_rows()
        if n_rows := len(results.X):
            n_outside = (~results.inside).sum()
            outside = f" {n_outside} of them lie outside the present bounds." if n_outside else ""
            print(f"Found {n_rows} simulations in {self.log}, which count for the budget.{outside}")
        designs = [history.variables.design_of(row.tolist()) for row in results.X[rows]]
        return designs, *specification.scores(results.values[rows])

    def submit(self, individual: Individual) -> None:
        """Start to simulate `individual.X`. `next_finished` returns the individual."""
        with self._running() as runner:
            runner.submit(runner.history.variables.row_of(individual.X), individual)

    def next_finished(self) -> list[Individual]:
        """The submitted individuals that have ended, evaluated. It waits for at least one."""
        with self._running() as runner:
            finished = runner.next_finished()
        for individual, values in finished:
            individual.F, individual.G, individual.H = (rows[0] for rows in self._scores([values]))
            individual.CV = None  # pymoo computes it anew
            individual.evaluated.update("FGH")
        return [individual for individual, _ in finished]

    def do(self, X: Any, *args: Any, **kwargs: Any) -> Any:
        return super().do([X] if isinstance(X, Mapping) else X, *args, **kwargs)

    def _evaluate(self, X: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        algorithm = kwargs.get("algorithm")
        if self._caller not in (None, id(algorithm)):
            self.stop()
        if self._runner is None:
            self._caller = id(algorithm)
        with self._running() as runner:
            rows = [runner.history.variables.row_of(design) for design in X]
            out["F"], out["G"], out["H"] = self._scores(runner.values_of(rows))
        if self._caller is not None and _is_last_batch(algorithm, len(rows)):
            self.stop()

    def _scores(self, values: list[Floats]) -> list[Floats]:
        """A failure is infinitely bad, since pymoo's algorithms take NaN for non-dominated."""
        specification = self._specification()
        scores = specification.scores(np.reshape(values, (len(values), len(specification.names))))
        return [np.where(np.isnan(part), math.inf, part) for part in scores]

    def _specification(self) -> Specification:
        return Specification(
            self.minimize, self.maximize, self.at_least, self.at_most, self.equal_to
        )

    def _results(self) -> Results:
        return self._present_history().results()

    def _present_history(self) -> History:
        """The history as the present variables and names read it. A run keeps its own."""
        if self._runner is not None and self._caller is None:
            return self._runner.history
        old, variables, names = self._history, Variables(self.vars), self._specification().names
        if old is not None and (old.variables.signature(), old.names) == (
            variables.signature(),
            names,
        ):
            return old
        if self._path is None:
            self._history = History(variables, names, self._unsaved)
        else:
            self._history = LoggedHistory(variables, names, self._unsaved, self._path)
        return self._history

    def _started(self) -> "Runner":
        from pymoo_rdex.design.runner import Runner

        if self._runner is None:
            if self._path and (other := _runners.get(self._path)) and other.is_busy:
                raise RuntimeError(f"another run in this process is using the log {self._path}")
            history = self._present_history()
            runner = Runner(self.simulate, history, self._workers, self._timeout)
            history.open()
            self._runner = runner
            if self._path:
                _runners[self._path] = runner
        return self._runner

    @contextmanager
    def _running(self) -> Iterator["Runner"]:
        try:
            yield self._started()
        except BaseException:  # Ctrl-C too
            self.stop()
            raise

    def _idle_state(self) -> dict[str, Any]:
        unsaved = [] if self._path else list(self._unsaved)
        return vars(self) | {
            "_unsaved": unsaved,
            "_history": None,
            "_runner": None,
            "_caller": None,
        }

    def __deepcopy__(self, memo: dict[int, Any]) -> "DesignProblem":
        """A copy shares the simulator and the executor, which may hold connections."""
        state = self._idle_state()
        shared = {name: state.pop(name) for name in ("simulate", "_workers", "_unsaved")}
        memo[id(self)] = twin = object.__new__(type(self))
        twin.__dict__.update(copy.deepcopy(state, memo), **shared)
        return twin

    def __getstate__(self) -> dict[str, Any]:
        """An executor cannot be pickled, so the pickle runs its simulations itself."""
        from pymoo_rdex.parallel.packing import packed

        workers = self._workers if isinstance(self._workers, int) else None
        return self._idle_state() | {"_workers": workers, "simulate": packed(self.simulate)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, simulate=pickle.loads(state["simulate"]))


def _checked_workers(workers: Any) -> Any:
    from pymoo_rdex.parallel.executors import is_executor

    if workers is None or is_executor(workers):
        return workers
    if not isinstance(workers, Real):
        raise TypeError(
            f"workers must be a number, an Executor or a Dask Client, got {workers!r:.80}"
        )
    return whole_number("workers", workers, 1)


def _check_names(variables: Variables, asked_for: list[str]) -> None:
    for name in checked_names("the keys of vars", variables.names) + asked_for:
        if name in RESERVED_NAMES:
            raise ValueError(f"the table has its own column {name!r}: choose another name")
        if not name or name != name.strip().lstrip("'") or not name.isprintable():
            raise ValueError(f"{name!r} cannot be the name of a column: choose another name")
    for name in variables.options.keys() & asked_for:
        if not all(isinstance(option, Real) for option in variables.options[name]):
            raise ValueError(f"{name!r} is an objective or has a limit, but not only numbers")
    variables.check_option_names()


def _is_last_batch(algorithm: Any, n_designs: int) -> bool:
    """pymoo does not tell a problem that a run has ended, but the usual terminations show it."""
    if algorithm is None:
        return True
    max_evals = getattr(algorithm.termination, "n_max_evals", None) or math.inf
    max_gens = getattr(algorithm.termination, "n_max_gen", None) or math.inf
    return algorithm.evaluator.n_eval + n_designs >= max_evals or (algorithm.n_gen or 0) >= max_gens
