"""The exact solution of the queue with group services, for phase-type service times."""
