"""Moved to `numerics/chebyshev`."""
