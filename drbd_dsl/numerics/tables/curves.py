"""Moved."""

from drbd_dsl.numerics.chebyshev.curves import *  # noqa: F403
