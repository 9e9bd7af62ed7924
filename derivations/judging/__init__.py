"""Verdicts on equations: a proof by algebra, a counterexample, or agreement at many points."""
