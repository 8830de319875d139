"""Hypervolume and IGD+, with each objective scaled to the range of the reference front."""

from typing import NamedTuple

import numpy as np

from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.pareto import hypervolume, igd_plus, non_dominated
from pymoo_rdex.study.run import Run

HV_REFERENCE = 1.1


class Indicators(NamedTuple):
    """Of one run. NaN where its points are not known, and for IGD+ where none is feasible."""

    hv: float
    igd_plus: float


def scaled(F: Floats, front: Floats) -> Floats:
    """`F`, with the front's range as 0 to 1. An objective without a range is only shifted."""
    low, span = front.min(axis=0), np.ptp(front, axis=0)
    return (F - low) / np.where(span > 0, span, 1.0)


def indicators_of(runs: list[Run], front: Floats | None) -> list[Indicators]:
    """Those of each run's feasible, non-dominated final points."""
    reference = None if front is None else scaled(front, front)
    found = []
    for run in runs:
        points = None if run.F is None else non_dominated(feasible_points(run))
        if points is not None and len(points) == 0:
            found.append(Indicators(0.0, np.nan))
        elif points is None or front is None:
            found.append(Indicators(np.nan, np.nan))
        else:
            points = scaled(points, front)
            found.append(Indicators(hypervolume(points, HV_REFERENCE), igd_plus(points, reference)))
    return found


def feasible_points(run: Run) -> Floats:
    """The objectives of a study's run, for the feasible members of its final population."""
    assert run.F is not None
    assert run.CV is not None
    return run.F[(run.CV <= 0) & np.isfinite(run.F).all(axis=1)]
