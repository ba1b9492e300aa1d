"""Public names on their way into `drbd_dsl`."""

from drbd_dsl.formats.files import load, save

__all__ = ["load", "save"]
