"""A run's state on disk."""

from pymoo_rdex.core.checkpoint.file import Checkpoint, CheckpointError
from pymoo_rdex.core.checkpoint.saver import Saver, best_designs

__all__ = ["Checkpoint", "CheckpointError", "Saver", "best_designs"]
