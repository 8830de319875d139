"""Cheap models of the outputs of a problem, and of where it fails."""
