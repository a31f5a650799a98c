"""Machine code for a model's equations: its source, its cache, and the solvers built on it."""
