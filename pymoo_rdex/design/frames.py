"""Results as pandas tables."""

from collections.abc import Mapping
from numbers import Number
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from pymoo_rdex.design.results import Results
from pymoo_rdex.design.simulation import RESERVED_NAMES
from pymoo_rdex.design.specification import Specification
from pymoo_rdex.design.variables import Variables
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.tabular.cells import number_in

if TYPE_CHECKING:
    from pandas import DataFrame

_NO_REASON = "the log has NaN for an output, or marks the row as failed"


def design_frame(
    results: Results, variables: Variables, specification: Specification
) -> "DataFrame":
    import pandas as pd

    columns = {name: _variable_column(results, variables, name) for name in variables.names}
    for name in [*results.table.columns, *specification.names]:
        if name not in columns and name not in RESERVED_NAMES:
            cells = results.cells(name)
            columns[name] = cells if {str, bool} & set(map(type, cells)) else np.array(cells, float)
    timed_out = [status == "timeout" for status in results.cells("status")]
    columns["status"] = np.where(results.failed, np.where(timed_out, "timeout", "failed"), "ok")
    columns["seconds"] = pd.to_numeric(results.cells("seconds"), errors="coerce").astype(float)
    errors = zip(results.failed, results.cells("error"), strict=True)
    columns["error"] = [(error or _NO_REASON) if failed else "" for failed, error in errors]
    feasible = feasible_rows(results, specification)
    front = front_rows(specification.scores(results.values)[0], feasible)
    return pd.DataFrame(columns | {"feasible": feasible, "front": front})


def feasible_rows(results: Results, specification: Specification) -> NDArray[np.bool_]:
    has_objectives = np.isfinite(specification.scores(results.values)[0]).all(axis=1)
    return results.inside & has_objectives & specification.meets_limits(results.values).all(axis=1)


def front_rows(F: Floats, feasible: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The feasible rows that no other feasible row dominates."""
    import moocore

    front = feasible.copy()
    if feasible.any() and F.shape[1] == 1:
        front[feasible] = F[feasible, 0] == F[feasible, 0].min()
    elif feasible.any():
        front[feasible] = moocore.is_nondominated(F[feasible], keep_weakly=True)
    return front


def _variable_column(results: Results, variables: Variables, name: str) -> Any:
    column = results.X[:, variables.names.index(name)]
    if name not in variables.options:
        cast: NDArray[Any] = column.astype(variables.types[variables.names.index(name)])
        return cast if (cast == column).all() else column
    options = variables.options[name]
    are_numbers = all(isinstance(option, Number) for option in options)
    cells = results.cells(name)  # for options that are no longer offered
    return [
        options[int(index)] if index >= 0 else _number_or_text(cell) if are_numbers else cell
        for index, cell in zip(column.tolist(), cells, strict=True)
    ]


def _number_or_text(cell: Any) -> Any:
    number = number_in(str(cell))
    return cell if number is None else number


def to_frame(result: Any) -> "DataFrame":
    """The solutions of any pymoo run as a pandas `DataFrame`.

    It has a row for each point of `result.X`. If the run found nothing feasible, it has a row for
    each point of the last population. The columns are the variables (by name, or `x1`, `x2`, ...),
    `f1`, ..., `g1`, ..., `h1`, ..., other single values that the problem put in `out`, the
    constraint violation `cv`, and the booleans `feasible` and `front`. For a `DesignProblem`, the
    columns are those of its `table()`.

    Args:
        result: What pymoo's `minimize` returned.

    Example:
        >>> from pymoo.optimize import minimize
        >>> from pymoo.problems import get_problem
        >>> from pymoo_rdex import RDExCMOP
        >>> result = minimize(get_problem("bnh"), RDExCMOP(), ("n_eval", 300), seed=1)
        >>> list(to_frame(result).columns)
        ['x1', 'x2', 'f1', 'f2', 'g1', 'g2', 'cv', 'feasible', 'front']
    """
    import pandas as pd

    from pymoo_rdex.design.problem import DesignProblem

    if not hasattr(result, "opt") or not hasattr(result, "pop"):
        raise TypeError(f"to_frame takes the result of minimize, got {result!r:.80}")
    population: Any = next((p for p in (result.opt, result.pop) if p is not None and len(p)), [])
    if isinstance(result.problem, DesignProblem):
        results, variables = result.problem._results(), Variables(result.problem.vars)
        rows = [results.find_row(variables.row_of(individual.X)) for individual in population]
        if None not in rows:  # else some came from a warm start or a checkpoint
            return result.problem.table().iloc[rows].reset_index(drop=True)
    frame = pd.DataFrame([_cells_of(individual) for individual in population])
    F = np.array([individual.F for individual in population], dtype=float, ndmin=2)
    feasible = np.array([i.FEAS[0] and np.isfinite(i.F).all() for i in population], dtype=bool)
    return frame.assign(feasible=feasible, front=front_rows(F, feasible))


def _cells_of(individual: Any) -> dict[str, Any]:
    def numbered(letter: str, values: Any) -> dict[str, Any]:
        listed = [] if values is None else np.ravel(values).tolist()
        return {f"{letter}{k}": value for k, value in enumerate(listed, start=1)}

    X = individual.X
    variables = dict(X) if isinstance(X, Mapping) else numbered("x", X)
    others = numbered("f", individual.F) | numbered("g", individual.G) | numbered("h", individual.H)
    for name, value in individual.data.items():
        if name in individual.evaluated and np.size(value) == 1:
            others.setdefault(name, np.ravel(value).tolist()[0])
    others["cv"] = individual.CV[0]
    return variables | {f"{k}_output" if k in variables else k: v for k, v in others.items()}
