"""What a run of RDExSurrogate remembers."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from pymoo_rdex.algorithms.surrogate.models.selection import SelectedModels
from pymoo_rdex.core.state import Record, stored_as
from pymoo_rdex.kernels.jit import Bools, Floats
from pymoo_rdex.points import Points


@dataclass
class InfillPoints(Record):
    """Points that have been proposed, and have no result yet."""

    X: Floats
    from_models: Bools  # whether the models chose it, so that its result is a test of them

    def __len__(self) -> int:
        return len(self.X)

    @classmethod
    def of(cls, X: Floats, from_models: bool = False) -> Self:
        return cls(X, np.full(len(X), from_models))

    def __add__(self, other: "InfillPoints") -> "InfillPoints":
        return InfillPoints(
            np.vstack((self.X, other.X)), np.append(self.from_models, other.from_models)
        )

    def without(self, gone: Bools) -> "InfillPoints":
        return InfillPoints(self.X[~gone], self.from_models[~gone])


@dataclass
class ModelState(Record):
    """What one proposal hands on to the next."""

    population: Floats = field(metadata=stored_as("pool"))  # of the search on the models
    selected: SelectedModels | None = field(default=None, metadata=stored_as("choices"))
    errors: Floats | None = None  # of each output's model, relative to that of a constant
    trust: float = 1.0  # the recent share of the models' points that were an improvement


@dataclass
class SurrogateState(Record):
    evaluated: Points  # in the order told
    pending: InfillPoints
    given: Floats  # the user's start points that are still to go out
    hypercube: Floats = field(metadata=stored_as("cube"))  # the same for the Latin hypercube
    models: ModelState = field(metadata=stored_as("learning"))
    n_eval: int  # points that came evaluated are free
    generation: int = 0  # one for each tell
    used_up: bool = False  # no new point can be found

    def __deepcopy__(self, memo: Any) -> Self:
        """Values never change in place, so the snapshots of `save_history` share them."""
        return self.snapshot()
