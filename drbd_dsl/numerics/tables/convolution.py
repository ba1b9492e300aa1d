"""Moved."""

from drbd_dsl.numerics.chebyshev.convolution import *  # noqa: F403
