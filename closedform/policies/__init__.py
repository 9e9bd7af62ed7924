"""Exact answers to questions of choice: who joins, whom to admit, and where to put a threshold."""
