"""Moved."""

from drbd_dsl.numerics.chebyshev.resolution import *  # noqa: F403
