"""The algorithms that the RDEx-CMOP paper compares with, and the winner of 2026.

Each class takes `pop_size`, `sampling`, `repair`, `max_evals`, `checkpoint` and the arguments of
pymoo's `Algorithm`. `CCPTEA` and `MTCMMO` are reconstructions from incomplete descriptions.
"""

from pymoo_rdex.rivals.ccemt import CCEMT
from pymoo_rdex.rivals.ccptea import CCPTEA
from pymoo_rdex.rivals.desde import DESDE
from pymoo_rdex.rivals.imtcmo import IMTCMO
from pymoo_rdex.rivals.mtcmmo import MTCMMO
from pymoo_rdex.rivals.rde26 import RDE26

__all__ = ["CCEMT", "CCPTEA", "DESDE", "IMTCMO", "MTCMMO", "RDE26"]
