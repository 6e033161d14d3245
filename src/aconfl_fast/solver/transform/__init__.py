"""From an instance to a small plain problem, and from its solution back to a result."""
