"""Numerical inversion of transforms that users bring, with the number of right digits known."""
