"""Tell the failures of designs from those of the simulator, such as a bug or a lost licence."""

import warnings

from pymoo_rdex.design.log import Record
from pymoo_rdex.design.simulation import NAN_ERROR, Outcome

IN_A_ROW = 8  # so many errors are suspicious


class Failures:
    """The failures of one run, by the numbers of their submission.

    The order of submission counts, since failures often end sooner than successes. An error is an
    exception, a crash or a timeout. NaN is none: it is the simulator's own word for a bad design.

    Attributes:
        errors: Those that no later success has cleared of suspicion.
    """

    def __init__(self) -> None:
        self.errors: dict[int, tuple[Record, Outcome]] = {}
        self._first: list[Record] = []
        self._has_warned = False

    def add(self, number: int, record: Record, outcome: Outcome) -> None:
        if outcome.error:
            self.errors[number] = record, outcome
        elif self.errors and record["status"] == "ok":
            self.errors = {n: error for n, error in self.errors.items() if n > number}
        if record["status"] != "ok" and not self._has_warned:
            self._has_warned = True
            warnings.warn(
                f"a simulation failed ({record['error']:.300}), and the run goes on. "
                "problem.table() has the reason for each failure",
                stacklevel=2,
            )
        if len(self._first) < IN_A_ROW:
            self._first.append(record)
            self._warn_of_constant_nan()

    def began_at_start(self) -> bool:
        return all(number in self.errors for number in range(IN_A_ROW))

    def report(self, check: Outcome | None) -> str:
        """Why the run stops. `check` is the failure of a design that had succeeded before."""
        outcomes = [outcome for _, (_, outcome) in sorted(self.errors.items())]
        shown = check or outcomes[0]
        which = "first" if self.began_at_start() else "last"
        if check:
            evidence = "and so did a design that had succeeded before, as above"
            cure = "Look for a cause such as a lost licence or a full disk, and run this again"
        else:
            evidence = "the first of them as above"
            cure = "That looks like a bug. If designs may fail like this, return NaN for them"
        if n_late := sum(outcome.timed_out for outcome in outcomes):
            cure = f"{n_late} of them ran out of time: raise timeout=, or find out why they hang"
        return (
            f"{(shown.traceback or shown.error).rstrip()}\n\nThe {which} {len(outcomes)} "
            f"simulations all failed, {evidence}. They are not kept. {cure}"
        )

    def _warn_of_constant_nan(self) -> None:
        reasons = [record["error"] or "" for record in self._first]
        if len(reasons) < IN_A_ROW or not all(reasons):
            return
        undefined = [
            r.removeprefix(NAN_ERROR).split(", ") for r in reasons if r.startswith(NAN_ERROR)
        ]
        if len(undefined) < IN_A_ROW / 2:
            return
        if names := [name for name in undefined[0] if all(name in each for each in undefined)]:
            warnings.warn(
                f"none of the first {IN_A_ROW} simulations gave a number for "
                f"{', '.join(map(repr, names))}, only NaN. The run goes on, but check the "
                "simulator if you did not expect that",
                stacklevel=2,
            )
