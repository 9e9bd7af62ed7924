"""Simulation from a model's rules alone, as a third witness beside the exact and the numerical solvers."""
