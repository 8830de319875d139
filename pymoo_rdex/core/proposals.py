"""The points that have been asked for, and how a told result finds the one that it answers."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population

from pymoo_rdex.core.duplicates.evaluated_set import EvaluatedSet, hashes
from pymoo_rdex.core.space import Space
from pymoo_rdex.core.state import Record, stored_as
from pymoo_rdex.kernels.jit import Bools, Floats, Ints
from pymoo_rdex.points import Points

TAG = "proposal"  # the key in `Individual.data` for the hash of the point that was asked for
UNASKED = -1  # in place of a proposal's row, for a point of the user's own

# How far rounding may have moved a real variable, as shares of its range.
USUAL_ROUNDING, _COARSEST_ROUNDING = 1e-3, 0.05
_KEPT_STEPS = 2.0**30  # about nine digits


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

    def answered_by(
        self, X: Floats, tags: list[Any] | None, space: Space, is_repeat: Bools | None = None
    ) -> Ints:
        """For each told row, the open proposal that it answers, or `UNASKED`.

        A row is known by its tag or its exact value. A row with neither may be a proposal that
        was rounded. Its position says nothing.
        """
        tags = [None] * len(X) if tags is None else tags
        answers = self.identified(X, tags)
        untagged = np.array([tag is None for tag in tags], dtype=bool)
        rows = np.flatnonzero(untagged & (answers == UNASKED))
        if len(rows) == 0 or len(left := np.setdiff1d(self.open_rows, answers)) == 0:
            return answers
        is_repeat = np.zeros(len(X), dtype=bool) if is_repeat is None else is_repeat
        nearest = _nearest(X[rows], self.X[left], _rounding_slack(space, X[rows], is_repeat[rows]))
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


@dataclass
class Run(Record):
    """What the life cycle remembers, whatever the algorithm."""

    n_eval: int = 0  # what the results so far have cost
    generation: int = 0  # how many are complete
    pending: Proposals = field(default_factory=Proposals)
    exhausted: bool = field(default=False, metadata=stored_as("used_up"))  # no new point is left
    told: EvaluatedSet = field(default_factory=EvaluatedSet)  # the results from `tell` or a log
    n_free_rows: int = 0  # those that a warm start has added to the log

    def snapshot(self) -> Self:
        """Its parts are replaced whole, so they need no snapshots of their own."""
        twin = object.__new__(type(self))
        twin.__dict__ = self.__dict__.copy()
        return twin

    @property
    def waiting(self) -> Points | None:
        """The results that have come, and are not yet part of a generation."""
        return self.pending.results

    def individuals(self, X: Floats, space: Space) -> Population:
        """Proposals as `ask` gives them."""
        if len(X) == 0:
            return Population.empty()
        generation = self.generation + 1
        return tagged(Population.new(X=space.decode(X)).set(n_gen=generation, n_iter=generation), X)

    def repeats(self, told: Points, known: Points) -> Bools:
        """Which results have come before, or are among `known`. From now on all have come."""
        keys, known_keys = _keys_of(told), _keys_of(known)
        is_new = np.zeros(len(keys), dtype=bool)
        is_new[np.unique(keys, return_index=True)[1]] = True
        is_new &= ~self.told.holds(keys) & ~np.isin(keys, known_keys)
        self.told = self.told.adding(keys[is_new])
        return ~is_new


@np.errstate(over="ignore")  # a failure has the largest float, which is whole
def _keys_of(results: Points) -> Ints:
    """Equal for results that differ only in the last digits, as after the way through a file."""
    values = np.column_stack((results.X, results.F, results.CV))
    mantissas, exponents = np.frexp(values)
    rounded = np.ldexp(np.rint(mantissas * _KEPT_STEPS) / _KEPT_STEPS, exponents)
    return hashes(np.where(values == np.rint(values), values, rounded))


def _rounding_slack(space: Space, X: Floats, is_repeat: Bools) -> Floats:
    """How far each value may lie from its proposal: about half a unit of its last decimal.

    Other kinds of rounding get some slack too, unless the same result has come before.
    """
    slack, ranges = np.zeros_like(X), space.box.upper - space.box.lower
    for decimals in range(12, -1, -1):
        slack[X.round(decimals) == X] = 0.501 * 10.0**-decimals
    least = USUAL_ROUNDING * ranges * ~is_repeat[:, None]
    return slack.clip(least, _COARSEST_ROUNDING * ranges) * ~space.discrete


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
