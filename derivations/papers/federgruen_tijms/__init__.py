"""Federgruen and Tijms (1979): the M/G/1 queue with two service types and two switch-over levels."""
