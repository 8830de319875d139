"""The first generation: whatever the user brings, made to fit."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.operators.sampling.lhs import LHS, LatinHypercubeSampling
from pymoo.operators.sampling.rnd import FloatRandomSampling, PermutationRandomSampling

from pymoo_rdex.core.duplicates import DuplicateFilter
from pymoo_rdex.core.evaluation import are_evaluated
from pymoo_rdex.core.repairs import Repairs
from pymoo_rdex.core.rules import CheapRules
from pymoo_rdex.core.space import Space
from pymoo_rdex.core.start.warm_start import checked_start
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.operators.selection import reduce_to
from pymoo_rdex.pareto import is_non_dominated
from pymoo_rdex.points import Points, distinct_rows

_ROWS_AT_ONCE = 300
_RANDOM_KEYS = (
    "the algorithms of this package do not keep permutations. Use random keys: give each item a "
    "real variable from 0 to 1, and take np.argsort(x) as the order"
)


class Start:
    """Makes the first generation from `sampling`: None, a pymoo `Sampling`, rows or individuals."""

    def __init__(
        self,
        problem: Problem,
        space: Space,
        rules: CheapRules,
        sampling: Any,
        duplicates: DuplicateFilter | None = None,
    ) -> None:
        self._problem, self._space, self._duplicates = problem, space, duplicates
        self._draw = sampling if callable(sampling) else None
        given = checked_start(problem, space, [] if sampling is None or self._draw else sampling)
        self.given = _without_barred(given, space, rules)

    def population(
        self, repairs: Repairs, size: int, budget: float, known: Points | None = None
    ) -> Population:
        """At least `size` points, cut to the evaluations that `budget` allows.

        The `known` results come first, and replace given points that are the same.
        """
        space, pop = self._space, self.given
        if self._draw is not None:
            pop = checked_start(self._problem, space, self._drawn(self._draw, repairs, size))
        is_unguarded = repairs.is_idle and len(space.kinds) > 3
        if is_unguarded and len(pop) > 2 and _are_permutations(space.rows_of(pop)):
            warnings.warn(
                f"every row of sampling is a permutation, but {_RANDOM_KEYS}", stacklevel=2
            )
        if known:
            drawn_room = len(pop) if self._draw is None else max(size - len(known), 0)
            pop = Population.merge(space.population_of(known), pop[:drawn_room])
            pop = pop[distinct_rows(space.rows_of(pop))]
        repairs = replace(repairs, known=space.rows_of(pop))
        fill = repairs.sample(max(size - len(pop), 0))
        pop = Population.merge(pop, Population.new(X=space.decode(fill)))
        cost = ~are_evaluated(pop)
        affordable = ~cost | (cost.cumsum() <= budget)
        pop, fresh = pop[affordable], np.flatnonzero(cost[affordable])
        if len(fresh):
            pop[fresh] = repairs.of_population(pop[fresh])
        if len(fresh) and self._duplicates:
            evaluated = np.delete(pop, fresh)
            X = self._duplicates.renewed_start(repairs, space.rows_of(pop[fresh]), evaluated)
            fresh, dropped = fresh[: len(X)], fresh[len(X) :]
            pop[fresh] = space.with_rows(pop[fresh], X)
            pop = np.delete(pop, dropped)
        return pop

    def _drawn(self, draw: Any, repairs: Repairs, size: int) -> Any:
        space, context = self._space, {"random_state": repairs.rng, "algorithm": repairs.algorithm}
        if space.is_plain or type(draw) not in (LHS, LatinHypercubeSampling, FloatRandomSampling):
            return draw(self._problem, size, **context)
        # These know only real arrays.
        shares = draw(Problem(n_var=len(space.kinds), xl=0.0, xu=1.0), size, **context).get("X")
        return space.decode(space.from_unit(shares))


def _without_barred(given: Population, space: Space, rules: CheapRules) -> Population:
    """An evaluated point stays, since it costs nothing."""
    is_barred = (rules.violations(space.rows_of(given)) > 0) & ~are_evaluated(given)
    if is_barred.any():
        warnings.warn(
            f"{is_barred.sum()} rows of sampling violate {rules}, and are left out", stacklevel=2
        )
    return given[~is_barred]


def fitted(points: Points, size: int) -> Points:
    """The best `size` points, or all of them and then repeats."""
    if len(points) > size:
        return points.take(reduce_to(points.F, points.CV, size, "constrained", True)[0])
    return points.take(np.arange(size) % len(points))


def best_of_many(points: Points, size: int) -> Points:
    """At most `size` of any number of points, without comparing every pair of them."""
    rows, feasible = np.arange(len(points)), np.flatnonzero(points.CV == 0)
    if len(feasible) > size and points.F.shape[1] > 1:
        front = feasible[is_non_dominated(points.F[feasible])]
        rows = front if len(front) >= size else feasible
    best = points.take(rows[:size])
    for start in range(size, len(rows), _ROWS_AT_ONCE):
        best = fitted(best + points.take(rows[start : start + _ROWS_AT_ONCE]), size)
    return best


def refuse_permutations(repairs: Repairs) -> None:
    """Differential evolution would turn a permutation into something that is none."""
    algorithm, space = repairs.algorithm, repairs.space
    if not isinstance(algorithm.sampling, PermutationRandomSampling):
        return
    mating = getattr(algorithm, "mating", None)
    if mating is not None and not type(mating).__module__.startswith("pymoo_rdex."):
        return  # the user's own may keep permutations
    generator = algorithm.random_state.bit_generator
    draws, trial = generator.state, repairs.of_rows(space.sample(8, repairs.rng))
    generator.state = draws
    if not _are_permutations(trial):  # a repair may restore them
        raise ValueError(f"sampling=PermutationRandomSampling() cannot be used: {_RANDOM_KEYS}")


def _are_permutations(X: Floats) -> bool:
    return bool((np.sort(X, axis=1) == np.arange(X.shape[1])).all())
