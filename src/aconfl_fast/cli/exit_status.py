"""The exit statuses that scripts rely on."""

DONE = 0
FAILED = 1
BAD_INPUT = 2
INFEASIBLE = 3
INTERRUPTED = 130
