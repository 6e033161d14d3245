"""A result for people: the plan's figures, comparisons, and files."""
