"""What a run can be judged by: one value each, with its direction and its definition."""

from typing import NamedTuple

import numpy as np

from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.pareto import MAX_HV_OBJECTIVES
from pymoo_rdex.study.analysis.by_problem import ProblemRuns
from pymoo_rdex.study.errors import StudyError, one_of
from pymoo_rdex.study.indicators import HV_REFERENCE, PLATEMO


class Metric(NamedTuple):
    symbol: str
    title: str
    definition: str
    higher_is_better: bool = False


METRICS = {
    "q": Metric(
        "Q",
        "Final quality Q",
        "Q is the final IGD, or for a run with no feasible point its final mean constraint "
        "violation plus 1 plus the problem's largest final IGD.",
    ),
    "ttt": Metric(
        "TTT",
        "Time to target",
        "TTT, the time to target, is the number of evaluations after which a run's IGD is first at "
        "or below the {target} of all final IGDs on the problem. In tests and ranks, a run that "
        "never gets there comes last.",
    ),
    "igd": Metric(
        "IGD",
        "Final IGD",
        "IGD is the mean distance from a point of the reference front to the nearest feasible, "
        "non-dominated point of a run, in the objectives' own units.",
    ),
    "mcv": Metric(
        "MCV",
        "Final violation",
        "MCV is the mean constraint violation of the whole final population, which may be above 0 "
        "in a run that has feasible points.",
    ),
    "hv": Metric(
        "HV",
        "Hypervolume",
        "HV is the volume that a run's final feasible points dominate, with the reference front's "
        f"range scaled to 0 to 1 and the reference point at {HV_REFERENCE}; without any it is 0.",
        higher_is_better=True,
    ),
    "igd_plus": Metric(
        "IGD+",
        "Final IGD+",
        "IGD+ is the mean distance by which a run's nearest final feasible point falls short of a "
        "point of the reference front, with that front's range scaled to 0 to 1.",
    ),
    "feasible": Metric(
        "Feasible",
        "Feasible rate",
        "The feasible rate is the share of runs that end with a feasible point.",
        higher_is_better=True,
    ),
    "seconds": Metric(
        "Time",
        "Time",
        "Time is a run's wall time in seconds. It includes recording the trace, but not Numba's "
        "compiling, except in runs that were made with pymoo-rdex 0.1.0.",
    ),
}
_PLATEMO_METRICS = {
    "igd": METRICS["igd"],
    "hv": METRICS["hv"]._replace(
        definition="HV, as in PlatEMO, is the share that a run's final feasible points dominate of "
        f"the box from the origin to {HV_REFERENCE} times the reference front's largest values. "
        "Where a run has a negative objective, the box begins at that run's least value."
    ),
    "igd_plus": METRICS["igd_plus"]._replace(
        definition="IGD+, as in PlatEMO, is the mean distance by which a run's nearest final "
        "feasible point falls short of a point of the reference front, in the objectives' own "
        "units."
    ),
    "feasible": METRICS["feasible"]._replace(
        definition="The feasible rate, as in PlatEMO, is the feasible share of a run's final "
        "population."
    ),
    "seconds": METRICS["seconds"],
}


def metrics_of(convention: str) -> dict[str, Metric]:
    """The metrics that a convention has. The first is its main measure of final quality."""
    return _PLATEMO_METRICS if convention == PLATEMO else METRICS


def metric_values(problem_runs: ProblemRuns, metric: str, target: str) -> Floats:
    """(algorithms, runs). An infeasible run has infinite IGD and IGD+, and NaN as PlatEMO's HV."""
    entries, convention = problem_runs.entries, problem_runs.convention
    one_of("metric", metric, metrics_of(convention))
    if reason := why_missing(problem_runs, metric):
        raise StudyError(f"there is no {metric}: {reason}")

    def indicator(name: str) -> Floats:
        return np.array([[getattr(run, name) for run in e.indicators(convention)] for e in entries])

    igd, mcv, feasible = problem_runs.igd[..., -1], problem_runs.mcv[..., -1], problem_runs.feasible
    match metric:
        case "q":
            return np.where(feasible, igd, igd[feasible].max(initial=0.0) + 1 + mcv)
        case "ttt":
            return problem_runs.time_to(problem_runs.target(target)).astype(float)
        case "hv":
            return indicator("hv")
        case "igd_plus":
            return np.where(feasible, indicator("igd_plus"), np.inf)
        case "feasible":
            return indicator("feasible_rate") if convention == PLATEMO else feasible.astype(float)
        case "seconds":
            return np.array([[run.seconds for run in entry.runs] for entry in entries])
    return igd if metric == "igd" else mcv


def ranking_values(problem_runs: ProblemRuns, metric: str, target: str) -> Floats:
    """Values for ranking, of which the lower is better."""
    values = metric_values(problem_runs, metric, target)
    if metric == "hv":  # a feasible run beyond the reference point has 0 too, but has not failed
        return np.where(problem_runs.feasible, -values, 1.0)
    return -values if METRICS[metric].higher_is_better else values


def why_missing(problem_runs: ProblemRuns, metric: str) -> str | None:
    """Why these runs' data does not allow the metric, if it does not."""
    is_share_of_points = metric == "feasible" and problem_runs.convention == PLATEMO
    for entry in problem_runs.entries:
        if metric == "ttt" and not entry.has_traces:
            return entry.why_no_traces
        if (metric in ("hv", "igd_plus", "seconds") or is_share_of_points) and not entry.has_points:
            return entry.why_no_points
        if metric == "hv" and entry.n_obj > MAX_HV_OBJECTIVES:
            return f"{entry.problem} has more than {MAX_HV_OBJECTIVES} objectives"
    return None
