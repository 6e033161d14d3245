"""Tools for researchers: LP bounds, the generator, max-flow and experiments."""
