"""Bounding methods. `base` gives their contract."""
