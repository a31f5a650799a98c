"""Text to SymPy and back without eval, and the exact arithmetic that the rest is built on."""
