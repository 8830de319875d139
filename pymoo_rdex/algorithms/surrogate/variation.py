"""Variation operators, for the search on the models and for the offspring of evaluated points.

They are differential evolution (Storn and Price, 1997), uniform crossover and Gaussian mutation.
"""

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist

from pymoo_rdex.kernels.jit import Floats, Ints
from pymoo_rdex.models import Variables

_N_NEIGHBOURS = 5  # a parent is one of its own, and a move needs three mates
_PRESSURE = 1.5  # the first quarter of the parents has 40% of the offspring
# Standard deviations, as shares of the range. They can cross it, to leave a local optimum.
_LARGEST_MUTATION, _LARGEST_MUTANT_STEP = 0.5, 0.3
_MOST_MUTATED = 0.5  # the largest expected share of the variables that a mutant changes

# Probabilities for each child. They mix moves of all variables together, which follow a valley or a
# constraint, with changes of a few, which suit variables that act on their own.
_AMONG_NEIGHBOURS = 0.5  # its mates are near its parent in the space of the objectives
_WHOLE_STEP = 0.3  # the scale factor is 1, if there are integers
_TOWARDS_MATE = 0.5  # it moves towards a mate
_WITH_DIFFERENCE = 0.85  # it moves along the difference of two other mates
_EVERY_VARIABLE = 0.6  # no variable is kept from the parent by crossover
_MATES_VALUES = 0.15  # it takes a mate's values in place of a move
_MUTATION = 0.3  # one variable is mutated; with this probability again, a second one is too
_MUTATION_ALONE = 0.15  # it is only mutated


class Variation:
    """Differential evolution, crossover and mutations that span `decades` of sizes."""

    def __init__(self, variables: Variables, decades: float, rng: Generator) -> None:
        self._variables, self._decades, self._rng = variables, decades, rng

    def offspring(self, X: Floats, F: Floats, n_parents: int, count: int) -> Floats:
        """Children of the first `n_parents` rows, which are sorted best first. All are mates."""
        variables, rng = self._variables, self._rng
        n_near = min(_N_NEIGHBOURS, len(X))
        near = cdist(F[:n_parents], F, "sqeuclidean").argsort(axis=1, kind="stable")[:, :n_near]
        parents = self._parents(n_parents, count)
        mates = np.where(
            rng.random(count) < _AMONG_NEIGHBOURS,
            near[parents, rng.integers(n_near, size=(3, count))],
            rng.integers(len(X), size=(3, count)),
        )
        ranks = variables.to_ranks(X)
        own, draws = ranks[parents], rng.random(count)
        children = variables.snap(self._recombined(own, *ranks[mates]))
        alone = draws < _MUTATION_ALONE
        children[alone] = own[alone]
        rows = np.flatnonzero((draws < _MUTATION) | (children == own).all(axis=1))
        rows = np.append(rows, rows[rng.random(len(rows)) < _MUTATION])
        sizes = _LARGEST_MUTATION * 10 ** (-self._decades * rng.random(len(rows)) ** 2)
        self._mutate(children, rows, sizes)
        return variables.from_ranks(variables.snap(children))

    def mutants(self, X: Floats, count: int) -> Floats:
        """Copies of rows, which are sorted best first, with a few of their variables changed.

        The other variables keep their exact values, and so any luck that they had with an output
        that jumps. The idea is that of DYCORS (Regis and Shoemaker, 2013).
        """
        variables, rng = self._variables, self._rng
        children = variables.to_ranks(X)[self._parents(len(X), count)]
        n_changes = 1 + rng.poisson(_MOST_MUTATED * variables.free.sum() ** rng.random(count))
        sizes = _LARGEST_MUTANT_STEP * 10 ** -rng.random(count)
        self._mutate(children, np.repeat(np.arange(count), n_changes), np.repeat(sizes, n_changes))
        return variables.from_ranks(variables.snap(children))

    def _parents(self, n_parents: int, count: int) -> Ints:
        return (self._rng.random(count) ** _PRESSURE * n_parents).astype(int)

    def _recombined(self, own: Floats, mate: Floats, plus: Floats, minus: Floats) -> Floats:
        variables, rng = self._variables, self._rng
        scale, whole, direction, crossover, rate = rng.random((5, len(own), 1))
        if variables.discrete.any():  # whole steps keep the balances among integers
            scale[whole < _WHOLE_STEP] = 1.0
        towards, along = direction < _TOWARDS_MATE, direction > 1 - _WITH_DIFFERENCE
        moved = own + scale * (towards * (mate - own) + along * (plus - minus))
        if variables.unordered.any():
            inherited = np.where(rng.random(own.shape) < scale / 2, mate, own)
            moved = np.where(variables.unordered, inherited, moved)
        moved = np.where(crossover > 1 - _MATES_VALUES, mate, moved)
        return np.where((crossover < _EVERY_VARIABLE) | (rng.random(own.shape) < rate), moved, own)

    def _mutate(self, children: Floats, rows: Ints, sizes: Floats) -> None:
        """For each entry of `rows`, change a random variable by about that share of its range."""
        variables, rng = self._variables, self._rng
        columns = rng.choice(np.flatnonzero(variables.free), size=len(rows))
        now, span, draws = children[rows, columns], variables.span[columns], rng.random(len(rows))
        steps = sizes * span * rng.normal(size=len(rows))
        steps = np.where(variables.discrete[columns], np.sign(steps) * np.ceil(abs(steps)), steps)
        other_option = (now + 1 + np.floor(draws * span)) % (span + 1)
        children[rows, columns] = np.where(variables.unordered[columns], other_option, now + steps)
