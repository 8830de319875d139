"""Results as pandas tables."""

from collections.abc import Mapping
from numbers import Number
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from pymoo_rdex.core.simulator import simulations_of
from pymoo_rdex.design.results import PLANNED, Results
from pymoo_rdex.design.scores import Scores, front_rows
from pymoo_rdex.design.simulation import RESERVED_NAMES
from pymoo_rdex.design.simulations import Simulations
from pymoo_rdex.design.specification import columns_of
from pymoo_rdex.design.variables import Variables
from pymoo_rdex.tabular.cells import number_in

if TYPE_CHECKING:
    from pandas import DataFrame


def design_frame(scores: Scores) -> "DataFrame":
    import pandas as pd

    results, variables = scores.results, scores.results.variables
    columns = {name: _variable_column(results, variables, name) for name in variables.names}
    logged = results.table.columns
    lacking = [name for name in scores.specification.simulated if not columns_of(name, logged)]
    for name in [*logged, *lacking]:
        if name not in variables.names and name not in RESERVED_NAMES:
            cells = results.cells(name)
            column = cells if {str, bool} & set(map(type, cells)) else np.array(cells, float)
            columns[f"{name}_output" if name in scores.cheap else name] = column
    words = results.cells("status")
    timed_out = np.array([word == "timeout" for word in words], dtype=bool)
    kinds = [results.planned, results.failed & timed_out, results.failed]
    errors = zip(results.failed, results.cells("error"), words, strict=True)
    run_columns = {
        "status": np.select(kinds, [PLANNED, "timeout", "failed"], "ok"),
        "seconds": pd.to_numeric(results.cells("seconds"), errors="coerce").astype(float),
        "error": [(error or _reason(word)) if failed else "" for failed, error, word in errors],
    }
    judgement = {"feasible": scores.feasible, "front": scores.front}
    return pd.DataFrame(columns | scores.cheap | run_columns | judgement)


def _reason(status: str | None) -> str:
    return f"the log has NaN for an output, or a status that is no success ({status or 'none'})"


def _frame_of_designs(scores: Scores, designs: list[Any]) -> "DataFrame | None":
    """A row of the table for each design, with its mean outputs. None if one is not there."""
    results, rows = scores.results, []
    for design in designs:
        positions = results.positions_of(results.variables.row_of(design))
        if not scores.counted[positions].any():
            return None
        rows.append(positions[scores.counted[positions].argmax()])
    frame = design_frame(scores)
    for name, values in results.numeric_outputs().items():
        if frame[name].dtype == float and name not in scores.cheap:
            frame[name] = np.where(results.has_outputs, scores.means(values), frame[name])
    return frame.iloc[rows].reset_index(drop=True)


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

    if not hasattr(result, "opt") or not hasattr(result, "pop"):
        raise TypeError(f"to_frame takes the result of minimize, got {result!r:.80}")
    population: Any = next((p for p in (result.opt, result.pop) if p is not None and len(p)), [])
    simulations = simulations_of(result.problem)
    if isinstance(simulations, Simulations):
        named = _frame_of_designs(simulations.scores(), [individual.X for individual in population])
        if named is not None:
            return named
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
