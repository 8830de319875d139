"""Local search in the real variables, by SQP on finite differences."""
