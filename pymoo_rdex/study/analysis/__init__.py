"""Score and test results."""
