"""Derivations that a person can follow and a machine checks, step by step."""
