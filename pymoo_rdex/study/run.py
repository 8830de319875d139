"""What is kept of one run."""

import platform
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import version
from typing import Any, NamedTuple

import numpy as np

from pymoo_rdex import __version__
from pymoo_rdex.core.describe import settings_difference
from pymoo_rdex.kernels.jit import Floats, Ints

MAX_EVALS = 10**12
MAX_SAMPLING_POINTS = 100_000
MAX_POPULATION = 100  # the competition's limit on what an algorithm reports


class Trace(NamedTuple):
    """One value for each sampling point. The row with 0 evaluations is the initial population."""

    evals: Ints
    igd: Floats  # NaN where no member is feasible
    mcv: Floats


@dataclass(frozen=True, eq=False)
class Run:
    """One run. One that was read from a competition file has only its number and trace.

    Attributes:
        number: Counted from 1.
        trace: IGD and mean violation at each sampling point.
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

    @property
    def revision(self) -> int:
        """Which revision of its algorithm made it."""
        return int(self.info.get("revision", 1))


def regular_sampling_points(first: int, every: int, last: int) -> Ints:
    return np.append(np.arange(first, last, every), last)


@cache
def installed_versions(*libraries: str) -> dict[str, str]:
    own = {"python": platform.python_version(), "pymoo-rdex": __version__}
    return own | {name: version(name) for name in libraries}


def other_settings(one: dict[str, Any], other: dict[str, Any], parts: Iterable[str]) -> str | None:
    """Name the first difference in these parts of two runs' `info`."""
    is_revised = one.get("revision", 1) != other.get("revision", 1)
    for part in parts:
        if change := settings_difference(one[part] or {}, other[part] or {}, is_revised=is_revised):
            return change
    return None
