"""The exact analysis, with numbers filled in where algebra has no answer, and marked so."""
