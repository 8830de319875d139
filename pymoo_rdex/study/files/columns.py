"""What the rows and columns of a competition file mean. docs/scoring.md lists the formats."""

import re
from typing import NamedTuple

import numpy as np

from pymoo_rdex.kernels.jit import Floats, Ints
from pymoo_rdex.study.errors import StudyError, warn
from pymoo_rdex.study.run import Run, Trace


class Layout(NamedTuple):
    """The columns of one run. IGD is always the first."""

    width: int
    mcv: int | None


IGD, PAIRS, WINNER = "igd", "igd-mcv", "igd-cv-mcv-rate"
LAYOUTS = {IGD: Layout(1, None), PAIRS: Layout(2, 1), WINNER: Layout(4, 2)}
_EVERY = 200
_USUAL_ROWS = (1000, 1001)


def runs_in(matrix: Floats, suite: str, layout: str | None, source: str) -> list[Run]:
    """The runs in a file whose name has this `suite`: SDC, MAOP or CEC26_CMOP_F."""
    counted = matrix[:, 0] if _counts_up(matrix[:, 0]) and matrix.shape[1] > 1 else None
    values = matrix if counted is None else matrix[:, 1:]
    layout = _settled_layout(values, suite, counted is not None, layout, source)
    if suite != "MAOP" and len(matrix) not in _USUAL_ROWS:
        warn(f"{source}: has {len(matrix)} rows, not the usual 1000 or 1001; is it truncated?")
    return split_runs(values, LAYOUTS[layout], _row_evals(counted, len(matrix)), source)


def check_header(headings: list[str], source: str) -> None:
    """Columns are taken by position, so refuse a header that gives them another order."""
    words = re.findall(r"(?<![a-z])(igd|m?cv)(?![a-z])", headings[-1].lower()) if headings else []
    starts = [place for place, word in enumerate(words) if word == "igd"]
    if not 0 < len(starts) < len(words):
        return
    width = len(words) // len(starts)
    if starts != list(range(0, len(words), width)):
        raise StudyError(
            f"{source}: its header names the columns {', '.join(words[:6]).upper()}. Put each "
            "run's IGD first and its MCV next to it, run by run"
        )


def split_runs(values: Floats, layout: Layout, evals: Ints, source: str) -> list[Run]:
    igd = values[:, :: layout.width].T
    mcv = np.zeros_like(igd) if layout.mcv is None else values[:, layout.mcv :: layout.width].T
    for run, row in np.argwhere(igd < 0):
        raise StudyError(
            f"{source}: run {run + 1} has the negative IGD {igd[run, row]:g} in row {row + 1}; "
            "are its columns in another order?"
        )
    blank = np.isnan(igd) & np.isnan(mcv)
    unfilled = (blank[:, -1] & ~blank.all(axis=1)) | ((igd[:, -1] == 0) & (igd[:, 0] != 0))
    if unfilled.any():
        warn(f"{source}: run {unfilled.argmax() + 1} ends in blanks or zeros; did it finish?")
    if layout.mcv is not None:
        _warn_of_gaps(igd, mcv, source)
    igd = np.where(np.isfinite(igd), igd, np.nan)
    # Some entrants average unclipped constraint values, and some leave the violation out.
    mcv = np.where(np.isnan(mcv), np.where(np.isnan(igd), np.inf, 0.0), np.maximum(mcv, 0.0))
    return [Run(k + 1, Trace(evals, igd[k], mcv[k])) for k in range(len(igd))]


def _warn_of_gaps(igd: Floats, mcv: Floats, source: str) -> None:
    """Name a cell without a number, unless the file's convention explains it."""
    is_feasible, lacks_mcv = np.isfinite(igd), np.isnan(mcv)
    has_feasible_mcv = (is_feasible & ~lacks_mcv).any()  # some entrants give only one of the two
    gaps = {
        "has neither an IGD nor an MCV in row {}, so its violation is read as infinite": (
            lacks_mcv & ~is_feasible
        ),
        "has no MCV in row {}, so its violation is read as 0": (
            lacks_mcv & is_feasible & has_feasible_mcv
        ),
        "has an MCV of 0 but no IGD in row {}, so it is read as infeasible there": (
            np.isnan(igd) & (mcv == 0)
        ),
    }
    for message, cells in gaps.items():
        if cells.any():
            run, row = np.argwhere(cells)[0]
            more = f" ({cells.sum()} such cells)" if cells.sum() > 1 else ""
            warn(f"{source}: run {run + 1} {message.format(row + 1)}{more}")


def _counts_up(column: Floats) -> bool:
    """Whether this is a column of evaluations, which no IGD resembles."""
    if len(column) < 2 or not np.isfinite(column).all():
        return False
    return bool((column % 1 == 0).all() and (np.diff(column) >= 0).all() and np.ptp(column) > 0)


def _row_evals(counted: Floats | None, n_rows: int) -> Ints:
    """The evaluations of each row, 0 standing for the initial population."""
    step = 1.0 if counted is None else np.median(np.diff(counted))
    if counted is None or step <= 1:  # row numbers say nothing of the budget
        return _EVERY * (np.arange(n_rows) + (n_rows % 10 != 1))
    evals = counted.astype(np.int64)
    if n_rows == _USUAL_ROWS[1] or evals[0] < 0.75 * step:
        evals[0] = 0
    return evals


def _settled_layout(
    values: Floats, suite: str, is_counted: bool, wanted: str | None, source: str
) -> str:
    """The layout that the name and the values leave no doubt of, or else the one asked for."""
    n_columns = values.shape[1]
    if suite == "MAOP" or (wanted == IGD and not is_counted):
        return IGD
    if n_columns % 2:
        way_out = "" if is_counted else f"; for one IGD column a run, give --layout {IGD}"
        raise StudyError(
            f"{source}: {n_columns} columns of results do not make pairs of IGD and MCV, so one "
            f"seems to be missing{way_out}"
        )
    rates = values[:, 3::4]
    if is_counted or n_columns % 4 or not ((rates >= 0) & (rates <= 1)).all():
        return PAIRS
    # A rate is above 0 where there is an IGD. A violation is rather the reverse.
    are_rates = ((rates > 0).any(axis=0) == np.isfinite(values[:, ::4]).any(axis=0)).all()
    are_rates &= (rates == 1).any() and not np.isnan(values[:, ::4][rates > 0]).any()
    if suite == "SDC" and not (are_rates and (rates[-1] == 1).any()):
        return PAIRS
    if wanted is not None:
        return wanted
    if suite == "CEC26_CMOP_F" and are_rates:
        return WINNER
    raise StudyError(
        f"{source}: its {n_columns} columns are ambiguous. They could be {n_columns // 2} runs "
        f"of IGD and MCV (--layout {PAIRS}), or {n_columns // 4} runs of IGD, CV, MCV and "
        f"feasible rate (--layout {WINNER})"
    )
