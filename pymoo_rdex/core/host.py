"""What the parts of the life cycle may know of the algorithm that they serve."""

from typing import Any, Protocol

from numpy.random import Generator
from pymoo.core.evaluator import Evaluator
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair


class Host(Protocol):
    """The public attributes of one of our algorithms that is set up. Most are pymoo's."""

    problem: Problem
    evaluator: Evaluator
    repair: Repair
    random_state: Generator
    termination: Any
    max_evals: int | None
    sampling: Any
    checkpoint: Any
    archive: Any
    seed: Any
    start_time: Any
    n_iter: Any
    pop: Any
    opt: Any
    is_initialized: bool
    revision: int

    def settings(self) -> dict[str, Any]: ...
    def advance(self, infills: Any = None) -> Any: ...
    def finalize(self) -> Any: ...
