"""The text formats of instances and results."""
