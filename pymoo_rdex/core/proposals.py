"""The points that have been asked for, and how a told result finds the one that it answers."""

import contextlib
import copy
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from pymoo_rdex.core.duplicates.evaluated_set import hashes
from pymoo_rdex.core.evaluation import value_sizes
from pymoo_rdex.core.space import Space
from pymoo_rdex.core.state import Record
from pymoo_rdex.kernels.jit import Bools, Floats, Ints
from pymoo_rdex.points import Points

TAG = "proposal"  # the key in `Individual.data` for the hash of the point that was asked for
UNASKED = -1  # in place of a proposal's row, for a point of the user's own

# How far rounding may have moved a real variable, as shares of its range.
_USUAL_ROUNDING, _COARSEST_ROUNDING = 1e-3, 0.05
_SINGLE_PRECISION = 1e-6


@dataclass
class Proposals(Record):
    """Proposed points, and the results that have come but are not yet part of a generation."""

    X: Floats = field(default_factory=lambda: np.empty((0, 0)))
    # Whether a surrogate model chose the point, so that its result is a test of the model.
    from_models: Bools = field(default_factory=lambda: np.empty(0, bool))
    results: Points | None = None  # in the order of the proposals; the user's own points last
    answers: Ints = field(default_factory=lambda: np.arange(0))  # for each result, its row in X

    def __len__(self) -> int:
        return len(self.X)

    @classmethod
    def of(cls, X: Floats, from_models: bool = False) -> Self:
        return cls(X, np.full(len(X), from_models))

    def __add__(self, other: "Proposals") -> "Proposals":
        """These proposals followed by others, which have no results yet."""
        X = np.vstack((self.X, other.X)) if len(self) else other.X
        return replace(self, X=X, from_models=np.append(self.from_models, other.from_models))

    @property
    def open_rows(self) -> Ints:
        """The proposals that have no result."""
        return np.delete(np.arange(len(self)), self.answers[self.answers != UNASKED])

    def unanswered(self) -> "Proposals":
        rows = self.open_rows
        return Proposals(self.X[rows], self.from_models[rows])

    def disowned(self) -> "Proposals":
        """No proposals, and the results as points of the user's own."""
        return Proposals(results=self.results, answers=np.full(len(self.answers), UNASKED))

    def without(self, rows: Ints) -> "Proposals":
        """The proposals less these open ones."""
        kept = np.delete(np.arange(len(self)), rows)
        answers = np.where(self.answers == UNASKED, UNASKED, kept.searchsorted(self.answers))
        return Proposals(self.X[kept], self.from_models[kept], self.results, answers)

    def with_results(self, told: Points, answers: Ints) -> "Proposals":
        results = told if self.results is None else self.results + told
        answers = np.append(self.answers, answers)
        order = np.where(answers == UNASKED, len(self), answers).argsort(kind="stable")
        if (order != np.arange(len(order))).any():
            results, answers = results.take(order), answers[order]
        return replace(self, results=results, answers=answers)

    def with_gaps_filled(self, results: Points, space: Space) -> Points:
        """`results` with a failed point in the place of each proposal that has no result."""
        missing = self.open_rows
        if len(missing) == 0 or len(results) != len(self.answers):
            return results
        shapes = [(len(missing), values.shape[1]) for values in (results.F, results.G, results.H)]
        F, G, H = (np.full(shape, np.nan) for shape in shapes)
        born = np.full(len(missing), results.born[0])
        failed = Points.from_values(self.X[missing], F, G, H, born, decode=space.decode)
        places = np.append(np.where(self.answers == UNASKED, len(self), self.answers), missing)
        return (results + failed).take(places.argsort(kind="stable"))

    def answered_by(self, X: Floats, tags: list[Any], space: Space, in_order: bool) -> Ints:
        """For each told row, the open proposal that it answers, or `UNASKED`.

        A row is known by its tag or its exact value. A row with neither may be a proposal that
        was rounded. With `in_order`, such rows may also be known by their position, if there are
        as many of them as proposals are left.
        """
        answers = self.identified(X, tags)
        untagged = np.array([tag is None for tag in tags], dtype=bool)
        rows = np.flatnonzero(untagged & (answers == UNASKED))
        if len(rows) == 0 or len(left := np.setdiff1d(self.open_rows, answers)) == 0:
            return answers
        rows = rows[~np.isin(hashes(X[rows]), hashes(self.X))]  # those were told before
        slack = _rounding_slack(space, X[rows])
        nearest = _nearest(X[rows], self.X[left], slack)
        if in_order and len(rows) == len(left):
            is_near_in_order = (abs(X[rows] - self.X[left]) <= slack).all()
            if is_near_in_order or UNASKED in nearest:
                nearest = np.arange(len(left))
        answers[rows] = np.where(nearest == UNASKED, UNASKED, left[nearest])
        return answers

    def identified(self, X: Floats, tags: list[Any]) -> Ints:
        """For each row, the open proposal with its tag or its exact value, or `UNASKED`."""
        if len(self.answers) == 0 and np.array_equal(X, self.X):
            return np.arange(len(X))
        waiting: dict[Any, list[int]] = {}
        open_rows = self.open_rows
        for row, key in zip(open_rows, hashes(self.X[open_rows]).tolist(), strict=True):
            waiting.setdefault(key, []).append(row)

        pairs, told_tags = list(zip(hashes(X).tolist(), tags, strict=True)), set(tags)
        unchanged = [value if value == tag else None for value, tag in pairs]
        # The value outranks the tag if points have changed places among the individuals.
        moved = [
            value if tag not in waiting or value in told_tags else None for value, tag in pairs
        ]
        answers = np.full(len(X), UNASKED)
        for keys in unchanged, moved, tags:
            for i, key in enumerate(keys):
                if answers[i] == UNASKED and waiting.get(key):
                    answers[i] = waiting[key].pop(0)
        return answers


def _rounding_slack(space: Space, X: Floats) -> Floats:
    """How far each value may lie from its proposal: about half a unit of its last decimal."""
    slack, ranges = np.zeros_like(X), space.box.upper - space.box.lower
    for decimals in range(12, -1, -1):
        slack[X.round(decimals) == X] = 0.501 * 10.0**-decimals
    return slack.clip(_USUAL_ROUNDING * ranges, _COARSEST_ROUNDING * ranges) * ~space.discrete


def _nearest(X: Floats, proposed: Floats, slack: Floats) -> Ints:
    """For each row of `X`, a proposed row within its slack. The closest pairs are made first."""
    pairs = []
    for i, gaps in enumerate(abs(proposed - x) for x in X):
        scale = np.where(slack[i] > 0, slack[i], 1)
        within = np.flatnonzero((gaps <= slack[i]).all(axis=1))
        pairs += [((gaps[j] / scale).max(), i, j) for j in within]
    nearest, taken = np.full(len(X), UNASKED), set()
    for _, i, j in sorted(pairs):
        if nearest[i] == UNASKED and j not in taken:
            nearest[i] = j
            taken.add(j)
    return nearest


def tagged(pop: Population, X: Floats) -> Population:
    """`pop`, whose individuals now say which rows they were asked as, whatever happens to them."""
    for individual, key in zip(pop.tolist(), hashes(X).tolist(), strict=True):
        individual.data[TAG] = key
    return pop


def tags_of(points: Any) -> list[Any]:
    return [each.data.get(TAG) if isinstance(each, Individual) else None for each in points]


def told_population(infills: Any, generation: int, copied: bool) -> Population:
    """What `tell` was given."""
    individuals = [infills] if isinstance(infills, Individual) else infills
    if individuals is None or len(individuals) == 0:
        raise ValueError(
            "tell needs the evaluated population: tell(infills=pop). If ask gave no point, the "
            "rest of the budget is pending: tell or withdraw the points of algorithm.pending"
        )
    if copied:
        individuals = [_copy(individual, generation) for individual in individuals]
    return np.fromiter(individuals, object, len(individuals)).view(Population)


def told_points(problem: Problem, space: Space, pop: Population) -> Points:
    """One NaN in F is enough to tell a failure: the other values may then be missing."""
    with contextlib.suppress(ValueError):
        return space.points_of(problem, pop)
    sizes = value_sizes(problem)
    for individual in pop:
        if individual.F is not None and not np.isfinite(np.array(individual.F, float)).all():
            lacking = [name for name in sizes if np.size(individual.get(name)) != sizes[name]]
            individual.set_by_dict(**{name: np.full(sizes[name], np.nan) for name in lacking})
    return space.points_of(problem, pop)


def _copy(individual: Individual, generation: int) -> Individual:
    new = individual.copy(deep=False)  # a deep copy would have other objects as its options
    new.X, new.evaluated = copy.copy(new.X), new.evaluated | set("FGH")
    new.data = {"n_gen": generation, "n_iter": generation} | new.data
    for name in "FGH":
        if new.get(name) is not None:
            new.set(name, np.array(new.get(name), dtype=float, ndmin=1))
    return new


def check_within_space(space: Space, X: Floats, proposed: Floats) -> None:
    """Refuse a told point outside the space, unless it was asked for as it is."""
    lower, upper = space.box
    slack = _USUAL_ROUNDING * (upper - lower) + _SINGLE_PRECISION * np.maximum(-lower, upper)
    for row, column in np.argwhere(~(abs(X - space.snap(X)) <= slack * ~space.discrete)):
        if hashes(X[[row]])[0] not in hashes(proposed):
            raise ValueError(
                f"point {row} of this tell has {space.outside(X[row], column)}; "
                "nothing was taken in"
            )
