"""Exact inputs, kinds of number, quadrature and `Value`. Knows nothing of reliability."""
