"""Results that come as F, G and H, from `tell` or a warm start, as records for the log."""

import math

import numpy as np

from pymoo_rdex.design.history import History
from pymoo_rdex.design.log import Record
from pymoo_rdex.design.scores import judged
from pymoo_rdex.design.simulation import Outcome, record_of
from pymoo_rdex.design.specification import Specification
from pymoo_rdex.design.variables import Row
from pymoo_rdex.kernels.jit import Bools, Floats

_TOLERANCE = 1e-6  # for values that went through a file or single precision


def new_records(
    history: History, specification: Specification, rows: list[Row], scores: Floats, barred: Bools
) -> list[Record]:
    """A record for each result that the history lacks. `ValueError` if one contradicts itself.

    A design that is `barred` by a cheap limit, and has no simulated output, is no result.
    """
    variables, is_simulated = history.variables, ~specification.is_cheap
    told = np.where(np.isfinite(scores) & (scores != specification.stand_ins), scores, math.nan)
    is_excess = np.arange(told.shape[1]) >= len(specification.objectives)

    def agree(told: Floats, found: Floats) -> Bools:
        return np.isnan(told) | (abs(told - found) <= _TOLERANCE * (abs(told) + is_excess))

    groups = [history.records_of(row) for row in rows]
    means = judged(groups, variables, specification)
    is_new = ~(means.is_known & agree(told, means.values)[:, is_simulated].all(axis=1))
    is_new &= ~barred | ~np.isnan(told[:, is_simulated]).all(axis=1)
    for k in np.flatnonzero(is_new & means.is_known):
        each = judged([[record] for record in groups[k]], variables, specification)
        is_new[k] = not agree(told[k], each.values)[each.is_known][:, is_simulated].all(1).any()
    new = list({(rows[k], told[k].tobytes()): k for k in np.flatnonzero(is_new)}.values())

    records = []
    for k in new:
        cells = variables.cells_of(variables.design_of(rows[k]))
        outcome = Outcome(specification.outputs_behind(told[k]), 0)
        records.append(record_of(cells, outcome, specification) | {"seconds": None})
    found = judged([[record] for record in records], variables, specification).values
    for k, column in np.argwhere(~agree(told[new], found)):
        raise ValueError(
            f"the value told for {specification.labels[column]!r} of the design "
            f"{variables.design_of(rows[new[k]])} is {told[new[k], column]}, but the design and "
            f"its other values give {found[k, column]}. F holds the objectives, negated where they "
            "are maximised, and G and H hold each limit's excess as a share of that limit"
        )
    return records
