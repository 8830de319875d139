"""The reference fronts of SDC, built as the competition built them."""

import numpy as np
from pymoo.util.reference_direction import das_dennis

from pymoo_rdex.kernels.jit import Floats, lean_kernel
from pymoo_rdex.lattice import most_partitions
from pymoo_rdex.pareto import non_dominated
from pymoo_rdex.problems.terms import RING, shape_constraints


def _unit_length(points: Floats) -> Floats:
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def spherical_front(n_obj: int, n_points: int) -> Floats:
    """The largest Das–Dennis lattice of at most `n_points`, on the unit sphere."""
    partitions = max(most_partitions(n_obj, n_points), 1)
    return _unit_length(np.maximum(das_dennis(partitions, n_obj), 1e-6))


@lean_kernel
def _push_outwards(positions: Floats, shape: int, b: float) -> None:
    for p in positions:
        while shape_constraints(p[0], p[1], shape, b)[1] > 0:
            p[0] *= 1.001
            p[1] *= 1.001


def constrained_front(shape: int, b: float, n_points: int) -> Floats:
    """The quarter circle, moved outwards wherever the second constraint cuts it off."""
    t = np.linspace(0, 1, n_points)
    directions = _unit_length(np.column_stack([t, 1 - t]))
    positions = directions.copy()
    _push_outwards(positions, shape, b)
    rho = (positions**2).sum(axis=1, keepdims=True)
    front = directions * (1 + (1 - rho) ** 2)
    return non_dominated(front) if shape == RING else front
