"""Constrained multi-objective optimisation for pymoo: RDEx-CMOP, RDExPlus and the SDC suite."""

from pymoo_rdex.algorithms.plus import RDExPlus
from pymoo_rdex.algorithms.rdex import RDExCMOP
from pymoo_rdex.algorithms.surrogate import RDExSurrogate
from pymoo_rdex.core.algorithm import ConstrainedAlgorithm
from pymoo_rdex.core.checkpoint import Checkpoint, CheckpointError
from pymoo_rdex.core.state import State
from pymoo_rdex.design.frames import to_frame
from pymoo_rdex.design.problem import DesignProblem
from pymoo_rdex.log_real import LogReal
from pymoo_rdex.operators.mating import RDExMating
from pymoo_rdex.operators.schedule import EpsilonSchedule
from pymoo_rdex.operators.survival import EpsilonSurvival
from pymoo_rdex.operators.termination import BudgetTermination
from pymoo_rdex.points import Points
from pymoo_rdex.problems.lircmop import LIRCMOP
from pymoo_rdex.problems.sdc import SDC

__version__ = "0.3.0"

__all__ = [
    "LIRCMOP",
    "SDC",
    "BudgetTermination",
    "Checkpoint",
    "CheckpointError",
    "ConstrainedAlgorithm",
    "DesignProblem",
    "EpsilonSchedule",
    "EpsilonSurvival",
    "LogReal",
    "Points",
    "RDExCMOP",
    "RDExMating",
    "RDExPlus",
    "RDExSurrogate",
    "State",
    "to_frame",
]
