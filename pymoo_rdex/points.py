"""Evaluated points as arrays, and the way to and from pymoo's `Population`."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from pymoo.core.individual import Individual, calc_cv, default_config
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from pymoo_rdex.kernels.dominance import gather_columns, raw_fitness
from pymoo_rdex.kernels.jit import Floats, Ints
from pymoo_rdex.kernels.scaling import FAILED
from pymoo_rdex.kernels.violation import total_violation

_DEFAULT_CONFIG = default_config()

Decode = Callable[[Floats], NDArray[Any]]  # rows of X as the problem takes them


@dataclass(slots=True, eq=False)
class Points:
    """One row per point. The arrays are never changed, so states may share them.

    Individuals cost more than all the rest of a generation. They are made only when someone asks
    for a `Population`, and then travel with their rows, so what is stored on them is kept.
    """

    X: Floats
    F: Floats  # `FAILED` throughout where the evaluation failed
    G: Floats
    H: Floats
    CV: Floats  # infinite where the evaluation failed
    born: Ints  # the generation of each point
    fitness: Floats | None = None  # from the last selection
    individuals: NDArray[np.object_] | None = None  # None also in rows that have none yet

    def __len__(self) -> int:
        return len(self.CV)

    @property
    def all_feasible(self) -> bool:
        return not np.count_nonzero(self.CV)

    @classmethod
    def none(cls) -> Self:
        nothing = np.empty((0, 0))
        return cls(nothing, nothing, nothing, nothing, np.empty(0), np.arange(0))

    @classmethod
    def from_values(
        cls,
        X: Floats,
        F: Floats,
        G: Floats,
        H: Floats,
        born: Ints,
        individuals: NDArray[np.object_] | None = None,
        decode: Decode | None = None,
        own_CV: Floats | None = None,
    ) -> Self:
        """`own_CV` is the violation as the problem gave it, which outranks that of G and H."""
        F, G, H = np.ascontiguousarray(F), np.ascontiguousarray(G), np.ascontiguousarray(H)
        CV, n_failed = total_violation(F, G, H)
        config = Individual.default_config()
        if config != _DEFAULT_CONFIG:  # the user has redefined violation for all of pymoo
            for i in np.flatnonzero(np.isfinite(CV)):
                violation = calc_cv(G[i], H[i], config)
                CV[i] = violation if violation > config["cv_eps"] else 0.0
        if own_CV is not None:
            has_failed = np.isinf(CV) | ~np.isfinite(own_CV)
            CV = np.where(has_failed, np.inf, np.where(own_CV > config["cv_eps"], own_CV, 0.0))
            n_failed = int(has_failed.sum())
        points = cls(X, F, G, H, CV, born, None, individuals)
        if n_failed:
            points.to_population(decode)  # the individuals keep what the problem really returned
            points.F = np.where(np.isinf(CV)[:, None], FAILED, F)
        return points

    @classmethod
    def from_population(cls, problem: Problem, pop: Population, X: Floats | None = None) -> Self:
        """`X` is needed where the individuals' own is not a row of numbers."""
        individuals = np.array(pop, dtype=object)
        has_own_CV = any("CV" in individual.evaluated for individual in individuals)
        points = cls.from_values(
            _stack(pop, "X", problem.n_var) if X is None else X,
            _stack(pop, "F", problem.n_obj),
            _stack(pop, "G", problem.n_ieq_constr),
            _stack(pop, "H", problem.n_eq_constr),
            np.array([individual.data.get("n_gen") or 0 for individual in individuals], np.int64),
            individuals,
            own_CV=np.array([np.sum(each.CV) for each in individuals]) if has_own_CV else None,
        )
        # pymoo caches CV for good, even if it was first read before the evaluation.
        for individual, violation in zip(individuals, points.CV[:, None].copy(), strict=True):
            individual.CV = violation
        fitness = [individual.data.get("fitness") for individual in individuals]
        if all(isinstance(value, float) for value in fitness):
            points.fitness = np.array(fitness)
        return points

    @classmethod
    def for_selection(cls, pop: Population) -> Self:
        """F and CV alone, so that X may be of any type."""
        nothing = np.empty((len(pop), 0))
        F = _stack(pop, "F", max(np.size(pop[0].F), 1))
        CV, _ = total_violation(F, _stack(pop, "CV", 1), nothing)
        F[np.isinf(CV)] = FAILED
        born = np.zeros(len(pop), np.int64)
        return cls(nothing, F, nothing, nothing, CV, born, None, np.array(pop, dtype=object))

    def to_population(self, decode: Decode | None = None) -> Population:
        if self.individuals is None:
            self.individuals = np.full(len(self), None)
        config = Individual.default_config()
        missing = [i for i, known in enumerate(self.individuals) if known is None]
        X = self.X[missing]
        for i, x in zip(missing, X if decode is None else decode(X), strict=True):
            self.individuals[i] = self._individual(i, x, config)
        if self.fitness is not None:
            for individual, fitness in zip(self.individuals, self.fitness.tolist(), strict=True):
                individual.data["fitness"] = fitness
        return self.individuals.copy().view(Population)

    def _individual(self, i: int, x: Any, config: dict[str, Any]) -> Individual:
        individual = Individual(config)
        # Copies, since a view would keep its whole generation alive.
        individual.X, individual.F = x.copy(), self.F[i].copy()
        individual.G, individual.H = self.G[i].copy(), self.H[i].copy()
        individual.CV = self.CV[i : i + 1].copy()
        individual.evaluated = {"F", "G", "H"}
        individual.data["n_gen"] = individual.data["n_iter"] = int(self.born[i])
        return individual

    def take(self, rows: Ints, fitness: Floats | None = None) -> "Points":
        individuals = None if self.individuals is None else self.individuals[rows]
        return Points(
            self.X.take(rows, 0),
            self.F.take(rows, 0),
            self.G.take(rows, 0),
            self.H.take(rows, 0),
            self.CV[rows],
            self.born[rows],
            fitness,
            individuals if individuals is not None and np.count_nonzero(individuals) else None,
        )

    def split(self, *sizes: int) -> list["Points"]:
        """Consecutive parts of the given sizes, and the rest. A cut batch leaves some empty."""
        rows, ends = np.arange(len(self)), (0, *accumulate(sizes), None)
        return [self.take(rows[start:stop]) for start, stop in pairwise(ends)]

    def rated(self, fitness: Floats) -> "Points":
        return Points(self.X, self.F, self.G, self.H, self.CV, self.born, fitness, self.individuals)

    def __add__(self, other: "Points") -> "Points":
        """These points followed by the others."""
        individuals = None
        if self.individuals is not None or other.individuals is not None:
            individuals = np.concatenate((self._slots(), other._slots()))
        return Points(
            np.concatenate((self.X, other.X)),
            np.concatenate((self.F, other.F)),
            np.concatenate((self.G, other.G)),
            np.concatenate((self.H, other.H)),
            np.concatenate((self.CV, other.CV)),
            np.concatenate((self.born, other.born)),
            None,
            individuals,
        )

    def _slots(self) -> NDArray[np.object_]:
        return np.full(len(self), None) if self.individuals is None else self.individuals

    def non_dominated(self) -> Ints:
        """The rows that no other dominates, the smaller violation dominating first."""
        columns = gather_columns(self.F, np.arange(len(self)))
        return (raw_fitness(columns, self.CV) == 0).nonzero()[0]


def _stack(pop: Population, name: str, width: int) -> Floats:
    if width == 0:
        return np.empty((len(pop), 0))
    try:
        rows = [getattr(individual, name) for individual in pop.tolist()]
        return np.array(rows, dtype=float).reshape(len(pop), width)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"every individual needs {width} number(s) in {name}: evaluate the population, "
            f"or set {name} with pop.set({name!r}, values)"
        ) from error


def distinct_rows(values: NDArray[Any]) -> Ints:
    """The position of the first of each group of equal rows, ascending."""
    first: dict[bytes, int] = {}
    for i, row in enumerate(values + 0.0):  # adding 0 turns −0 into 0
        first.setdefault(row.tobytes(), i)
    return np.fromiter(first.values(), np.int64, len(first))
