"""The solvers held against the closed forms: each is the check of the other."""
