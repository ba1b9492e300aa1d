"""Moved."""

from drbd_dsl.numerics.chebyshev.table import *  # noqa: F403
