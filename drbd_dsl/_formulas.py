"""Public names on their way into `drbd_dsl`."""

from drbd_dsl.analysis.enclosure import enclose

__all__ = ["enclose"]
