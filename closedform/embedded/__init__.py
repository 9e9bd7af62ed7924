"""Exact solutions of queues with general service times, from the chain embedded at the starts of the server's tasks."""
