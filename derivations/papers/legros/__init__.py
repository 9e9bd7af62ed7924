"""Legros (2018), M/G/1 queue with event-dependent arrival rates: its claims as printed, and its derivations."""
