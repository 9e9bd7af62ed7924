"""Queues with general service times, from the chain that is embedded at the starts of the server's tasks.

Time is measured in units of 1/arrival_rate throughout, so that the arrival rate is 1.
"""
