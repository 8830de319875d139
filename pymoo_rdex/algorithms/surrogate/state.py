"""What a run of RDExSurrogate remembers."""

from dataclasses import dataclass, field
from typing import Any, Self

from pymoo_rdex.algorithms.surrogate.calibration import Forecasts
from pymoo_rdex.algorithms.surrogate.outputs import SelectedModels
from pymoo_rdex.core.state import Record, stored_as
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.points import Points


@dataclass
class ModelState(Record):
    """What one proposal hands on to the next."""

    population: Floats = field(metadata=stored_as("pool"))  # of the search on the models
    selected: SelectedModels | None = None
    forecasts: Forecasts | None = None
    errors: Floats | None = None  # of each output's model, relative to that of a constant
    trust: float = 1.0  # the recent share of the models' points that were an improvement


@dataclass
class SurrogateState(Record):
    evaluated: Points  # batch by batch, each in the order of its proposals
    given: Floats  # the user's start points that are still to go out
    hypercube: Floats = field(metadata=stored_as("cube"))  # the same for the Latin hypercube
    models: ModelState = field(metadata=stored_as("learning"))

    def __deepcopy__(self, memo: Any) -> Self:
        """Values never change in place, so the snapshots of `save_history` share them."""
        return self.snapshot()
