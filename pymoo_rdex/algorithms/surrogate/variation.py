"""Children of a population, for the search on the models and for the search without them."""

import numpy as np
from numpy.random import Generator

from pymoo_rdex.algorithms.surrogate.models.algebra import squared_distances
from pymoo_rdex.algorithms.surrogate.variables import Variables
from pymoo_rdex.kernels.jit import Bools, Floats

_N_NEIGHBOURS = 5  # a parent is one of its own
_PRESSURE = 1.5  # above 1, the first parents have more children
# The chances of each child's options.
_AMONG_NEIGHBOURS, _WHOLE_STEP, _TOWARDS_MATE, _WITH_DIFFERENCE = 0.5, 0.3, 0.5, 0.85
_EVERY_VARIABLE, _MATES_VALUES, _MUTATION, _MUTATION_ALONE = 0.6, 0.15, 0.3, 0.15
_LARGEST_MUTATION = 0.5  # a standard deviation, as a share of the range


class Variation:
    """Differential evolution, crossover and mutations that span `decades` of sizes."""

    def __init__(self, variables: Variables, decades: float, rng: Generator) -> None:
        self._variables, self._decades, self._rng = variables, decades, rng

    def children(self, X: Floats, F: Floats, n_parents: int, count: int) -> Floats:
        """Of the first `n_parents` rows, best first. The others serve as mates only."""
        variables, rng = self._variables, self._rng
        n_near = min(_N_NEIGHBOURS, len(X))
        near = squared_distances(F[:n_parents], F).argsort(axis=1, kind="stable")[:, :n_near]
        parents = (rng.random(count) ** _PRESSURE * n_parents).astype(int)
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
        self._mutate(children, (draws < _MUTATION) | (children == own).all(axis=1))
        return variables.from_ranks(variables.snap(children))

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

    def _mutate(self, children: Floats, chosen: Bools) -> None:
        """Change one variable of each chosen child, and now and then another."""
        variables, rng = self._variables, self._rng
        rows, free = chosen.nonzero()[0], variables.free.nonzero()[0]
        rows = np.concatenate((rows, rows[rng.random(len(rows)) < _MUTATION]))
        columns = free[rng.integers(len(free), size=len(rows))]
        now, span, draws = children[rows, columns], variables.span[columns], rng.random(len(rows))
        sizes = _LARGEST_MUTATION * span * 10 ** (-self._decades * draws**2)
        steps = sizes * rng.normal(size=len(rows))
        steps = np.where(variables.discrete[columns], np.sign(steps) * np.ceil(abs(steps)), steps)
        other_option = (now + 1 + np.floor(draws * span)) % (span + 1)
        children[rows, columns] = np.where(variables.unordered[columns], other_option, now + steps)
