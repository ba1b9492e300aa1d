"""A small model library: typed, parameterised sub-systems, and a reader for a table of parts."""

from examples.library.parts import PartType, read_parts
from examples.library.subsystems import cross_tied_feed, pump_train, standby_bank, voted

__all__ = ["PartType", "cross_tied_feed", "pump_train", "read_parts", "standby_bank", "voted"]
