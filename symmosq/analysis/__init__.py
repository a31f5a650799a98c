"""Exact results: equilibria, stability, thresholds, R0, fronts and proofs. No solver is run."""
