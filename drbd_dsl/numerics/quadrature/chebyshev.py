"""Moved."""

from drbd_dsl.numerics.chebyshev.basis import *  # noqa: F403
