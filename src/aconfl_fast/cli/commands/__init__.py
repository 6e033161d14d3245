"""Each module here is the command of its name.

It has `HELP`, `add_arguments(parser)` and `run(args)`, which returns the exit status.
"""
