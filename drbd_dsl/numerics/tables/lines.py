"""Moved."""

from drbd_dsl.numerics.chebyshev.lines import *  # noqa: F403
