"""Measures over a grid of parameters, and the best point of a grid."""
