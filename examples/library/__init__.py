"""A small model library: typed, parameterised sub-systems."""

from examples.library.subsystems import cross_tied_feed, pump_train, standby_bank, voted

__all__ = ["cross_tied_feed", "pump_train", "standby_bank", "voted"]
