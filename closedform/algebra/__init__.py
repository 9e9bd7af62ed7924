"""Exact kernels on FLINT: fields, polynomials over them, rational functions with known poles, and matrices.

A field is the rationals, optionally with symbols (`symbolic`), then optionally with algebraic numbers (`extension`).
Algorithms are written once, against the interface of FLINT's `fmpq` and `fmpq_poly`, which the other fields copy.
"""
