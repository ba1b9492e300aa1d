"""Moved."""

from drbd_dsl.numerics.chebyshev.adaptive import *  # noqa: F403
