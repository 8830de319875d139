"""Compiled functions of arrays, which know nothing of pymoo."""
