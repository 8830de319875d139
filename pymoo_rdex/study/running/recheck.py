"""Notice a change in a problem's code, by evaluating a few stored points again."""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.problems.dyn import DynamicProblem

from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.study.errors import StudyError, warn
from pymoo_rdex.study.files.store import Contents, DamagedFile, Store
from pymoo_rdex.study.run import Run
from pymoo_rdex.study.running.factories import Factory
from pymoo_rdex.study.running.task import constraint_values, global_seed
from pymoo_rdex.study.running.variables import restored

# The check takes one point for so many evaluations of a run, within these limits.
_EVALS_PER_POINT, _MIN_POINTS, _MAX_POINTS = 20, 3, 10
_MIN_REPEATS, _MAX_REPEATS = 4, 30
# A noisy value may differ by this multiple of the range of its repeats. The multiple is large
# because a final population holds the luckiest of many evaluations.
_NOISE_RANGES = 10
# Another processor rounds differently. A constraint near 0 is a difference of larger numbers.
_RELATIVE_TOLERANCE, _OBJECTIVE_TOLERANCE, _CONSTRAINT_TOLERANCE = 1e-6, 1e-12, 1e-9


class _Sample(NamedTuple):
    """Some points of a stored run, and the values that they had."""

    X: np.ndarray
    values: Floats  # (points, columns)
    columns: list[str]


def check_unchanged(
    store: Store, contents: Contents, name: str, make_problem: Factory, evals: int
) -> None:
    """Refuse a problem whose code has changed since its runs were stored.

    The newest run of each algorithm is tried, at a cost of at most about half of `evals`. An
    algorithm may have altered the values that it reports, so one run that agrees is enough.
    """
    n_points = int(np.clip(evals // _EVALS_PER_POINT, _MIN_POINTS, _MAX_POINTS))
    n_repeats = int(np.clip(evals // (2 * n_points), _MIN_REPEATS, _MAX_REPEATS))
    change = None
    try:
        for run, constraints in _newest_runs(store, contents, name):
            # A factory may draw the problem at random.
            with global_seed(run.info["seed"]), warnings.catch_warnings(action="ignore"):
                problem = make_problem()
                if isinstance(problem, DynamicProblem):  # its values depend on the generation
                    return
                if (sample := _sample(problem, run, constraints, n_points)) is None:
                    continue
                if (change := _difference(problem, make_problem, sample, n_repeats)) is None:
                    return
    except (Exception, SystemExit) as error:  # for example, the simulator is only on the cluster
        warn(f"cannot check that the problem {name} is unchanged: {type(error).__name__}: {error}")
        return
    if change:
        raise StudyError(
            f"the problem {name} has changed since its runs were stored: {change}. Give it another "
            "name (NAME=...), or use another folder. If it has not changed, give --no-recheck"
        )


def _newest_runs(
    store: Store, contents: Contents, name: str
) -> Iterator[tuple[Run, Floats | None]]:
    for key in (key for key in contents if key[1] == name):
        for number in reversed(contents[key]):
            with suppress(DamagedFile):
                yield store.read_run(*key, number), store.read_constraints(*key, number)
                break


def _sample(problem: Problem, run: Run, constraints: Floats | None, size: int) -> _Sample | None:
    """The ends of the front, the most infeasible point, and points spread between the ends."""
    assert run.X is not None
    assert run.F is not None
    assert run.CV is not None
    columns = [f"f{k + 1}" for k in range(run.F.shape[1])]
    if constraints is None:
        values, columns = np.column_stack((run.F, run.CV)), [*columns, "CV"]
    else:
        values = np.hstack((run.F, constraints))
        columns += [f"g{k + 1}" for k in range(problem.n_ieq_constr)]
        columns += [f"h{k + 1}" for k in range(problem.n_eq_constr)]
    rows = np.flatnonzero(np.isfinite(values).all(axis=1) & np.isfinite(run.CV))
    if len(rows) == 0 or values.shape[1] != len(columns):
        return None
    rows = rows[run.F[rows, 0].argsort()]
    spread = np.linspace(0, len(rows) - 1, size).astype(int)
    places = [*run.F[rows].argmin(axis=0), run.CV[rows].argmax(), *spread]
    rows = rows[list(dict.fromkeys(places))[:size]]
    X = restored(problem, run.X[rows])
    return None if X is None else _Sample(X, values[rows], columns)


def _difference(
    problem: Problem, make_problem: Factory, sample: _Sample, n_repeats: int
) -> str | None:
    """Evaluate the sample until its values agree within the noise, or the repeats are used up."""
    is_objective = np.char.startswith(sample.columns, "f")
    rounding = _RELATIVE_TOLERANCE * np.abs(sample.values).max(axis=0)
    rounding += np.where(is_objective, _OBJECTIVE_TOLERANCE, _CONSTRAINT_TOLERANCE)
    lowest = highest = np.full_like(sample.values, np.nan)
    for repeat in range(n_repeats):
        # Noise may differ between the calls of one instance, or only between instances.
        if repeat == 2:
            problem = make_problem()
        values = _evaluated(problem, sample)
        lowest, highest = np.fmin(lowest, values), np.fmax(highest, values)
        noise = np.nan_to_num(highest - lowest).max(axis=0)
        distance = np.maximum(lowest - sample.values, sample.values - highest)
        differs = distance > rounding + _NOISE_RANGES * noise
        if not differs.any():
            return None
    row, column = np.argwhere(differs)[0]
    stored, now = sample.values[row, column], lowest[row, column]
    return f"{sample.columns[column]} of a stored point was {stored:.8g} and is now {now:.8g}"


def _evaluated(problem: Problem, sample: _Sample) -> Floats:
    """The sample's present values. A failed evaluation says nothing, and gives NaN."""
    X = np.array([dict(x) for x in sample.X]) if sample.X.dtype == object else sample.X.copy()
    points = Evaluator().eval(problem, Population.new(X=X))
    F, CV = points.get("F", "CV")
    constraints = CV if sample.columns[-1] == "CV" else constraint_values(problem, points)
    values = np.column_stack([F, np.asarray(constraints)]).astype(float)
    return np.where(np.isfinite(values).all(axis=1, keepdims=True), values, np.nan)
