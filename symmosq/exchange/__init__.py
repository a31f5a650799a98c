"""Models to and from other tools: SBML, and a standalone NumPy module."""
