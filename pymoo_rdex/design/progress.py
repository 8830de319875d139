"""The line that shows how a run of a design problem is going."""

import sys
from collections.abc import Mapping

from tqdm import tqdm

_WITH_BUDGET = "{n}/{total} done, {remaining} left, {desc}"
_WITHOUT_BUDGET = "{n} done in {elapsed}, {desc}"


class ProgressLine:
    """One line on the error stream. It appears only in a terminal or a notebook.

    Args:
        budget: The number of simulations at which the run ends, if that is known.
        n_done: The simulations of earlier runs, which say nothing about the time that is left.
    """

    def __init__(self, budget: int | None, n_done: int = 0) -> None:
        self.is_shown = _is_watched()
        self._line: tqdm | None = None
        if self.is_shown:
            self._line = _Line(
                desc="waiting for the first result",
                total=budget,
                initial=n_done,
                bar_format=_WITH_BUDGET if budget else _WITHOUT_BUDGET,
                dynamic_ncols=True,
                miniters=0,
                smoothing=0,  # a batch ends all at once, so a recent rate predicts nothing
            )

    def update(
        self, n_done: int, n_failed: int, n_feasible: int, best: Mapping[str, float]
    ) -> None:
        """`best` has the best feasible value of each objective, and is empty if there is none."""
        if self._line is None:
            return
        text = f"{n_failed} failed, {n_feasible} feasible"
        if best:
            text += ", best " + ", ".join(f"{name}={value:.4g}" for name, value in best.items())
        self._line.set_description_str(text, refresh=False)
        if self._line.total:  # the last batch of a pymoo algorithm may pass the budget
            self._line.total = max(self._line.total, n_done)
        self._line.update(n_done - self._line.n)

    def close(self) -> None:
        if self._line is not None:
            self._line.close()


class _Line(tqdm):
    monitor_interval = 0  # tqdm's own thread would make it unsafe to fork the workers


def _is_watched() -> bool:
    is_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    return is_notebook or (hasattr(sys.stderr, "isatty") and sys.stderr.isatty())
