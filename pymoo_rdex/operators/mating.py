"""The variation of RDEx-CMOP as a pymoo `Mating`. Equations are those of its paper."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from pymoo.core.mating import Mating
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from pymoo_rdex.arguments import number, number_pool, one_of
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.kernels.variation import current_to_pbest
from pymoo_rdex.operators import moves
from pymoo_rdex.operators.box import Box
from pymoo_rdex.operators.selection import fitness_of, relaxed_violation
from pymoo_rdex.operators.termination import share_used, spent_by
from pymoo_rdex.points import Points


class Offspring(NamedTuple):
    """Children, with the scale factor and the crossover rate that made each."""

    X: Floats
    f: Floats
    cr: Floats


class RDExMating(Mating):
    """The variation of RDEx-CMOP: DE/current-to-pbest/1 with a Cauchy perturbation.

    The difference vector points towards the fitter of its two parents. Member i of the population
    makes child i. The class also works in other algorithms, as in `NSGA2(mating=RDExMating())`.

    `do(..., progress=, epsilon=)` takes the share of the budget that has been used, and the
    tolerated violation. Inside another algorithm, the progress comes from its termination.

    Args:
        variant: "released" shifts a whole generation by one shared Cauchy number, and mates by
            the fitness of the last selection. "paper" draws a number per child and coordinate,
            and recomputes the fitness.
        f_pool: The scale factors, of which each child draws one.
        cr_pool: The crossover rates, of which each child draws one.
        perturbation_prob: The probability that uncrossed coordinates are perturbed.
        perturbation_scale: The Cauchy scale, as a share of each variable's range.
        normalize: Scale the objectives by their robust range where fitness is recomputed.
        **kwargs: `repair` and `eliminate_duplicates`, as for pymoo's `Mating`.
    """

    def __init__(
        self,
        variant: str = "released",
        *,
        f_pool: Sequence[float] = moves.F_POOL,
        cr_pool: Sequence[float] = moves.CR_POOL,
        perturbation_prob: float = moves.PERTURBATION_PROB,
        perturbation_scale: float = moves.PERTURBATION_SCALE,
        normalize: bool = False,
        **kwargs: Any,
    ) -> None:
        super().__init__(selection=None, crossover=None, mutation=None, **kwargs)
        self.variant = one_of("variant", variant, ("released", "paper"))
        self.f_pool = number_pool("f_pool", f_pool, 0)
        self.cr_pool = number_pool("cr_pool", cr_pool, 0, 1)
        self.perturbation_prob = number("perturbation_prob", perturbation_prob, 0, 1)
        self.perturbation_scale = number("perturbation_scale", perturbation_scale, 0)
        self.normalize = bool(normalize)

    def _do(
        self,
        problem: Problem,
        pop: Population,
        n_offsprings: int,
        random_state: Generator | None = None,
        progress: float | None = None,
        epsilon: float = 0.0,
        algorithm: Any = None,
        **kwargs: Any,
    ) -> Population:
        if len(pop) < 3:
            raise ValueError(f"RDExMating needs at least 3 parents, got {len(pop)}")
        if progress is None and algorithm is not None:
            progress = share_used(algorithm.termination, spent_by(algorithm, algorithm.n_gen - 1))
        rng, progress = np.random.default_rng(random_state), progress or 0.0
        # With `vars=`, each X is a dictionary, which only RDExCMOP's search space can convert.
        space = getattr(algorithm, "_space", None) if getattr(problem, "vars", None) else None
        box = space.box if space else Box.of(problem)
        parents = Points.from_population(problem, pop, space.rows_of(pop) if space else None)
        X = make_offspring(self, parents, n_offsprings, box, progress, epsilon, rng).X
        return Population.new(X=space.decode(X) if space else X)


def make_offspring(
    mating: RDExMating,
    parents: Points,
    n_children: int,
    box: Box,
    progress: float,
    epsilon: float,
    rng: Generator,
) -> Offspring:
    """Lines 4 and 5 of Algorithm 1. This is what `mating.do` does, on arrays."""
    # Eq. 8 to 10. The released code keeps the fitness that the last selection gave.
    fitness = parents.fitness
    if fitness is None or mating.variant == "paper":
        violation = relaxed_violation(parents.CV, epsilon)
        fitness = fitness_of(parents.F, violation, "constrained", mating.normalize)

    pbest = fitness.argsort(kind="stable")[: moves.elite_size(len(fitness), progress)]  # eq. 12
    pools = mating.f_pool, mating.cr_pool  # eq. 11
    choices, draws = rng.random((5, n_children)), rng.random((n_children, len(box.lower)))
    X, f, cr = current_to_pbest(parents.X, fitness, pbest, pools, choices, draws)  # eq. 13
    _perturb(mating, X, draws, cr, box, rng)  # eq. 14
    return Offspring(box.clip(X), f, cr)


def _perturb(
    mating: RDExMating, X: Floats, draws: Floats, cr: Floats, box: Box, rng: Generator
) -> None:
    """Add Cauchy noise to the coordinates that were not crossed (eq. 14, second case)."""
    if mating.variant == "paper":  # each child decides for itself, and each coordinate draws
        rows: Any = (rng.random(len(X)) < mating.perturbation_prob).nonzero()[0]
        noise: Any = rng.standard_cauchy((len(rows), X.shape[1]))
    elif rng.random() < mating.perturbation_prob:  # one decision and one draw for all children
        rows, noise = slice(None), rng.standard_cauchy()
    else:
        return
    scale = mating.perturbation_scale * (box.upper - box.lower)
    X[rows] += (draws[rows] >= cr[rows, None]) * (noise * scale)
