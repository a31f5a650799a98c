"""Seasons and many patches: a resident population in floating point, and what can invade it."""
