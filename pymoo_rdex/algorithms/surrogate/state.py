"""What a run of RDExSurrogate remembers."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from pymoo_rdex.algorithms.surrogate.models.choosing import Choices
from pymoo_rdex.core.state import Record
from pymoo_rdex.kernels.jit import Bools, Floats
from pymoo_rdex.points import Points


@dataclass
class Batch(Record):
    """Points that have been proposed, and have no result yet."""

    X: Floats
    from_models: Bools  # whether the models chose it, so that its result is a test of them

    def __len__(self) -> int:
        return len(self.X)

    @classmethod
    def of(cls, X: Floats, from_models: bool = False) -> Self:
        return cls(X, np.full(len(X), from_models))

    def __add__(self, other: "Batch") -> "Batch":
        return Batch(np.vstack((self.X, other.X)), np.append(self.from_models, other.from_models))

    def without(self, gone: Bools) -> "Batch":
        return Batch(self.X[~gone], self.from_models[~gone])


@dataclass
class Learning(Record):
    """What one proposal hands on to the next."""

    pool: Floats  # the population of the search on the models
    choices: Choices | None = None
    errors: Floats | None = None  # of each output's model, relative to that of a constant
    trust: float = 1.0  # the recent share of the models' points that were an improvement


@dataclass
class SurrogateState(Record):
    evaluated: Points  # in the order told
    pending: Batch
    given: Floats  # the user's start points that are still to go out
    cube: Floats  # the same for the Latin hypercube
    learning: Learning
    n_eval: int  # points that came evaluated are free
    generation: int = 0  # one for each tell
    used_up: bool = False  # no new point can be found

    def __deepcopy__(self, memo: Any) -> Self:
        """Values never change in place, so the snapshots of `save_history` share them."""
        return self.snapshot()
