"""Floating point: solvers, sweeps, continuation and diffusion. It never imports `analysis`."""
