"""A user's formula, table or solver, set against a model."""
