"""RDEx-CMOP and the SDC suite for pymoo."""
from pymoo_rdex.problems.sdc import SDC
