"""Hypervolume and IGD+, with each objective scaled to the range of the reference front."""

from typing import NamedTuple

import moocore
import numpy as np

from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.study.reference import non_dominated
from pymoo_rdex.study.run import Run

HV_REFERENCE = 1.1
MAX_HV_OBJECTIVES = 31  # moocore's limit
# Exact hypervolume takes time exponential in the objectives, so past these sizes it is estimated.
ALWAYS_EXACT_OBJECTIVES = 5
_MOST_EXACT_POINTS = {6: 150, 7: 50, 8: 30}
_HV_SAMPLES = 2**15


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
            found.append(Indicators(hypervolume(points), moocore.igd_plus(points, reference)))
    return found


def feasible_points(run: Run) -> Floats:
    """The objectives of a study's run, for the feasible members of its final population."""
    assert run.F is not None
    assert run.CV is not None
    return run.F[(run.CV <= 0) & np.isfinite(run.F).all(axis=1)]


def hypervolume(points: Floats) -> float:
    """Of scaled points. An estimate always uses the same samples, so that it repeats."""
    n_obj = points.shape[1]
    if n_obj > MAX_HV_OBJECTIVES:
        return np.nan
    points, corner = points[(points < HV_REFERENCE).all(axis=1)], np.full(n_obj, HV_REFERENCE)
    if len(points) == 0:
        return 0.0
    if n_obj <= ALWAYS_EXACT_OBJECTIVES or len(points) <= _MOST_EXACT_POINTS.get(n_obj, 12):
        return float(moocore.hypervolume(points, ref=corner))
    return float(moocore.hv_approx(points, ref=corner, nsamples=_HV_SAMPLES, seed=1))
