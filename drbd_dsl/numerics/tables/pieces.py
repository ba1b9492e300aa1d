"""Moved."""

from drbd_dsl.numerics.chebyshev.pieces import *  # noqa: F403
