"""The former place of `Variables`."""

from pymoo_rdex.models import Variables

__all__ = ["Variables"]
