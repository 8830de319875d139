"""Surrogate models of a simulator's outputs, for RDExSurrogate and for `DesignProblem`."""

from pymoo_rdex.models.model import Model
from pymoo_rdex.models.variables import Variables

__all__ = ["Model", "Variables"]
