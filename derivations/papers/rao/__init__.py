"""Rao (2021): the M/M/1 queue with hysteretic control of the service rate."""
