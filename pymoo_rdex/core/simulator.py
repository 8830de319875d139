"""What the life cycle asks of a `DesignProblem`, which lies in a layer above it."""

from collections.abc import Sequence
from typing import Any, Protocol

from pymoo.core.individual import Individual
from pymoo.core.meta import Meta
from pymoo.core.problem import Problem

from pymoo_rdex.kernels.jit import Bools, Floats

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

    @property
    def score_names(self) -> list[str]:
        """Each column of the scores as a user would read it, such as "bore ≥ 10"."""

    def cheap_scores(self, designs: Sequence[Design]) -> Floats:
        """The scores in `cheap_columns` alone."""

    def begin(self, budget: int | None = None) -> None:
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
        """Add planned rows to the log, and say what to do. A design that has a row adds none."""

    def submit(self, individual: Individual) -> None:
        """Start to simulate `individual.X`."""

    def next_finished(self) -> list[Individual]:
        """The submitted individuals that have ended, evaluated. It waits for at least one."""

    def stop(self) -> None:
        """End the workers, and free the log."""


def simulations_of(problem: Problem) -> Simulations | None:
    """A wrapper of pymoo inherits the attribute, but its F and G are not those of the record."""
    has_them = hasattr(type(problem), "logged_results") and not isinstance(problem, Meta)
    return problem.simulations if has_them else None
