"""What the life cycle remembers, whatever the algorithm."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pymoo_rdex.core import elite_archive
from pymoo_rdex.core.duplicates import DuplicateState
from pymoo_rdex.core.space import Space
from pymoo_rdex.core.state import Record
from pymoo_rdex.operators.schedule import initial_epsilon
from pymoo_rdex.points import Points


@dataclass
class RunState(Record):
    reserve: Points  # the best points seen
    generation: int  # how many are complete
    mid_generation: bool  # the generation needs another batch
    n_eval: int
    n_failed: int
    progress: float  # the share of the budget used when the generation began; it never falls
    initial_epsilon: float
    epsilon: float
    ledger: DuplicateState | None = None  # kept while repeats are prevented

    @classmethod
    def after_start(cls, told: Points, kept: Points, n_eval: int, size: int) -> Self:
        epsilon = initial_epsilon(kept.CV)
        return cls(
            reserve=elite_archive.best_of(told, size),
            generation=1,
            mid_generation=False,
            n_eval=n_eval,
            n_failed=int(np.isinf(told.CV).sum()),
            progress=0.0,
            initial_epsilon=epsilon,
            epsilon=epsilon,
        )

    @property
    def used_up(self) -> bool:
        """Whether no point is left to evaluate."""
        return self.ledger is not None and len(self.ledger.spare) == 0

    def note(self, parents: Points, children: Points, survivors: Points, size: int) -> None:
        """Keep what a selection may have dropped, and count the failures."""
        # Selection among feasible points alone is elitist, and needs no help.
        if self.mid_generation or not survivors.all_feasible:
            self.reserve = elite_archive.after_selection(self.reserve, parents, children, size)
        elif self.reserve.CV[0] > 0:
            self.reserve = elite_archive.best_of(survivors, size)
        if children.individuals is not None:  # failed points always have theirs
            self.n_failed += int(np.isinf(children.CV).sum())

    def optimum(self, population: Points, size: int, space: Space) -> Points:
        if self.used_up and self.ledger and self.ledger.front:
            best = elite_archive.best_of(population + self.ledger.front, size)
        else:
            best = elite_archive.optimum(population, self.reserve, size)
        # Discrete points often tie, and for one objective pymoo returns one point.
        return best.take(np.arange(1)) if best.F.shape[1] == 1 and not space.is_plain else best
