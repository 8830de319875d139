"""`DesignProblem`: a simulator with named outputs as a pymoo problem."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.problem import Problem

from pymoo_rdex.design.cheap import CheapFunction
from pymoo_rdex.design.frames import design_frame
from pymoo_rdex.design.settings import Settings
from pymoo_rdex.design.simulation import Simulator
from pymoo_rdex.design.simulations import Simulations
from pymoo_rdex.kernels.jit import Floats

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

_SETTINGS = {field.name for field in fields(Settings)}
# A checkpoint and a study know a problem by its attributes, so these are the ones that it has.
_ATTRIBUTES = ("simulate", "vars", "minimize", "maximize", "at_least", "at_most", "equal_to")


class DesignProblem(Problem):
    """A pymoo problem made from a simulator, with named objectives and limits.

    It runs simulations in parallel, survives those that fail or hang, and writes each result to a
    CSV file from which a later run goes on. An objective or a limit may name an output or a
    variable. `F` has the outputs of `minimize`, and then the negated outputs of `maximize`. `G`
    (`at_least`, then `at_most`) and `H` hold each limit's excess as a share of that limit.

    Args:
        simulate: Takes one design as a dict, and returns a dict of named outputs. With None, a run
            writes the next designs to the log as planned rows, for you to fill in.
        vars: The variables by name: `LogReal`, or pymoo's `Real`, `Integer`, `Binary`, `Choice`.
        cheap: A fast function that returns more named outputs of a design. A design that breaks a
            limit on one of them, or on a variable, is never simulated.
        minimize: The names to minimise.
        maximize: The names to maximise.
        at_least: Lower limits by name. For an output that is an array, a number holds for all its
            elements, and a list gives each element a limit of its own.
        at_most: Upper limits, likewise.
        equal_to: Values to meet, within 0.01% (or within 0.0001 of a value of 0).
        workers: A number of processes, a `concurrent.futures.Executor` or a Dask `Client`. Without
            `workers` and `timeout`, the simulations run in this process.
        timeout: The seconds after which a simulation counts as failed.
        log: The path of the CSV file. A design that is in it is not simulated again.
        folder: Each simulation gets a new folder in this one, as `simulate(design, folder)`.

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
        simulate: Simulator | None,
        vars: Mapping[str, Any],
        *,
        cheap: CheapFunction | None = None,
        minimize: Sequence[str] = (),
        maximize: Sequence[str] = (),
        at_least: Mapping[str, float | Sequence[float]] | None = None,
        at_most: Mapping[str, float | Sequence[float]] | None = None,
        equal_to: Mapping[str, float | Sequence[float]] | None = None,
        workers: Any = None,
        timeout: float | None = None,
        log: str | os.PathLike[str] | None = None,
        folder: str | os.PathLike[str] | None = None,
    ) -> None:
        question = minimize, maximize, at_least, at_most, equal_to
        settings = Settings(simulate, vars, cheap, *question, workers, timeout, log, folder)
        super().__init__(vars=settings.vars, requires_kwargs=True)
        self.log = settings.log_name
        self._simulations = Simulations(settings)
        self._show_settings()

    def table(self) -> "DataFrame":
        """A row for each simulation. With a log it needs no run, and it works during one.

        The columns are the variables, the outputs, `status` ("ok", "failed", "timeout" or
        "planned"), `seconds`, `error`, and the booleans `feasible` and `front`. These two follow
        the present limits, objectives and bounds, and judge a design with several rows by their
        mean.
        """
        return design_frame(self._simulations.scores())

    def plot(self) -> "Figure":
        """A figure of the trade-off, the progress, and the limits that bind or block."""
        from pymoo_rdex.design.plot import design_figure

        return design_figure(self._simulations.scores())

    def predict(self, designs: Any) -> "DataFrame":
        """What the simulator would give, according to models of the results so far.

        Args:
            designs: A dict, several dicts, or a `DataFrame` with a column for each variable.

        Returns:
            A row for each design. Each numeric output has its column, and `<output>_error`: about
            two in three true values lie within one error. Cheap outputs are exact.
        """
        from pymoo_rdex.design.insight import predictions

        return predictions(self._simulations.scores(), designs)

    def importance(self) -> "DataFrame":
        """How much each variable (column) matters for each output (row), from 0 to 1.

        These are total Sobol indices of the models of `predict`, within the bounds. The column `r2`
        is each model's cross-validated fit. One that is no better than a constant gives NaN.
        """
        from pymoo_rdex.design.insight import importances

        return importances(self._simulations.scores())

    def stop(self) -> None:
        """End the running simulations and the workers, and free the log for another run.

        A run does this itself, unless it is driven by `ask` and `tell`, or it is that of another
        package's algorithm and ends by neither "n_eval" nor "n_gen". The problem stays usable.
        """
        self._simulations.stop(saves=True)

    @property
    def simulations(self) -> Simulations:
        """The workers and the results, as the algorithms of this package use them."""
        if any(getattr(self, name) != size for name, size in self._sizes().items()):
            raise ValueError(
                "minimize, maximize, at_least, at_most or equal_to was changed in place to another "
                "length. Assign it, as in problem.at_most = {...}, or make a new problem"
            )
        return self._simulations

    @property
    def n_workers(self) -> int | None:
        """How many simulations run at once, or None if `workers` was not given."""
        return self._simulations.n_workers

    @property
    def n_logged(self) -> int | None:
        """The present number of simulations in the log, or None if there is no log."""
        return self._simulations.n_logged

    def logged_results(self) -> tuple[list[dict[str, Any]], Floats, Floats, Floats]:
        """Begin a run, and return the designs that it can start from, with their F, G and H.

        These are the log's designs within the bounds that have the needed outputs. A failed one
        has NaN. The log is kept for this run until `stop`.
        """
        self.stop()
        self.simulations.begin()
        designs, scores = self._simulations.known_results()
        if self.log is None:
            designs, scores = [], scores[:0]
        scores[np.isposinf(scores).any(axis=1)] = math.nan
        F, G, H = self._simulations.settings.specification().split(scores)
        return designs, F, G, H

    def submit(self, individual: Individual) -> None:
        """Start to simulate `individual.X`. `next_finished` returns the individual."""
        self.simulations.submit(individual)

    def next_finished(self) -> list[Individual]:
        """The submitted individuals that have ended, evaluated. It waits for at least one."""
        return self._simulations.next_finished()

    def do(self, X: Any, *args: Any, **kwargs: Any) -> Any:
        return super().do([X] if isinstance(X, Mapping) else X, *args, **kwargs)

    def _evaluate(self, X: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        simulations = self.simulations
        algorithm: Any = kwargs.get("algorithm")
        if simulations.caller not in (None, id(algorithm)):
            self.stop()
        if not simulations.is_running:
            simulations.caller = id(algorithm)
            if algorithm is not None:
                self._begin_for(algorithm)
        must_wait = not simulations.can_simulate and simulations.are_needed(X).any()
        if must_wait and algorithm is None:
            self.stop()
            raise ValueError("simulate is None, so only designs with a result can be evaluated")
        if must_wait:  # with the same seed, the next run comes back to this batch
            simulations.plan(X)
            algorithm.termination.terminate()
        specification = simulations.settings.specification()
        # An algorithm that began the run itself knows what inf means in a partial result.
        is_guest = algorithm is not None and simulations.caller is not None
        scores = specification.for_pymoo(simulations.evaluate(X), ranks_partial_results=is_guest)
        out["F"], out["G"], out["H"] = specification.split(scores)
        if simulations.caller is not None and (must_wait or _is_last_batch(algorithm, len(X))):
            self.stop()

    def _begin_for(self, algorithm: Any) -> None:
        """For an algorithm that does not read the log itself."""
        simulations = self._simulations
        planned = simulations.planned_designs() if simulations.can_simulate and self.log else []
        if planned:
            print(
                f"Simulating the {len(planned)} planned rows of {self.log} first. "
                f"{type(algorithm).__name__} neither uses them nor counts them for its budget."
            )
        simulations.show_progress(getattr(algorithm.termination, "n_max_evals", None))
        simulations.evaluate(planned)

    def _sizes(self) -> dict[str, int]:
        specification = self._simulations.settings.specification()
        return {
            "n_obj": len(specification.objectives),
            "n_ieq_constr": specification.n_inequalities,
            "n_eq_constr": len(specification.limits) - specification.n_inequalities,
        }

    def _show_settings(self) -> None:
        settings = self._simulations.settings
        self.__dict__.pop("cheap", None)
        shown = [*_ATTRIBUTES, "cheap"] if settings.cheap else _ATTRIBUTES
        self.__dict__.update({name: getattr(settings, name) for name in shown} | self._sizes())

    def __getattr__(self, name: str) -> Any:
        if name in _SETTINGS and "_simulations" in self.__dict__:
            return getattr(self._simulations.settings, name)
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    def __setattr__(self, name: str, value: Any) -> None:
        """A new setting is checked like an argument, and holds from the next run on."""
        # A subclass may have a `folder` of its own, since release 0.2 had no such setting.
        is_own = name == "folder" and type(self) is not DesignProblem
        if is_own or name not in _SETTINGS or "_simulations" not in self.__dict__:
            return super().__setattr__(name, value)
        if self._simulations.is_busy:
            raise AttributeError(f"{name} cannot change while simulations run: call stop() first")
        if name == "simulate" and self._simulations.has_run and value is not self.simulate:
            raise AttributeError(
                "simulate cannot change, since the results so far would pass for those of the new "
                "simulator. Make a new problem, with a new log if the results differ"
            )
        settings = replace(self._simulations.settings, **{name: value})
        self._simulations.configure(settings)
        self._show_settings()
        if name == "log":
            self.__dict__["log"] = settings.log_name
        elif name == "vars":
            shape = Problem(vars=settings.vars)
            self.n_var, self.xl, self.xu = shape.n_var, shape.xl, shape.xu

    def __getstate__(self) -> dict[str, Any]:
        """The settings know how to copy and pickle the functions."""
        return self.__dict__ | {"simulate": None, "cheap": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._show_settings()


def _is_last_batch(algorithm: Any, n_designs: int) -> bool:
    """pymoo does not tell a problem that a run has ended, but the usual terminations show it."""
    if algorithm is None:
        return True
    max_evals = getattr(algorithm.termination, "n_max_evals", None) or math.inf
    max_gens = getattr(algorithm.termination, "n_max_gen", None) or math.inf
    return algorithm.evaluator.n_eval + n_designs >= max_evals or (algorithm.n_gen or 0) >= max_gens
