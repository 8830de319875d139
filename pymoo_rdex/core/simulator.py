"""What the life cycle asks of a `DesignProblem`, which lies in a layer above it."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.meta import Meta
from pymoo.core.problem import Problem

from pymoo_rdex.core.space import Space
from pymoo_rdex.kernels.jit import Bools, Floats
from pymoo_rdex.points import Points

_MOST_REPLAYED_BATCHES = 20


Design = dict[str, Any]


class Simulations(Protocol):
    """`problem.simulations`: the workers of a `DesignProblem`, and its record of results.

    `scores` have a row for each design, with the columns of F, then G, then H. A column whose
    output is missing is inf, and the others keep their values. A design with several rows in the
    record has the scores of their mean.
    """

    @property
    def n_workers(self) -> int | None:
        """How many simulations run at once, or None if the user did not say."""

    @property
    def n_logged(self) -> int | None:
        """The rows of the log that are not merely planned, or None without a log."""

    @property
    def can_simulate(self) -> bool:
        """False for `simulate=None`."""

    @property
    def cheap_columns(self) -> Bools:
        """The columns of the scores that need no simulation: cheap outputs and variables."""

    def cheap_scores(self, designs: Sequence[Design]) -> Floats:
        """The scores in `cheap_columns` alone."""

    def begin(self) -> None:
        """A run begins: keep the log for it until `stop`, and say how many rows were found."""

    def known_results(self) -> tuple[list[Design], Floats]:
        """The recorded designs within the bounds, each once, and their scores."""

    def outside_results(self) -> tuple[list[Design], Floats]:
        """The same for those outside the bounds, if all their options are still offered."""

    def results_of(self, designs: Sequence[Design]) -> tuple[Bools, Floats]:
        """Which designs have a row with a result or a failure, and the scores of all (else inf)."""

    def record(self, designs: Sequence[Design], scores: Floats) -> None:
        """Add results that were not simulated here. NaN or inf stands for a missing output.

        A result that the record holds already adds no row, and a planned row is filled in.
        """

    def planned_designs(self) -> list[Design]:
        """Those of the log's rows without a result that may be simulated."""

    def plan(self, designs: Sequence[Design]) -> None:
        """Add planned rows to the log, and say what the user is to do with them."""

    def submit(self, individual: Individual) -> None:
        """Start to simulate `individual.X`."""

    def next_finished(self) -> list[Individual]:
        """The submitted individuals that have ended, evaluated. It waits for at least one."""

    def stop(self) -> None:
        """End the workers, and free the log."""


class Simulator(Protocol):
    """A problem that runs simulations in its own workers, and may keep a log of them."""

    n_workers: int | None
    n_logged: int | None  # None without a log

    def logged_results(self) -> tuple[list[dict[str, Any]], Floats, Floats, Floats]: ...
    def submit(self, individual: Individual) -> None: ...
    def next_finished(self) -> list[Individual]: ...
    def stop(self) -> None: ...


def simulator_of(problem: Problem) -> Simulator | None:
    """A wrapper of pymoo inherits the methods, but its F and G are not those of the log."""
    is_simulator = hasattr(type(problem), "logged_results") and not isinstance(problem, Meta)
    return problem if is_simulator else None


def logged_points(simulator: Simulator, space: Space) -> Points:
    """Begin a run of the simulator, and return the results that it can start from."""
    designs, F, G, H = simulator.logged_results()
    X = space.encode(designs) if designs else np.empty((0, len(space.kinds)))
    born, has_failed = np.zeros(len(X), np.int64), np.isnan(F).any(axis=1)
    # Apart, since one failed point makes an individual for each point beside it.
    sound, failed = (
        Points.from_values(X[rows], F[rows], G[rows], H[rows], born[rows], decode=space.decode)
        for rows in (~has_failed, has_failed)
    )
    return sound + failed


class LogCount:
    """The evaluations that a run with a log has spent. A design that the log replays is free."""

    def __init__(self, simulator: Any) -> None:
        self._simulator, self.n_rows, self._n_replayed_batches = simulator, simulator.n_logged, 0

    def after_batch(self, n_evaluated: int) -> int:
        """The log's rows; or `n_evaluated`, so that a run ends, if it finds only logged designs."""
        before, self.n_rows = self.n_rows, self._simulator.n_logged
        self._n_replayed_batches = 0 if self.n_rows > before else self._n_replayed_batches + 1
        return (
            int(self.n_rows) if self._n_replayed_batches < _MOST_REPLAYED_BATCHES else n_evaluated
        )
