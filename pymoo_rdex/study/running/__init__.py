"""Plan the runs of a study, and carry them out."""
