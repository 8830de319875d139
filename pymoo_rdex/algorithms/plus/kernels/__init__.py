"""The compiled functions that only RDExPlus uses."""
