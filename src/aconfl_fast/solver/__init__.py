"""The solver: transform, search, and transform back. `driver` puts it together."""
