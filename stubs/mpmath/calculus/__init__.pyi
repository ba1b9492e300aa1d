"""The part of mpmath.calculus that this project uses."""
