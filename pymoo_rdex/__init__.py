"""RDEx-CMOP and the SDC suite for pymoo."""
