"""Moved."""

from drbd_dsl.numerics.chebyshev.surfaces import *  # noqa: F403
