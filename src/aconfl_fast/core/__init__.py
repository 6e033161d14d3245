"""The plain problem that the solver works on, and the native kernels over it."""
