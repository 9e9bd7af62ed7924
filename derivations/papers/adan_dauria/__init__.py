"""Adan and D'Auria (2015): the sojourn time in a queue with threshold control of the service rate."""
