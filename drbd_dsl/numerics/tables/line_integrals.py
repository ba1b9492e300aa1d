"""Moved."""

from drbd_dsl.numerics.chebyshev.line_integrals import *  # noqa: F403
