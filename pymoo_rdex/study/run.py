"""What is kept of one run."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from pymoo_rdex.kernels.jit import Floats, Ints

MAX_EVALS = 10**12
MAX_CHECKPOINTS = 100_000


class Trace(NamedTuple):
    """One value per checkpoint. Checkpoint 0 is the initial population."""

    evals: Ints
    igd: Floats  # NaN where no member is feasible
    mcv: Floats


@dataclass(frozen=True, eq=False)
class Run:
    """One run. One that was read from a competition file has only its number and trace.

    Attributes:
        number: Counted from 1.
        trace: IGD and mean violation at each checkpoint.
        X, F, CV: The final population, infeasible and dominated members included.
        seconds: Wall time of the traced run.
        info: The seed, settings, versions and warnings that were stored with it.
    """

    number: int
    trace: Trace
    X: np.ndarray | None = None
    F: Floats | None = None
    CV: Floats | None = None
    seconds: float = np.nan
    info: dict[str, Any] = field(default_factory=dict)


def regular_checkpoints(first: int, every: int, last: int) -> Ints:
    return np.append(np.arange(first, last, every), last)
