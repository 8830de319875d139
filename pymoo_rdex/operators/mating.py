"""The variation of RDEx-CMOP as a pymoo `Mating`. Equations are those of its paper."""

import math
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from pymoo.core.mating import Mating
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from pymoo_rdex.arguments import number_pool, one_of
from pymoo_rdex.kernels.jit import Floats, Ints
from pymoo_rdex.kernels.variation import cross_binomially, current_to_pbest, pick
from pymoo_rdex.operators import moves
from pymoo_rdex.operators.box import Box
from pymoo_rdex.operators.selection import fitness_of, relaxed_violation
from pymoo_rdex.operators.settings import INTEGER, Setting, Tunable, WithSettings, flag, shaped
from pymoo_rdex.operators.termination import share_used, spent_by
from pymoo_rdex.points import Points

_PYMOOS_ARGUMENTS = {"repair", "eliminate_duplicates", "n_max_iterations"}


class Offspring(NamedTuple):
    """Children, with the scale factor and the crossover rate that made each."""

    X: Floats
    f: Floats
    cr: Floats


class RDExMating(Mating, WithSettings):
    """The variation of RDEx-CMOP: DE/current-to-pbest/1 with a Cauchy perturbation.

    The difference vector points towards the fitter of its two parents. Member i of the population
    makes child i. The class also works in other algorithms, as in `NSGA2(mating=RDExMating())`.

    `make_offspring` does the work, on arrays. To change one equation, override its step:
    `assign_fitness`, `choose_parameters`, `choose_pbest`, `mutate`, `cross`, `perturb` or
    `handle_bounds`. In the steps, N is the number of parents, n that of the children and D that of
    the variables. `progress` is the share of the budget that has been used, and `box` has the
    arrays `lower` and `upper`. Draw all random numbers from `rng`.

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

    variant = Setting(one_of, ("released", "paper"))
    f_pool = Setting(number_pool, 0)
    cr_pool = Setting(number_pool, 0, 1)
    perturbation_prob = Tunable(0, 1, bounds=(0.0, 1.0))
    perturbation_scale = Tunable(0, math.inf, bounds=(0.01, 0.5))
    normalize = Setting(flag)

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
        for name in sorted(kwargs.keys() - _PYMOOS_ARGUMENTS):
            warnings.warn(f"{type(self).__name__} does not use the argument {name!r}", stacklevel=2)
        self.variant, self.f_pool, self.cr_pool = variant, f_pool, cr_pool
        self.perturbation_prob, self.perturbation_scale = perturbation_prob, perturbation_scale
        self.normalize = normalize

    def make_offspring(
        self, parents: Points, n: int, box: Box, progress: float, epsilon: float, rng: Generator
    ) -> Offspring:
        """Make `n` children (Algorithm 1, lines 4 and 5). If n > N, the parents take turns."""
        if len(parents) < 3:
            raise ValueError(f"RDExMating needs at least 3 parents, got {len(parents)}")
        X = parents.X.view()
        X.flags.writeable = False  # a step that wrote to it would change the population
        targets = X if n == len(X) else X[np.arange(n) % len(X)]

        fitness = self.assign_fitness(parents.F, parents.CV, epsilon, parents.fitness)
        f, cr = self.choose_parameters(n, progress, rng)
        f, cr = shaped("f", f, n), shaped("cr", cr, n)
        pbest = self.choose_pbest(fitness, n, progress, rng)
        pbest = shaped("pbest", pbest, n, dtype=INTEGER)
        mutants = self.mutate(X, fitness, pbest, f, rng)
        trials = self.cross(targets, mutants, cr, box, rng)
        return Offspring(self.handle_bounds(trials, targets, box, rng), f, cr)

    def assign_fitness(self, F: Floats, CV: Floats, epsilon: float, last: Floats | None) -> Floats:
        """The fitness of each parent, shape (N,), where lower is better (eq. 8 to 10).

        The released code keeps the fitness that the `last` selection gave, if there was one.
        """
        if last is not None and self.variant == "released":
            return last
        return fitness_of(F, relaxed_violation(CV, epsilon), "constrained", self.normalize)

    def choose_parameters(self, n: int, progress: float, rng: Generator) -> tuple[Floats, Floats]:
        """The scale factor F and the crossover rate CR of each child (eq. 11).

        Each has the shape (n,), or is one number for all children.
        """
        draws = rng.random((2, n))
        return pick(self.f_pool, draws[0]), pick(self.cr_pool, draws[1])

    def choose_pbest(self, fitness: Floats, n: int, progress: float, rng: Generator) -> Ints:
        """For each child, the position of one of the p fittest parents, shape (n,) (eq. 12)."""
        p = moves.elite_size(len(fitness), progress)
        return pick(fitness.argsort(kind="stable")[:p], rng.random(n))

    def mutate(self, X: Floats, fitness: Floats, pbest: Ints, f: Floats, rng: Generator) -> Floats:
        """The mutants v = x + F(x_pbest − x) ± F(x_r1 − x_r2), shape (n, D) (eq. 13).

        `X` holds all N parents. The sign makes the difference point towards the fitter one.
        """
        n = len(pbest)
        fitness, f = shaped("fitness", fitness, len(X)), shaped("f", f, n)
        return current_to_pbest(X, fitness, np.asarray(pbest), f, rng.random((2, n)))

    def cross(self, X: Floats, mutants: Floats, cr: Floats, box: Box, rng: Generator) -> Floats:
        """The trials, shape (n, D) (eq. 14). Row i of `X` is the parent of child i.

        Each coordinate is the mutant's with probability CR, and otherwise comes from `perturb`.
        """
        mutants, cr = shaped("the mutants", mutants, *X.shape), shaped("cr", cr, len(X))
        trials = rng.random(X.shape)
        uncrossed = shaped("perturb(...)", self.perturb(X, box, rng), *X.shape)
        cross_binomially(uncrossed, mutants, cr, trials)
        return trials

    def perturb(self, X: Floats, box: Box, rng: Generator) -> Floats:
        """The parents `X` with Cauchy noise, shape (n, D) (eq. 14, second case)."""
        noise: Any
        if self.variant == "paper":  # each child decides for itself, and each coordinate draws
            rows = (rng.random(len(X)) < self.perturbation_prob).nonzero()[0]
            noise = np.zeros(X.shape)
            noise[rows] = rng.standard_cauchy((len(rows), X.shape[1]))
        elif rng.random() < self.perturbation_prob:  # one decision and one draw for all children
            noise = rng.standard_cauchy()
        else:
            return X
        return X + noise * (self.perturbation_scale * (box.upper - box.lower))

    def handle_bounds(self, trials: Floats, X: Floats, box: Box, rng: Generator) -> Floats:
        """The trials within the bounds, shape (n, D). The paper clips them (after eq. 14).

        Row i of `X` is the parent of trial i. `trials` may be changed in place.
        """
        return box.clip(shaped("the trials", trials, len(trials), len(box.lower)))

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
        if progress is None and algorithm is not None:
            progress = share_used(algorithm.termination, spent_by(algorithm, algorithm.n_gen - 1))
        rng, progress = np.random.default_rng(random_state), progress or 0.0
        # With `vars=`, each X is a dictionary, which only RDExCMOP's search space can convert.
        space = getattr(algorithm, "_space", None) if getattr(problem, "vars", None) else None
        box = space.box if space else Box.of(problem)
        parents = Points.from_population(problem, pop, space.rows_of(pop) if space else None)
        X = self.make_offspring(parents, n_offsprings, box, progress, epsilon, rng).X
        return Population.new(X=space.decode(X) if space else X)
