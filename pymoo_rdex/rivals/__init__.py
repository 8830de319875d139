"""Other authors' algorithms: the field's usual baselines, and entries of the CEC competitions.

Each class takes `pop_size`, `sampling`, `repair`, `max_evals`, `checkpoint` and the arguments of
pymoo's `Algorithm`. `CCPTEA` and `MTCMMO` are reconstructions from incomplete descriptions.
"""

from pymoo_rdex.rivals.bico import BiCo
from pymoo_rdex.rivals.ccemt import CCEMT
from pymoo_rdex.rivals.ccmo import CCMO
from pymoo_rdex.rivals.ccptea import CCPTEA
from pymoo_rdex.rivals.cmoea_ms import CMOEAMS
from pymoo_rdex.rivals.desde import DESDE
from pymoo_rdex.rivals.emcmo import EMCMO
from pymoo_rdex.rivals.imtcmo import IMTCMO
from pymoo_rdex.rivals.mtcmmo import MTCMMO
from pymoo_rdex.rivals.pps import PPS
from pymoo_rdex.rivals.rde26 import RDE26

__all__ = [
    "CCEMT",
    "CCMO",
    "CCPTEA",
    "CMOEAMS",
    "DESDE",
    "EMCMO",
    "IMTCMO",
    "MTCMMO",
    "PPS",
    "RDE26",
    "BiCo",
]
