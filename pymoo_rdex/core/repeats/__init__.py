"""No point is evaluated twice."""

from pymoo_rdex.core.repeats.ledger import Ledger, Repeats

__all__ = ["Ledger", "Repeats"]
