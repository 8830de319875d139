"""Hypervolume, IGD+ and feasibility of a run's final population, under either convention."""

from typing import NamedTuple

import numpy as np

from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.pareto import hypervolume, igd_plus, non_dominated
from pymoo_rdex.study.run import Run

DEFAULT, PLATEMO = CONVENTIONS = "default", "platemo"
HV_REFERENCE = 1.1


class Indicators(NamedTuple):
    """Of one run. A value that is not defined, or for which the points are not known, is NaN."""

    hv: float = np.nan
    igd_plus: float = np.nan
    feasible_rate: float = np.nan  # the feasible share of the final population


def scaled(F: Floats, front: Floats) -> Floats:
    """`F`, with the front's range as 0 to 1. An objective without a range is only shifted."""
    low, span = front.min(axis=0), np.ptp(front, axis=0)
    return (F - low) / np.where(span > 0, span, 1.0)


def indicators_of(run: Run, front: Floats | None, convention: str) -> Indicators:
    """HV and IGD+ are those of the feasible, non-dominated final points."""
    if run.F is None:
        return Indicators()
    feasible = feasible_points(run)
    if len(feasible) == 0:
        return Indicators(np.nan if convention == PLATEMO else 0.0, np.nan, 0.0)
    points, rate = non_dominated(feasible), len(feasible) / len(run.F)
    if front is None:
        return Indicators(feasible_rate=rate)
    if convention == PLATEMO:
        return Indicators(_platemo_hypervolume(points, front), igd_plus(points, front), rate)
    points, front = scaled(points, front), scaled(front, front)
    return Indicators(hypervolume(points, HV_REFERENCE), igd_plus(points, front), rate)


def feasible_points(run: Run) -> Floats:
    """The objectives of a study's run, for the feasible members of its final population."""
    assert run.F is not None
    assert run.CV is not None
    return run.F[(run.CV <= 0) & np.isfinite(run.F).all(axis=1)]


def _platemo_hypervolume(points: Floats, front: Floats) -> float:
    """As PlatEMO's HV.m, quirks included.

    The lower corner is the origin, or the run's own least value where that is negative. If it
    lies above the whole front, that axis is reversed, and the volume can exceed 1.
    """
    low, high = np.minimum(points.min(axis=0), 0), front.max(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):  # a box without width holds no point
        return hypervolume((points - low) / (HV_REFERENCE * (high - low)), 1.0)
