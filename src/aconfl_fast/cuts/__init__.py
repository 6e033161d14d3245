"""The pool of cuts, and the cuts that users write."""
