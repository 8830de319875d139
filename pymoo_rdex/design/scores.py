"""The rows of a log, judged by the present objectives and limits."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pymoo_rdex.design.log import Record
from pymoo_rdex.design.results import Results, results_in
from pymoo_rdex.design.specification import Specification
from pymoo_rdex.design.variables import Variables
from pymoo_rdex.kernels.jit import Bools, Floats, Ints
from pymoo_rdex.pareto import is_non_dominated


class Scores:
    """The one judgement from which a run, the table and the plot all follow.

    A design with several rows is judged by the mean of its successes. If it has none, the mean of
    its partial results counts.

    Attributes:
        values: F, G and H of each row, side by side, with NaN for what is not known.
        cheap: The columns of the cheap outputs.
        counted: The rows by which their design is judged.
        design_numbers: Shared by the rows of one design.
    """

    def __init__(
        self, results: Results, specification: Specification, design_numbers: Ints | None = None
    ) -> None:
        self.results, self.specification = results, specification
        numbers = results.design_numbers() if design_numbers is None else design_numbers
        worth = 3 * results.succeeded + results.failed * (1 + results.has_outputs)
        best = np.zeros(numbers.max(initial=0) + 1, dtype=worth.dtype)
        np.maximum.at(best, numbers, worth)
        self.design_numbers, self.counted = numbers, (worth > 0) & (worth == best[numbers])
        self.cheap = specification.cheap.columns_at(results.X, results.inside, results.variables)
        named = {name: results.variable_values(name) for name in specification.named_variables}
        outputs = {name: self.means(values) for name, values in results.outputs.items()}
        self.values = specification.scores(outputs, self.cheap | named, len(numbers))
        # Rows of one design may differ in their last digits, so one of them speaks for all.
        first = self.one_row_each()
        self.values[self.counted] = self.values[
            first[numbers[first].searchsorted(numbers[self.counted])]
        ]
        self.F, self.excess = np.hsplit(self.values, [len(specification.objectives)])

    def means(self, values: Floats) -> Floats:
        """`values`, with the mean of its design in each row that counts."""
        numbers, own = self.design_numbers[self.counted], values[self.counted]
        counts = np.bincount(numbers)
        if counts.max(initial=0) <= 1:
            return values
        # Counted from the least value, equal values are exactly their own mean.
        least = np.full((len(counts), *values.shape[1:]), math.inf)
        np.fmin.at(least, numbers, own)
        least[np.isinf(least)] = 0
        sums = np.zeros_like(least)
        with np.errstate(invalid="ignore"):
            np.add.at(sums, numbers, own - least[numbers])
        means = values.copy()
        means[self.counted] = least[numbers] + (sums[numbers].T / counts[numbers]).T
        return means

    def one_row_each(self) -> Ints:
        """A row that counts for each design that has one, in the order of their numbers."""
        rows = np.flatnonzero(self.counted)
        return rows[np.unique(self.design_numbers[rows], return_index=True)[1]]

    @cached_property
    def meets(self) -> Bools:
        """For each row and limit."""
        return self.specification.meets_limits(self.values)

    @cached_property
    def feasible(self) -> Bools:
        is_sound = self.results.inside & self.results.succeeded & np.isfinite(self.F).all(axis=1)
        return is_sound & self.meets.all(axis=1)

    @cached_property
    def front(self) -> Bools:
        return front_rows(self.F, self.feasible)


class Judged(NamedTuple):
    """For each of some designs."""

    is_known: Bools  # it has a result, or has failed
    is_planned: Bools  # one of its rows is
    values: Floats  # NaN if it is not known


def judged(groups: list[list[Record]], variables: Variables, spec: Specification) -> Judged:
    """Each group holds the records of one design, which are judged as the whole log would be."""
    is_known, is_planned = np.zeros((2, len(groups)), dtype=bool)
    values = np.full((len(groups), len(spec.columns)), math.nan)
    if records := [record for group in groups for record in group]:
        numbers = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
        scores = Scores(results_in(records, variables, spec.simulated), spec, numbers)
        known = numbers[scores.counted]
        is_known[known], values[known] = True, scores.values[scores.counted]
        is_planned[numbers[scores.results.planned]] = True
    return Judged(is_known, is_planned, values)


def front_rows(F: Floats, feasible: Bools) -> Bools:
    """The feasible rows that no other feasible row dominates."""
    front = feasible.copy()
    front[feasible] = is_non_dominated(F[feasible], keep_repeats=True)
    return front
