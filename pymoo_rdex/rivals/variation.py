"""PlatEMO's genetic and differential operators, which the baselines share."""

import numpy as np
from numpy.random import Generator

from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.operators.box import Box
from pymoo_rdex.operators.moves import binary_tournaments, polynomial_mutation, sbx_step
from pymoo_rdex.points import Points

OPERATORS = ("ga", "de")


def ga_children(parents: Floats, box: Box, rng: Generator) -> Floats:
    """A child for each row of `parents`, by SBX and polynomial mutation.

    The first half of the rows mates with the second half. If their number is odd, the middle row
    belongs to both halves.
    """
    n_pairs = (len(parents) + 1) // 2
    first, second = parents[:n_pairs], parents[-n_pairs:]
    step = sbx_step(first, second, rng)
    children = np.concatenate((first + step, second - step))
    return polynomial_mutation(children[: len(parents)], box, rng)


def de_children(x: Floats, y: Floats, z: Floats, box: Box, rng: Generator) -> Floats:
    """x + (y − z)/2 in every coordinate, followed by polynomial mutation."""
    return polynomial_mutation(x + 0.5 * (y - z), box, rng)


def de_offspring(members: Points, box: Box, rng: Generator) -> Floats:
    """The DE child of each member x, with the winners of two tournaments as y and z."""
    y, z = members.X[binary_tournaments(members, 2 * len(members), rng).reshape(2, -1)]
    return de_children(members.X, y, z, box, rng)
